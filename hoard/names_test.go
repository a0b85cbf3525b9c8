package hoard

import (
	"strings"
	"testing"
	"unicode/utf8"

	"hoard/internal/testkit"
	"hoard/internal/testkit/quirky"
)

const composed, decomposed = "caf\u00e9", "cafe\u0301"

func TestS27UnicodeFormsAreOneName(t *testing.T) {
	t.Parallel()
	near, far := testkit.NewDir(t), testkit.NewDir(t)
	near.Fill(files{decomposed + "/" + decomposed: "1"})
	far.Fill(files{composed + "/" + composed: "1", composed + "/other": "2"})
	r := device(t, far.Top, near, far)
	r.sync()
	near.Write(decomposed+"/"+decomposed, "edited")
	near.Write(decomposed+"/new", "3")
	r.sync()
	r.settled()
	near.Expect(files{decomposed + "/" + decomposed: "edited", decomposed + "/other": "2", decomposed + "/new": "3"})
	far.Expect(files{composed + "/" + composed: "edited", composed + "/other": "2", composed + "/new": "3"})
}

func TestS27UnicodeTwinsAreFrozenAndReported(t *testing.T) {
	r := hoarded(t, files{composed: "1", "other": "2"})
	r.far.Write(decomposed, "twin")
	r.near.Write(composed, "mine")
	r.near.Write("other", "goes on")
	r.complained(r.try(RunOptions{}), decomposed, "only in case or Unicode")
	r.far.Expect(files{composed: "1", decomposed: "twin", "other": "goes on"})
}

func TestS28CaseOnlyRenamesAndTwins(t *testing.T) {
	r := quirkily(t, quirky.Quirks{FoldsCase: true, CanMove: true}, files{"readme": "1", "notes": "2"})
	r.near.Rename("readme", "README")
	r.did(r.sync(), "rename-remote readme")
	r.both(files{"README": "1", "notes": "2"})
	r.near.Write("NOTES", "twin")
	r.complained(r.try(RunOptions{}), "NOTES", "only in case")
	r.far.Expect(files{"README": "1", "notes": "2"})
	r.near.Expect(files{"README": "1", "notes": "2", "NOTES": "twin"})
}

func TestS29AFileAgainstAFolderKeepsBoth(t *testing.T) {
	r := hoarded(t, files{"other": "0"})
	r.near.Write("x", "my file")
	r.far.Write("x/inner", "their folder")
	r.near.Write("y/inner", "my folder")
	r.far.Write("y", "their file")
	testkit.Equal(t, "conflicts", r.sync().Conflicts, 2)
	r.both(files{"other": "0", "x": "my file", "x.conflict-*/inner": "their folder", "y/inner": "my folder", "y.conflict-*": "their file"})
	for _, path := range []string{"x", "y"} {
		_, err := r.ResolveConflict(t.Context(), path, KeepTheirs, false)
		testkit.OK(t, err)
	}
	r.sync()
	r.both(files{"other": "0", "x/inner": "their folder", "y": "their file"})
	r.settled()
}

func TestS31AFileOfUnknownSizeIsLeftAlone(t *testing.T) {
	r := quirkily(t, quirky.Quirks{Sizeless: "online.docx"}, files{"online.docx": "1", "other": "2"})
	r.near.Expect(files{"other": "2"})
	r.near.Write("online.docx", "mine")
	r.complained(r.try(RunOptions{}), "online.docx", "no fixed size")
	testkit.Equal(t, "remote", r.far.Read("online.docx"), "1")
}

func TestS32DuplicateNamesAreFrozenAndReported(t *testing.T) {
	r := quirkily(t, quirky.Quirks{}, files{"twice": "1", "other": "2"})
	r.quirks.Duplicated = "twice"
	r.near.Remove("twice")
	account := r.try(RunOptions{})
	r.complained(account, "twice", "more than one")
	testkit.Equal(t, "needs a person", account.NeedsPerson(), true)
	r.far.Expect(files{"twice": "1", "other": "2"})
}

func TestS33TheLongestNamesSurviveConflicts(t *testing.T) {
	long := strings.Repeat("\u00e9", 125) + ".jpeg"
	r := hoarded(t, files{long: "1"})
	r.near.Write(long, "mine")
	r.far.Write(long, "theirs")
	name := r.sync().Actions[0].To
	testkit.Equal(t, "a whole name with its extension", utf8.ValidString(name) && strings.HasSuffix(name, ".jpeg"), true)
	testkit.Equal(t, "versions", r.near.Read(long)+" "+r.near.Read(name), "mine theirs")
}

func TestS34UnitsAreNeverMergedFromTwoSides(t *testing.T) {
	r := hoarded(t, files{"p/.git/HEAD": "h", "p/.git/refs/main": "0", "p/code": "c", "n.db": "0"})
	r.near.Write("p/.git/objects/mine", "m")
	r.near.Write("n.db-wal", "my journal")
	r.far.Write("p/.git/refs/main", "theirs")
	r.far.Write("p/code", "merged as usual")
	r.far.Write("n.db", "their data")
	testkit.Equal(t, "conflicts", r.sync().Conflicts, 2)
	r.both(files{
		"p/.git/HEAD": "h", "p/.git/refs/main": "0", "p/.git/objects/mine": "m", "p/code": "merged as usual",
		"p/.git.conflict-*/HEAD": "h", "p/.git.conflict-*/refs/main": "theirs",
		"n.db": "0", "n.db-wal": "my journal", "n.conflict-*.db": "their data",
	})
	for path, keep := range map[string]Keep{"p/.git": KeepTheirs, "n.db": KeepMine} {
		_, err := r.ResolveConflict(t.Context(), path, keep, false)
		testkit.OK(t, err)
	}
	r.sync()
	r.both(files{"p/.git/HEAD": "h", "p/.git/refs/main": "theirs", "p/code": "merged as usual", "n.db": "0", "n.db-wal": "my journal"})
}

func TestS34UnitsComeAndGoWhole(t *testing.T) {
	r := hoarded(t, files{"p/.git/HEAD": "1234", "p/.git/index": "5678", "n.db": "12", "n.db-wal": "34"})
	r.far.Write("p/.git/objects/new", "9")
	account, err := r.Reconcile(t.Context(), RunOptions{})
	testkit.OK(t, err)
	r.did(account, "fetch p/.git/objects/new")
	r.setQuota("8")
	r.sync()
	r.near.Expect(files{"n.db": "12", "n.db-wal": "34"})
	r.did(r.evict("n.db"), "evict n.db", "evict n.db-wal")
}
