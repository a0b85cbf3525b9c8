package plan

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"hoard/internal/testkit"
	"hoard/internal/tree"
	"hoard/sync/state"
)

func runMergeCases(t *testing.T, cases []mergeCase) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			if c.options.Deletes == state.GuardDeletes {
				c.options.Deletes = state.AllowDeletes // the guards have a table of their own
			}
			p := Make(c.snapshot(), c.options)
			testkit.Equal(t, "steps", describeSteps(p.Steps), c.want)

			var heldBack []string
			for _, problem := range p.Problems {
				heldBack = append(heldBack, problem.Path)
			}
			testkit.Equal(t, "held back", heldBack, c.wantProblems)
		})
	}
}

func TestMergingOneFile(t *testing.T) {
	old, mine, theirs := files{"f": "old"}, files{"f": "mine"}, files{"f": "theirs"}
	runMergeCases(t, []mergeCase{
		{name: "nothing changed", base: old, local: old, remote: old},
		{name: "new here", local: mine, want: []string{"send f"}},
		{name: "new there is left to the chooser", remote: theirs},
		{name: "new on both sides, alike", local: mine, remote: mine},
		{name: "new on both sides, different", local: mine, remote: theirs, want: []string{"conflict f"}},
		{name: "edited here", base: old, local: mine, remote: old, want: []string{"send f"}},
		{name: "edited there", base: old, local: old, remote: theirs, want: []string{"refresh f"}},
		{name: "edited on both sides, alike", base: old, local: mine, remote: mine},
		{name: "edited on both sides, differently", base: old, local: mine, remote: theirs, want: []string{"conflict f"}},
		{name: "deleted here", base: old, remote: old, want: []string{"delete-remote f"}},
		{name: "deleted there", base: old, local: old, want: []string{"delete-local f"}},
		{name: "deleted on both sides", base: old},
		{name: "an edit here beats a delete there", base: old, local: mine, want: []string{"send f"}},
		{name: "an edit there beats a delete here", base: old, remote: theirs, want: []string{"fetch f"}},
		{
			name: "an evicted file is not a deleted one",
			base: old, remote: old,
			adjust: func(v *state.Snapshot) { v.RecordAt("f").State = state.Absent },
		},
		{
			name: "nor is one whose eviction was cut short",
			base: old, remote: old,
			adjust: func(v *state.Snapshot) { v.RecordAt("f").State = state.Evicting },
		},
		{
			name: "after a failed upload, the remote's lack of the file is no delete",
			base: old, local: old,
			adjust: func(v *state.Snapshot) { v.RecordAt("f").Sending = sumOf("mine") },
			want:   []string{"send f"},
		},
		{
			name: "a file that the user emptied is sent",
			base: old, local: files{"f": ""}, remote: old,
			want: []string{"send f"},
		},
		{
			name: "a file that is empty with its old time is held back",
			base: old, local: files{"f": ""}, remote: old,
			adjust:       func(v *state.Snapshot) { v.Scan.FileAt("f").ModTime = tableModTime },
			wantProblems: []string{"f"},
		},
		{
			name: "an unreadable file is not a deleted one",
			base: old, remote: old,
			adjust: func(v *state.Snapshot) { v.Scan.Opaque = []state.Opaque{{Path: "f", Cause: state.Unreadable}} },
		},
		{
			name: "a delete that only freed space stays here",
			base: old, remote: old,
			options: Options{Deletes: state.FreeingSpace},
		},
	})
}

func TestMergingInOneDirection(t *testing.T) {
	base := files{"a": "old a", "b": "old b"}
	local := files{"a": "mine", "b": "old b"}
	remote := files{"a": "old a", "b": "theirs"}
	runMergeCases(t, []mergeCase{
		{name: "both ways", base: base, local: local, remote: remote, want: []string{"send a", "refresh b"}},
		{
			name: "receiving only",
			base: base, local: local, remote: remote,
			options: Options{Direction: state.ReceiveOnly},
			want:    []string{"refresh b"},
		},
		{
			name: "sending only",
			base: base, local: local, remote: remote,
			options: Options{Direction: state.SendOnly},
			want:    []string{"send a"},
		},
	})
}

func TestMergingRenames(t *testing.T) {
	before, after := files{"a": "text"}, files{"b": "text"}
	runMergeCases(t, []mergeCase{
		{name: "renamed here", base: before, local: after, remote: before, want: []string{"rename-remote a b"}},
		{name: "renamed there", base: before, local: before, remote: after, want: []string{"rename-local a b"}},
		{
			name: "an edit here follows a rename there",
			base: before, local: files{"a": "edited"}, remote: after,
			want: []string{"rename-local a b"},
		},
		{
			name: "an edit there follows a rename here",
			base: before, local: after, remote: files{"a": "edited"},
			want: []string{"rename-remote a b"},
		},
		{
			name: "an edit stays if two files could be the renamed one",
			base: before, local: files{"a": "edited"}, remote: files{"b": "text", "c": "text"},
			want: []string{"send a"},
		},
		{
			name: "an edit does not follow its old version into the copy of a conflict",
			base: before, local: files{"a": "edited"}, remote: files{"a.conflict-20260101-120000": "text"},
			want: []string{"send a"},
		},
		{
			name: "a new file follows the rename of its folder",
			base: files{"d/a": "text"}, local: files{"d/a": "text", "d/new": "mine"}, remote: files{"e/a": "text"},
			want: []string{"rename-local d/a e/a", "rename-local d/new e/new", "remove-local-folder d"},
		},
		{name: "renamed on both sides, alike", base: before, local: after, remote: after},
		{
			name: "empty files are no evidence of a rename",
			base: files{"a": ""}, local: files{"b": ""}, remote: files{"a": ""},
			want: []string{"delete-remote a", "send b"},
		},
		{
			name: "renamed and edited here, which only its identity shows",
			base: before, local: files{"b": "edited"}, remote: before,
			adjust: func(v *state.Snapshot) {
				identity := state.Identity{Inode: 7, Born: 1}
				v.RecordAt("a").Local.Identity = identity
				v.Scan.FileAt("b").Identity = identity
			},
			want: []string{"rename-remote a b", "send b"},
		},
		{
			name:   "among equal files, those that keep their last name are paired",
			base:   files{"x": "same", "y": "same"},
			local:  files{"1/y": "same", "2/x": "same"},
			remote: files{"x": "same", "y": "same"},
			want:   []string{"rename-remote x 2/x", "rename-remote y 1/y"},
		},
	})
}

func TestMergingFolders(t *testing.T) {
	empty, full := files{"d/": ""}, files{"d/f": "old"}
	runMergeCases(t, []mergeCase{
		{name: "made here", local: empty, want: []string{"make-remote-folder d"}},
		{name: "made there", remote: empty, want: []string{"make-local-folder d"}},
		{name: "deleted here", base: full, remote: full, want: []string{"delete-remote d/f", "remove-remote-folder d"}},
		{name: "deleted there", base: full, local: full, want: []string{"delete-local d/f", "remove-local-folder d"}},
		{
			name: "deleted here, which spares what was never hoarded",
			base: full, remote: files{"d/f": "old", "d/unseen": "theirs"},
			unhoarded: []string{"d/unseen"},
			want:      []string{"delete-remote d/f"},
		},
		{
			name: "deleted there, which spares a new file here",
			base: full, local: files{"d/f": "old", "d/new": "mine"},
			want: []string{"delete-local d/f", "send d/new"},
		},
		{
			name: "a bucket's lack of an empty folder is no delete",
			base: empty, local: empty,
			adjust: func(v *state.Snapshot) { v.Traits.EmptyFolders = false },
		},
		{
			name: "deleted there, and kept here only by an ignored file",
			base: empty, local: empty,
			adjust: func(v *state.Snapshot) { v.Scan.Opaque = []state.Opaque{{Path: "d/.DS_Store", Cause: state.Ignored}} },
		},
		{name: "a file here and a folder there", local: files{"d": "mine"}, remote: full, want: []string{"conflict d"}},
		{name: "a folder here and a file there", local: full, remote: files{"d": "theirs"}, want: []string{"conflict d"}},
	})
}

func TestMergingUnits(t *testing.T) {
	repository := files{".git/HEAD": "head", ".git/config": "config"}
	with := func(path, content string) files {
		changed := maps.Clone(repository)
		changed[path] = content
		return changed
	}
	runMergeCases(t, []mergeCase{
		{
			name: "changed on one side",
			base: repository, local: with(".git/HEAD", "mine"), remote: repository,
			want: []string{"send .git/HEAD"},
		},
		{
			name: "a new member comes unasked",
			base: repository, local: repository, remote: with(".git/MERGE_HEAD", "theirs"),
			want: []string{"fetch .git/MERGE_HEAD"},
		},
		{
			name: "changed on both sides, in different files",
			base: repository, local: with(".git/HEAD", "mine"), remote: with(".git/config", "theirs"),
			want: []string{"conflict .git"},
		},
		{
			name: "deleted here and edited there, so that all of it stays",
			base: repository, remote: with(".git/HEAD", "theirs"),
		},
		{
			name: "renamed there, and followed in one step",
			base: files{"p/.git/HEAD": "head"}, local: files{"p/.git/HEAD": "mine"}, remote: files{"q/.git/HEAD": "head"},
			want: []string{"rename-local p/.git q/.git"},
		},
		{
			name: "left alone while another machine is sending it",
			base: repository, local: repository, remote: with(".git/HEAD", "half of theirs"),
			adjust: func(v *state.Snapshot) {
				v.Listing.Opaque = []state.Opaque{{Path: tree.CordonOf(".git"), Cause: state.Ignored}}
			},
		},
		{
			name: "a journal that was deleted here does not come back for an edit there",
			base: files{"db": "old", "db-wal": "log"}, local: files{"db": "old"}, remote: files{"db": "old", "db-wal": "longer"},
			want: []string{"conflict db"},
		},
		{
			name: "a journal that was deleted here is no freed space",
			base: files{"db": "old", "db-wal": "log"}, local: files{"db": "mine"}, remote: files{"db": "old", "db-wal": "log"},
			options: Options{Deletes: state.FreeingSpace},
			want:    []string{"delete-remote db-wal", "send db"},
		},
		{
			name: "a database edited here, and given a journal there",
			base: files{"db": "old"}, local: files{"db": "mine"}, remote: files{"db": "old", "db-wal": "theirs"},
			want: []string{"conflict db"},
		},
	})
}

func TestEveryJournalSuffixBindsAFileToItsDatabase(t *testing.T) {
	usual := tree.JournalSuffixes
	tree.JournalSuffixes = append(slices.Clone(usual), "-undo")
	defer func() { tree.JournalSuffixes = usual }()

	var cases []mergeCase
	for _, suffix := range tree.JournalSuffixes {
		cases = append(cases, mergeCase{
			name:   suffix,
			base:   files{"db": "old"},
			local:  files{"db": "mine"},
			remote: files{"db": "old", "db" + suffix: "theirs"},
			want:   []string{"conflict db"},
		})
	}
	runMergeCases(t, cases)
}

func numberedFiles(count int) files {
	numbered := files{}
	for i := range count {
		numbered[fmt.Sprintf("%04d", i)] = fmt.Sprint("content ", i)
	}
	return numbered
}

func TestGuards(t *testing.T) {
	for _, c := range []struct {
		name                   string
		hoarded, local, remote int // how many of the same files each has
		confirmed              []string
		want                   []alarm
	}{
		{name: "a few deletes pass", hoarded: 30, local: 10, remote: 30},
		{name: "so does a quarter of the hoard", hoarded: 100, local: 75, remote: 100},
		{
			name: "more than that is stopped", hoarded: 100, local: 74, remote: 100,
			want: []alarm{{guard: LocalDeletes, files: 26, hoarded: 100, example: "0074"}},
		},
		{name: "unless it is confirmed", hoarded: 100, local: 74, remote: 100, confirmed: []string{"0099"}},
		{
			name: "over a thousand are stopped in any hoard", hoarded: 9000, local: 9000, remote: 7999,
			want: []alarm{{guard: RemoteDeletes, files: 1001, hoarded: 9000, example: "7999"}},
		},
		{name: "an empty folder", hoarded: 2, remote: 2, want: []alarm{{guard: LocalEmpty, files: 2, hoarded: 2}}},
		{name: "an empty remote", hoarded: 2, local: 2, want: []alarm{{guard: RemoteEmpty, files: 2, hoarded: 2}}},
	} {
		t.Run(c.name, func(t *testing.T) {
			sides := mergeCase{base: numberedFiles(c.hoarded), local: numberedFiles(c.local), remote: numberedFiles(c.remote)}
			p := Make(sides.snapshot(), Options{Confirmed: c.confirmed})
			testkit.Equal(t, "the guard", p.alarms, c.want)
		})
	}
}
