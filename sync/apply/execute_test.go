package apply

import (
	"maps"
	"slices"
	"testing"

	"hoard/internal/testkit"
	"hoard/sync/plan"
	"hoard/sync/state"
)

// change is something that a user does on one side, to the files of changingFiles.
type change struct {
	make     func(side testkit.Dir)
	replaces string // a file that it takes from the other side, or a name that it needs there
}

var changingFiles = files{"note": "old", "other": "kept", "Talk.key/a": "old a", "Talk.key/b": "old b", "db.sqlite": "rows", "db.sqlite-wal": "log"}

var changes = map[string]change{
	"an edit":          {func(side testkit.Dir) { side.Write("note", "edited") }, "note"},
	"a delete":         {func(side testkit.Dir) { side.Remove("note") }, "note"},
	"a bundle's edit":  {func(side testkit.Dir) { side.Fill(files{"Talk.key/a": "newer a", "Talk.key/b": "newer b"}) }, "Talk.key/b"},
	"a bundle's end":   {func(side testkit.Dir) { side.Remove("Talk.key") }, "Talk.key/b"},
	"a checkpoint":     {func(side testkit.Dir) { side.Write("db.sqlite", "more rows"); side.Remove("db.sqlite-wal") }, "db.sqlite-wal"},
	"a file of a unit": {func(side testkit.Dir) { side.Write("Talk.key/c", "added") }, "Talk.key/c"},
}

// eachChange runs a test for each change, made on each side. It has been planned, and no step has been taken.
func eachChange(t *testing.T, test func(r *rig, c change, from, to testkit.Dir, take func())) {
	t.Helper()
	for name, c := range changes {
		for _, direction := range []string{"sent", "received"} {
			t.Run(name+", "+direction, func(t *testing.T) {
				r := newRig(t, changingFiles)
				from, to := r.local, r.remote
				if direction == "received" {
					from, to = to, from
				}
				c.make(from)
				v, p := r.plan()
				test(r, c, from, to, func() { r.take(v, p) })
			})
		}
	}
}

func TestAChangeCrossesAndLeavesNothingToDo(t *testing.T) {
	eachChange(t, func(r *rig, _ change, from, to testkit.Dir, take func()) {
		want := from.Files()
		take()
		r.expectFailures(false)
		to.Expect(want)
		_, next := r.plan()
		testkit.Equal(r.t, "further steps", len(next.Steps), 0)
	})
}

func TestASaveAfterThePlanStopsItsStepAndAllOfItsUnit(t *testing.T) {
	eachChange(t, func(r *rig, c change, _, to testkit.Dir, take func()) {
		to.Write(c.replaces, "saved in the meantime")
		want := to.Files()
		take()
		r.expectFailures(true)
		to.Expect(want)
	})
}

func TestAFileIsEvictedOnlyWhileBothSidesHoldWhatWasPlanned(t *testing.T) {
	for name, tamper := range map[string]func(r *rig){
		"an edit here":                    func(r *rig) { r.local.Write("note", "edited") },
		"a delete there":                  func(r *rig) { r.remote.Remove("note") },
		"an edit there that keeps stamps": func(r *rig) { r.remote.Stealth("note", "new") },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, files{"note": "old", "other": "1"})
			v := r.snapshot()
			steps := plan.Evictions(v, []string{"note", "other"})
			tamper(r)
			want := r.local.Files()
			delete(want, "other")

			testkit.OK(t, New(r.tools, v).Evict(t.Context(), steps))
			r.local.Expect(want)
		})
	}
}

func TestARenameTakesNoNameThatWasFilledAfterThePlan(t *testing.T) {
	r := newRig(t, files{"draft": "mine"})
	r.local.Rename("draft", "final")
	v, p := r.plan()
	r.remote.Write("final", "theirs")

	r.take(v, p)
	r.remote.Expect(files{"draft": "mine", "final": "theirs"})
}

func TestQueuedStepsLeaveTheRemoteAsTheSnapshotShowedIt(t *testing.T) {
	r := newRig(t, files{"hoarded": "1"})
	r.remote.Fill(files{"a": "first", "b": "second", "d/c": "third", "gone": "fourth"})
	doomed := r.snapshot().Listing.FileAt("gone")
	for _, step := range []state.Queued{
		{Path: "a", To: "t"}, {Path: "b", To: "a"}, {Path: "t", To: "d/b"},
		{Path: "d", To: "e/f", IsFolder: true}, {Path: "gone", Version: doomed.Version},
	} {
		testkit.OK(t, r.tools.Store.Enqueue(step))
	}

	v, p := r.plan()
	r.take(v, p)
	want := files{"hoarded": "1", "a": "second", "e/f/b": "first", "e/f/c": "third"}
	r.remote.Expect(want)
	testkit.Equal(t, "what the snapshot showed", state.PathsOf(v.Listing.Files), slices.Sorted(maps.Keys(want)))
	testkit.Equal(t, "steps still queued", len(r.snapshot().Pending), 0)
}
