package sync

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"hoard/internal/tree"
)

var (
	errCrash = fmt.Errorf("crashed: %w", context.Canceled)
	errFault = errors.New("injected fault")
)

// world is several devices on one remote, and what their users have done. One seed drives it all.
type world struct {
	random  *rand.Rand
	remote  *memRemote
	devices []*device
	clock   int64
	serial  uint64
	births  bool

	wanted map[string]bool // every version that nobody who had it has replaced or deleted
	whole  map[string]bool // every version ever written
	torn   map[string]bool // what broken uploads left on the remote

	running  *device
	faulty   bool
	crashIn  int
	crashed  bool
	amnesiac bool // the running device has just lost its state

	log        []string
	violations []string
}

type device struct {
	name    string
	local   *memLocal
	journal *memJournal
	skew    int64
}

func newWorld(seed uint64, devices int) *world {
	w := &world{random: rand.New(rand.NewPCG(seed, 1)), clock: 1e18, wanted: map[string]bool{}, whole: map[string]bool{}, torn: map[string]bool{}, births: true}
	w.remote = &memRemote{w: w, tree: memTree{}, times: true, hashes: true, dirMoves: true, traits: Traits{EmptyFolders: true}}
	for i := range devices {
		w.devices = append(w.devices, &device{name: string(rune('A' + i)), local: &memLocal{w: w, tree: memTree{}}, journal: newJournal(w)})
	}
	return w
}

func (w *world) note(format string, args ...any) { w.log = append(w.log, fmt.Sprintf(format, args...)) }

func (w *world) violate(format string, args ...any) {
	w.violations = append(w.violations, fmt.Sprintf(format, args...))
	w.note("VIOLATION "+format, args...)
}

func (w *world) tick() int64 {
	w.clock += 1e6
	return w.clock
}

func (w *world) newIdentity() Identity {
	if w.serial++; w.births {
		return Identity{Inode: w.serial, Born: int64(w.serial)}
	}
	return Identity{Inode: w.serial}
}

func (w *world) fault(chance float64) bool { return w.faulty && w.random.Float64() < chance }

func (w *world) step() error {
	if w.crashIn--; w.crashIn == 0 {
		w.crashed = true
	}
	switch {
	case w.crashed:
		return errCrash
	case w.fault(0.015):
		w.act(w.running)
	case w.fault(0.01):
		return errFault
	case w.fault(0.003):
		return ErrUnreachable
	}
	return nil
}

// do runs an operation, which may also fail after it has taken effect.
func (w *world) do(operation func() error) error {
	if err := w.step(); err != nil {
		return err
	}
	if err := operation(); err != nil {
		return err
	}
	if w.fault(0.01) {
		return errFault
	}
	return nil
}

// interfereRemotely edits the remote in mid-run. It happens before a look, never between the last
// look and the write: that race is documented, since backends have no conditional write.
func (w *world) interfereRemotely() {
	if files := w.remote.tree.files(); !w.crashed && len(files) > 0 && w.fault(0.04) {
		w.editRemote(pick(w, files))
	}
}

func (w *world) deleted(content, where string) {
	if w.amnesiac && !w.torn[content] {
		w.violate("promise 7: a run with no baseline deleted %q %s", content, where)
	}
}

func pick[T any](w *world, choices []T) T { return choices[w.random.IntN(len(choices))] }

// version makes new content, most often of the same size as all the rest.
func (w *world) version() string {
	w.serial++
	content := fmt.Sprintf("v%05d%s.", w.serial, strings.Repeat("+", max(w.random.IntN(6)-3, 0)*4))
	w.wanted[content], w.whole[content] = true, true
	return content
}

func (w *world) randomPath() string {
	folder := pick(w, []string{"", "", "a", "a", "b", "a/b", "c", "r/.git"})
	return tree.Join(folder, pick(w, []string{"x", "y", "z", "a", "b", "d.db", "d.db-wal"}))
}

func (w *world) editRemote(path string) {
	modTime, old := w.tick(), w.remote.tree.file(path)
	if old != nil && w.random.IntN(4) == 0 {
		modTime = old.stamp.ModTime
	}
	content := w.version()
	if w.remote.set(path, content, modTime) != nil {
		delete(w.wanted, content)
		return
	}
	if old != nil {
		delete(w.wanted, old.content)
	}
	w.note("remote: write %s=%s", path, content)
}

// write saves a file as a user would, in place or by way of a new file.
func (w *world) write(d *device, path, content string, inPlace bool) *node {
	t := d.local.tree
	if t[path] != nil && t[path].folder || t.makeFolders(w, tree.Parent(path)) != nil {
		delete(w.wanted, content)
		return nil
	}
	n := &node{content: content, mode: 0o644, stamp: Stamp{int64(len(content)), w.tick() + d.skew, w.tick(), w.newIdentity()}}
	if old := t[path]; old != nil {
		if delete(w.wanted, old.content); inPlace {
			n.stamp.Identity = old.stamp.Identity
		}
	}
	t[path] = n
	w.note("%s: write %s=%s", d.name, path, content)
	return n
}

func (w *world) remove(d *device, top string) {
	for path, n := range d.local.tree {
		if tree.Within(path, top) {
			delete(w.wanted, n.content)
			delete(d.local.tree, path)
		}
	}
	w.note("%s: remove %s", d.name, top)
}

// act is one thing that a user does on a device.
func (w *world) act(d *device) {
	t := d.local.tree
	switch choice, paths, files := w.random.IntN(100), t.paths(), t.files(); {
	case choice < 25 || len(files) == 0:
		w.write(d, w.randomPath(), w.version(), false)
	case choice < 45:
		w.write(d, pick(w, files), w.version(), w.random.IntN(2) == 0)
	case choice < 58: // a tag editor, which keeps the time; between runs, on a disk that keeps no ctime either
		path := pick(w, files)
		old := t[path].stamp
		n := w.write(d, path, w.version(), true)
		if n.stamp.ModTime = old.ModTime; w.running == nil && n.stamp.Size == old.Size && choice < 52 {
			n.stamp = old
		}
	case choice < 72:
		w.remove(d, pick(w, paths))
	case choice < 95:
		from, to := pick(w, paths), w.randomPath()
		if t[from].folder {
			to = pick(w, []string{"a", "b", "c", "e", "f", "a/b", "c/e"})
		}
		if t.rename(w, from, to) == nil {
			d.local.flushAll()
			w.note("%s: rename %s %s", d.name, from, to)
		}
	default:
		folder := pick(w, []string{"a", "e", "b/e", "x"})
		w.note("%s: mkdir %s: %v", d.name, folder, t.makeFolders(w, folder))
	}
}

// enqueue renames or deletes an unhoarded file, as a user of the mount would.
func (w *world) enqueue(d *device) {
	e := w.engine(d)
	e.Remote = nil
	listing, _ := e.Listing(context.Background())
	entries, _ := e.Survey(context.Background())
	listing.Files = slices.DeleteFunc(listing.Files, func(f RemoteFile) bool {
		return !slices.ContainsFunc(entries, func(entry Entry) bool { return entry.Path == f.Path && entry.Presence == RemoteOnly })
	})
	if len(listing.Files) == 0 {
		return
	}
	file := pick(w, listing.Files)
	w.serial++
	queued := Queued{ID: w.serial, Path: file.Path, Version: file.Version}
	if w.remote.hashes && w.random.IntN(2) == 0 {
		delete(w.wanted, strings.TrimPrefix(file.Hash, "#"))
	} else {
		queued.To = fmt.Sprintf("moved%d", w.serial)
	}
	d.journal.queue = append(d.journal.queue, queued)
	w.note("%s: queue %s -> %q", d.name, queued.Path, queued.To)
}

func (w *world) engine(d *device) *Engine {
	return &Engine{Local: d.local, Remote: w.remote, Journal: d.journal, Deletes: AllowDeletes,
		Now: func() time.Time { return time.Unix(0, w.tick()+d.skew) }}
}

// sync reconciles, then hoards each file with the given chance: the quota changes every time.
func (w *world) sync(d *device, share float64, adjust func(*Engine)) (Report, error) {
	ctx, e := context.Background(), w.engine(d)
	if adjust != nil {
		adjust(e)
	}
	w.running = d
	reconcile := e.Reconcile
	if w.fault(0.15) {
		reconcile = pick(w, []func(context.Context) error{e.Receive, e.Deliver})
	}
	err := reconcile(ctx)
	if w.amnesiac = false; err == nil && share >= 0 {
		err = w.fill(ctx, e, share)
	}
	w.running = nil
	report := e.Report()
	w.note("%s: sync %v %v: %v\n      local:  %v\n      remote: %v", d.name, summary(report), report.Problems, err, d.local.tree, w.remote.tree)
	return report, err
}

func (w *world) fill(ctx context.Context, e *Engine, share float64) error {
	entries, err := e.Survey(ctx)
	var fetch, evict []string
	keep := map[string]bool{}
	for _, entry := range entries {
		unit, _ := tree.Unit(entry.Path)
		if _, ok := keep[unit]; !ok {
			keep[unit] = w.random.Float64() < share
		}
		if keep[unit] && entry.Presence == RemoteOnly {
			fetch = append(fetch, entry.Path)
		} else if !keep[unit] && entry.IsLocal {
			evict = append(evict, entry.Path)
		}
	}
	if err == nil {
		err = e.Evict(ctx, evict)
	}
	if err == nil {
		err = e.Fetch(ctx, fetch)
	}
	return err
}

func summary(report Report) (steps []string) {
	for _, action := range report.Actions {
		steps = append(steps, strings.TrimSpace(fmt.Sprint(action.Op, " ", action.Path, " ", action.To)))
	}
	return steps
}

// checkNothingLost demands that every wanted version is under a live name, not merely in a trash.
func (w *world) checkNothingLost(trees ...memTree) {
	for content := range w.wanted {
		if !slices.ContainsFunc(trees, func(t memTree) bool { return t.holds(content) }) {
			w.violate("promises 1, 2 and 4: %q is lost", content)
		}
	}
	for _, t := range trees {
		for path, n := range t {
			if !n.folder && !w.whole[n.content] && !w.torn[n.content] {
				w.violate("promise 5: %s holds the part %q", path, n.content)
			}
		}
	}
}

func (w *world) trees() []memTree {
	trees := []memTree{w.remote.tree}
	for _, d := range w.devices {
		trees = append(trees, d.local.tree)
	}
	return trees
}
