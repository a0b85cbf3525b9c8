package plan

import (
	"testing"

	"hoard/internal/testkit"
	"hoard/sync/state"
)

func endsOf(contents files) (ends []renameEnd) {
	paths, _ := contents.split()
	for _, path := range paths {
		ends = append(ends, renameEnd{path: path, sum: sumOf(contents[path])})
	}
	return ends
}

func TestWhichEndsAreMatched(t *testing.T) {
	type moves = map[string]string
	eager := matcher{evidence: byContent}
	careful := matcher{evidence: byContent, fits: func(_, to string) bool { return to != "unfit" }}
	for name, c := range map[string]struct {
		gone, arrived          files
		wantEager, wantCareful moves
	}{
		"other content": {files{"a": "1"}, files{"b": "2"}, moves{}, moves{}},
		"one of each":   {files{"a": "1"}, files{"b": "1"}, moves{"a": "b"}, moves{"a": "b"}},
		"a tie":         {files{"a": "1"}, files{"b": "1", "c": "1"}, moves{"a": "b"}, moves{}},
		"no fit":        {files{"a": "1"}, files{"unfit": "1"}, moves{"a": "unfit"}, moves{}},
		"a kept name gets the first pick": {
			files{"d/a": "1", "d/z": "1"}, files{"e/z": "1"}, moves{"d/z": "e/z"}, moves{"d/z": "e/z"},
		},
	} {
		testkit.Equal(t, name, eager.match(endsOf(c.gone), endsOf(c.arrived)), c.wantEager)
		testkit.Equal(t, name+", with care", careful.match(endsOf(c.gone), endsOf(c.arrived)), c.wantCareful)
	}
}

func TestUnknownContentMatchesNothing(t *testing.T) {
	unknown := matcher{evidence: append([]evidence{sameIdentity}, byContent...)}
	testkit.Equal(t, "the moves", unknown.match([]renameEnd{{path: "d/a"}}, []renameEnd{{path: "e/a"}}), map[string]string{})
}

func TestWhichMovesAmountToTheRenameOfAFolder(t *testing.T) {
	type moves = map[string]string
	testkit.Equal(t, "all to one place", foldersOf(moves{"d/a": "e/a", "d/s/b": "e/s/b"}), moves{"d": "e", "d/s": "e/s"})
	testkit.Equal(t, "a split", foldersOf(moves{"d/a": "e/a", "d/b": "f/b"}), moves{})
	testkit.Equal(t, "one renamed in place", foldersOf(moves{"d/a": "e/a", "d/b": "d/c"}), moves{})
}

func TestHeldDeletesHoldUpOnlyWhatBuildsOnThem(t *testing.T) {
	const count = massChangeFiles + 1
	sides := mergeCase{base: files{"kept": "1"}, local: files{"kept": "1"}, remote: files{"kept": "1"}}
	sides.adjust = func(v *state.Snapshot) {
		for path := range numberedFiles(count) {
			v.Pending = append(v.Pending, state.Queued{Path: "photos/" + path})
		}
		v.Pending = append(v.Pending, state.Queued{Path: "draft", To: "final"}, state.Queued{Path: "new", To: "photos/0001"})
	}

	held := Make(sides.snapshot(), Options{})
	testkit.Equal(t, "the steps", describeSteps(held.Steps), []string{"rename-remote draft final"})
	testkit.Equal(t, "held deletes", len(held.Withheld), count)
	testkit.Equal(t, "allowed steps", len(Make(sides.snapshot(), Options{Deletes: state.AllowDeletes}).Steps), count+2)
}

func TestARepositoryIsUpdatedOnlyOnceItsTrackedFilesHaveBeenSeenTo(t *testing.T) {
	old := files{"p/.git/index": "old"}
	sides := mergeCase{base: old, local: old, remote: files{"p/.git/index": "newer", "p/added.c": "code"}}

	p := Make(sides.snapshot(), Options{IsPrepared: func(string) bool { return false }})
	testkit.Equal(t, "steps", describeSteps(p.Steps), nil)
	testkit.Equal(t, "repositories to prepare", p.Unprepared, []string{"p/.git"})

	p = Make(sides.snapshot(), Options{IsPrepared: func(string) bool { return true }})
	testkit.Equal(t, "steps afterwards", describeSteps(p.Steps), []string{"refresh p/.git/index"})
}

func TestGitsIndexArrivesBeforeItsBranches(t *testing.T) {
	old := files{".git/HEAD": "1", ".git/index": "1", ".git/packed-refs": "1", ".git/refs/heads/main": "1"}
	newer := files{".git/HEAD": "22", ".git/index": "22", ".git/packed-refs": "22", ".git/refs/heads/main": "22"}
	_, batches := SplitByUnit(Make(mergeCase{base: old, local: old, remote: newer}.snapshot(), Options{}).Steps)
	ordered := OrderUnitSteps(batches[0].Unit, batches[0].Steps)
	testkit.Equal(t, "the first to arrive", ordered.Transfers()[0].Path, ".git/index")
}
