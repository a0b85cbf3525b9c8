package hoard

import (
	"strings"
	"testing"
	"unicode/utf8"

	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/internal/testkit"
	"hoard/internal/testkit/quirky"
)

// These are one word in two Unicode forms. macOS prefers the second, and other systems the first.
const (
	composed   = "caf\u00e9"
	decomposed = "cafe\u0301"
)

func TestUnicodeFormsAreOneName(t *testing.T) {
	t.Parallel()
	localDir := dirHolding(t, files{decomposed + "/" + decomposed: "1"})
	remoteDir := dirHolding(t, files{composed + "/" + composed: "1", composed + "/other": "2"})
	r := newRig(t, remoteDir.Top, localDir, remoteDir)
	r.sync()

	r.local.Write(decomposed+"/"+decomposed, "edited")
	r.local.Write(decomposed+"/new", "3")
	r.sync()
	r.expectSettled()

	// Each side keeps its own spelling.
	spelled := func(word string) files {
		return files{word + "/" + word: "edited", word + "/other": "2", word + "/new": "3"}
	}
	r.local.Expect(spelled(decomposed))
	r.remote.Expect(spelled(composed))
}

func TestUnicodeNamesakesAreFrozenAndReported(t *testing.T) {
	r := syncedRig(t, files{composed: "1", "other": "2"})
	r.remote.Write(decomposed, "namesake")
	r.local.Write(composed, "mine")
	r.local.Write("other", "goes on")

	r.expectReported(r.syncWith(session.Options{}), decomposed, "only in case or Unicode")

	r.remote.Expect(files{composed: "1", decomposed: "namesake", "other": "goes on"})
}

func TestARemoteThatFoldsCaseTakesACaseOnlyRenameButNoNamesake(t *testing.T) {
	r := quirkyRig(t, quirky.Quirks{FoldsCase: true, CanMove: true}, files{"readme": "1", "notes": "2"})

	r.local.Rename("readme", "README")
	r.expectSteps(r.sync(), "rename-remote readme")
	r.expectOnBothSides(files{"README": "1", "notes": "2"})

	r.local.Write("NOTES", "namesake")
	r.expectReported(r.syncWith(session.Options{}), "NOTES", "only in case")
	r.remote.Expect(files{"README": "1", "notes": "2"})
	r.local.Expect(files{"README": "1", "notes": "2", "NOTES": "namesake"})
}

func TestAFileOfUnknownSizeIsLeftAlone(t *testing.T) {
	r := quirkyRig(t, quirky.Quirks{Sizeless: "online.docx"}, files{"online.docx": "1", "other": "2"})
	r.local.Expect(files{"other": "2"})

	r.local.Write("online.docx", "mine")
	r.expectReported(r.syncWith(session.Options{}), "online.docx", "no fixed size")
	testkit.Equal(t, "remote", r.remote.Read("online.docx"), "1")
}

func TestDuplicateNamesAreFrozenAndReported(t *testing.T) {
	r := quirkyRig(t, quirky.Quirks{}, files{"twice": "1", "other": "2"})
	r.quirks.Duplicated = "twice"
	r.local.Remove("twice")

	account := r.syncWith(session.Options{})

	r.expectReported(account, "twice", "more than one")
	if !account.NeedsPerson() {
		t.Fatal("a duplicate name does not count as needing a person")
	}
	r.remote.Expect(files{"twice": "1", "other": "2"})
}

func TestTheLongestNamesSurviveConflicts(t *testing.T) {
	// This is 255 bytes, the most that common file systems allow, so the copy's name must be cut.
	longest := strings.Repeat("\u00e9", 125) + ".jpeg"
	r := syncedRig(t, files{longest: "1"})
	r.local.Write(longest, "mine")
	r.remote.Write(longest, "theirs")

	copyName := r.sync().Actions[0].To

	if !utf8.ValidString(copyName) {
		t.Fatalf("%q was cut inside a character", copyName)
	}
	if !strings.HasSuffix(copyName, ".jpeg") {
		t.Fatalf("%q has lost its extension", copyName)
	}
	testkit.Equal(t, "my version", r.local.Read(longest), "mine")
	testkit.Equal(t, "their version", r.local.Read(copyName), "theirs")
}

func TestAFileThatChangesItsCaseAndItsContentIsRenamedAndSent(t *testing.T) {
	r := quirkyRig(t, quirky.Quirks{FoldsCase: true, CanMove: true}, files{"p.jpg": "old", "other": "2"})

	r.local.Write("new", "a new photo")
	r.local.Remove("p.jpg")
	r.local.Rename("new", "P.JPG")

	r.expectSteps(r.sync(), "rename-remote p.jpg", "send P.JPG")
	r.expectOnBothSides(files{"P.JPG": "a new photo", "other": "2"})
	r.expectSettled()
}

func TestAConflictIsKnownByACopyWhoseNameHasAnotherCase(t *testing.T) {
	r := syncedRig(t, files{"work/big.bin": "ours", "other": "2"})

	r.remote.Fill(files{"work/big.bin": "from Windows", "work/BIG.conflict-20261220-101500.bin": "ours"})
	r.syncWith(session.Options{})

	testkit.Equal(t, "the copy", r.conflictAt("work/big.bin").Copy, "work/BIG.conflict-20261220-101500.bin")
}

func TestAGlobWithASlashMatchesTheEndOfAPath(t *testing.T) {
	r := syncedRig(t, files{"p/a.JPG": "1", "old/p/b.jpg": "2", "p/q/c.jpg": "3", "d.jpg": "4"})
	plan, err := r.Plan(t.Context(), plan.Options{Offline: true})
	testkit.OK(t, err)

	var found []string
	for file := range plan.Find("p/*.jpg") {
		found = append(found, file.Path)
	}
	testkit.Equal(t, "the files found", found, []string{"old/p/b.jpg", "p/a.JPG"})
}
