package sync

import (
	"flag"
	"slices"
	"strings"
	"testing"
)

var (
	modelRuns = flag.Uint64("model.runs", 800, "how many seeds the model test tries")
	modelSeed = flag.Uint64("model.seed", 0, "the first seed")
)

// TestModel runs the whole engine under random users, faults and crashes, and checks the promises.
func TestModel(t *testing.T) {
	for seed := *modelSeed; seed < *modelSeed+*modelRuns; seed++ {
		if w := runModel(seed); len(w.violations) > 0 {
			t.Fatalf("%s\nseed %d (rerun with -model.seed=%d -model.runs=1): %s", strings.Join(w.log, "\n"), seed, seed, w.violations[0])
		}
	}
}

func TestModelIsReplayable(t *testing.T) {
	for seed := range uint64(20) {
		if first, second := runModel(seed), runModel(seed); !slices.Equal(first.log, second.log) {
			t.Fatalf("seed %d took two different courses", seed)
		}
	}
}

func runModel(seed uint64) *world {
	w := newWorld(seed, 2+int(seed%2))
	coin := func() bool { return w.random.IntN(2) == 0 }
	mostly := func() bool { return w.random.IntN(4) > 0 }
	r := w.remote
	r.hashes, r.times, r.dirMoves, w.births = coin(), mostly(), coin(), mostly()
	r.traits = Traits{EmptyFolders: mostly(), TearsUploads: coin()}
	w.note("hashes=%v times=%v dirMoves=%v births=%v %+v", r.hashes, r.times, r.dirMoves, w.births, r.traits)
	for _, d := range w.devices {
		d.skew = pick(w, []int64{0, 0, -3e15, 3e15}) // promise 8: clocks that are weeks out
	}
	for range 6 {
		w.editRemote(w.randomPath())
	}
	for range 10 + w.random.IntN(40) {
		if w.randomStep(); len(w.violations) > 0 {
			return w
		}
	}
	w.checkConvergence()
	return w
}

func (w *world) randomStep() {
	w.clock += pick(w, []int64{0, 1e9, 1e11})
	switch d, choice := pick(w, w.devices), w.random.IntN(100); {
	case choice < 48:
		w.act(d)
	case choice < 53:
		w.editRemote(w.randomPath())
	case choice < 56:
		w.enqueue(d)
	case choice < 58:
		w.note("%s: loses its state", d.name)
		d.journal, w.amnesiac = newJournal(w), true
		_, _ = w.sync(d, -1, nil)
	case choice < 75:
		_, _ = w.sync(d, w.random.Float64()+0.3, nil)
	default:
		w.troubledSync(d)
	}
	w.checkNothingLost(w.trees()...)
}

func (w *world) troubledSync(d *device) {
	w.faulty = true
	if w.fault(0.6) {
		w.crashIn = 1 + w.random.IntN(60)
	}
	if paths := d.local.tree.paths(); len(paths) > 0 && w.fault(0.15) {
		d.local.unreadable = pick(w, paths)
	}
	if files := w.remote.tree.files(); len(files) > 0 && w.fault(0.2) {
		w.remote.hidden = pick(w, files)
	}
	w.note("trouble: crash at %d, unreadable %q, hidden %q", w.crashIn, d.local.unreadable, w.remote.hidden)
	_, _ = w.sync(d, w.random.Float64()+0.2, nil)
	if w.fault(0.5) {
		w.note("%s: power cut", d.name)
		d.local.cutPower()
	}
	d.local.flushAll()
	w.faulty, w.crashIn, w.crashed, d.local.unreadable, w.remote.hidden = false, 0, false, "", ""
}

// checkConvergence is promise 6: with no help, plain runs finish whatever was cut short.
func (w *world) checkConvergence() {
	// Edits that keep every stamp show only to a run that verifies.
	verify := func(e *Engine) { e.Verify = true }
	for range 3 {
		for _, d := range w.devices {
			_, _ = w.sync(d, 1, verify)
		}
	}
	w.checkNothingLost(w.remote.tree)
	for _, d := range w.devices {
		if report, err := w.sync(d, 1, nil); err != nil || len(report.Actions)+len(report.Problems) > 0 {
			w.violate("a second run on %s did something: %v %v %v", d.name, summary(report), report.Problems, err)
		}
		local, remote := d.local.tree, w.remote.tree
		if !w.remote.traits.EmptyFolders {
			local, remote = onlyFiles(local), onlyFiles(remote)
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
