package sync

import (
	"flag"
	"fmt"
	"maps"
	"strings"
	"testing"
	"testing/cryptotest"

	"hoard/internal/testkit"
	"hoard/internal/tree"
	"hoard/sync/attributes"
	"hoard/sync/state"
)

var (
	modelRuns = flag.Uint64("model.runs", 800, "how many seeds the model test tries")
	modelSeed = flag.Uint64("model.seed", 0, "the first seed")
)

// TestModel runs the whole engine under random users, faults and crashes, and checks the promises.
func TestModel(t *testing.T) {
	for seed := *modelSeed; seed < *modelSeed+*modelRuns; seed++ {
		w := runModel(t, seed)
		if len(w.violations) > 0 {
			t.Fatalf("%s\nseed %d (rerun with -model.seed=%d -model.runs=1): %s",
				strings.Join(w.log, "\n"), seed, seed, w.violations[0])
		}
	}
}

func TestModelIsReplayable(t *testing.T) {
	for seed := range uint64(20) {
		testkit.Equal(t, fmt.Sprint("the second course of seed ", seed), runModel(t, seed).log, runModel(t, seed).log)
	}
}

func runModel(t *testing.T, seed uint64) *world {
	t.Helper()
	cryptotest.SetGlobalRandom(t, seed) // It names the segments of the log.
	w := newWorld(seed, 2+int(seed%2))
	mostly := func() bool { return w.random.IntN(4) > 0 }
	r := w.remote
	r.hashes = w.coin()
	r.times = mostly()
	r.dirMoves = w.coin()
	w.births = mostly()
	r.traits = state.Traits{EmptyFolders: mostly(), TearsUploads: w.coin()}
	r.stages = w.coin()
	w.calm = !mostly()
	r.times = r.times || w.calm
	w.note("hashes=%v times=%v dirMoves=%v births=%v stages=%v calm=%v %+v",
		r.hashes, r.times, r.dirMoves, w.births, r.stages, w.calm, r.traits)
	for _, d := range w.devices {
		d.skew = pick(w, []int64{0, 0, -3e15, 3e15}) // promise 8: clocks that are weeks out
	}
	for range 6 {
		w.editRemote(w.randomPath())
		w.passCalmTime()
	}
	for range 10 + w.random.IntN(40) {
		w.randomStep()
		if len(w.violations) > 0 {
			return w
		}
	}
	w.checkConvergence()
	if len(w.violations) == 0 {
		w.checkModeArrives()
	}
	return w
}

// randomStep lets time pass and has one device do something. The numbers are cumulative percentages.
func (w *world) randomStep() {
	w.clock += pick(w, []int64{0, 1e9, 1e11})
	w.passCalmTime()
	d := pick(w, w.devices)
	choice := w.random.IntN(100)
	switch {
	case choice < 48:
		w.act(d)
	case choice < 53:
		w.editRemote(w.randomPath())
	case choice < 56 && !w.calm:
		w.enqueue(d)
	case choice < 58:
		w.note("%s: loses its state", d.name)
		d.store, d.log = newStore(w), attributes.NewLog(memCopies{})
		w.stateLost = true
		w.everLostState = true
		w.trySync(d, reconcileOnly, nil)
	case choice < 64:
		w.trySync(d, w.random.Float64()+0.3, withFocus)
	case choice < 75 || w.calm:
		w.trySync(d, w.random.Float64()+0.3, nil)
	default:
		w.troubledSync(d)
	}
	w.checkNothingLost(w.trees()...)
	if w.calm {
		w.checkUnitsWhole()
	}
}

// passCalmTime keeps the edits of a calm world a whole tick of the remote's clock apart. Without a checksum, an edit
// within one tick shows only to a run that verifies.
func (w *world) passCalmTime() {
	if w.calm {
		w.clock += 1e9
	}
}

// trySync is sync for a run that may fail. Its outcome is logged, and only the promises are checked.
func (w *world) trySync(d *device, share float64, adjust func(*Config)) {
	_, _ = w.sync(d, share, adjust)
}

func (w *world) troubledSync(d *device) {
	w.faulty = true
	if w.fault(chanceOfCrash) {
		w.crashIn = 1 + w.random.IntN(60)
	}
	paths := d.local.tree.paths()
	if len(paths) > 0 && w.fault(chanceOfUnreadablePath) {
		d.local.unreadable = pick(w, paths)
	}
	files := w.remote.tree.files()
	if len(files) > 0 && w.fault(chanceOfShortListing) {
		w.remote.hidden = pick(w, files)
	}
	w.note("trouble: crash at %d, unreadable %q, hidden %q", w.crashIn, d.local.unreadable, w.remote.hidden)
	w.trySync(d, w.random.Float64()+0.2, nil)
	if w.fault(chanceOfPowerCut) {
		w.note("%s: power cut", d.name)
		d.local.cutPower()
	}
	d.local.flushAll()

	w.faulty = false
	w.crashIn = 0
	w.crashed = false
	d.local.unreadable = ""
	w.remote.hidden = ""
}

// checkConvergence is promise 6: with no help, plain runs finish whatever was cut short.
func (w *world) checkConvergence() {
	// Edits that keep every stamp show only to a run that verifies.
	verify := func(e *Config) { e.Verify = true }
	for round := range 4 {
		for _, d := range w.devices {
			w.trySync(d, 1, verify)
		}
		// A cordon that its owner cannot recognise is for a person to remove, as the notice about it says.
		if round == 0 && (w.everLostState || w.remote.traits.TearsUploads) {
			maps.DeleteFunc(w.remote.tree, func(path string, _ *node) bool { return tree.IsCordon(path) })
			w.remote.prune()
		}
	}
	w.checkNothingLost(w.remote.tree)
	for _, d := range w.devices {
		report, err := w.sync(d, 1, nil)
		if err != nil || len(report.Actions)+len(report.Problems) > 0 {
			w.violate("a second run on %s did something: %v %v %v", d.name, summary(report), report.Problems, err)
		}
		local := d.local.tree
		remote := maps.Clone(w.remote.tree)
		maps.DeleteFunc(remote, func(path string, _ *node) bool { return tree.IsReserved(path) })
		if !w.remote.traits.EmptyFolders {
			local = onlyFiles(local)
			remote = onlyFiles(remote)
		}
		if local.String() != remote.String() {
			w.violate("%s has not converged:\n%v\n%v", d.name, local, remote)
		}
	}
}

func onlyFiles(t memTree) memTree {
	files := memTree{}
	for _, path := range t.files() {
		files[path] = t[path]
	}
	return files
}

// checkModeArrives demands that the log still works, whatever has been done to it: a mode that is set on one device shows on
// all, whether they hold the file or fetch it afresh.
func (w *world) checkModeArrives() {
	from := pick(w, w.devices)
	files := from.local.tree.usersFiles()
	if len(files) == 0 {
		return
	}
	const unusual = 0o640
	path := pick(w, files)
	w.chmod(from, path, unusual)
	w.trySync(from, 1, nil)
	for _, d := range w.devices {
		w.trySync(d, w.random.Float64(), nil)
		w.trySync(d, 1, nil)
		if n := d.local.tree.file(path); n == nil || n.mode != unusual {
			w.violate("promise of modes: that of %s did not reach %s", path, d.name)
		}
	}
}
