package sync

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"hoard/internal/testkit"
	"hoard/internal/tree"
	"hoard/sync/attributes"
	"hoard/sync/observe"
	"hoard/sync/report"
	"hoard/sync/state"
)

var (
	errCrash = fmt.Errorf("crashed: %w", context.Canceled)
	errFault = errors.New("injected fault")
)

// The chances of each fault during a troubled run. They are high enough that most such runs meet a
// fault, and low enough that most get some work done first.
const (
	chanceOfUserAction     = 0.015 // before any call
	chanceOfFailure        = 0.01  // before any call, and again after its effect
	chanceOfGoingOffline   = 0.003 // before any call
	chanceOfRemoteEdit     = 0.04  // before any look at the remote
	chanceOfShortDownload  = 0.05
	chanceOfTornUpload     = 0.15
	chanceOfOneWayRun      = 0.15
	chanceOfFocus          = 0.3
	chanceOfCrash          = 0.6
	chanceOfUnreadablePath = 0.15
	chanceOfShortListing   = 0.2
	chanceOfPowerCut       = 0.5
)

// world is several devices on one remote, and what their users have done. One seed drives it all.
type world struct {
	random  *rand.Rand
	remote  *memRemote
	devices []*device
	clock   int64
	serial  uint64 // numbers inodes, versions and queued steps
	births  bool   // the disks keep birth times

	// calm worlds have no faults, so each unit must always be a version that some user made. Those are in unitVersions.
	calm         bool
	unitVersions map[string]bool

	wanted map[string]bool // every version that nobody who had it has replaced or deleted
	whole  map[string]bool // every version ever written
	torn   map[string]bool // what broken uploads left on the remote

	running       *device
	faulty        bool // faults are being injected
	crashIn       int  // calls until the crash
	crashed       bool
	everLostState bool
	stateLost     bool // the running device has just lost its state

	log        []string
	violations []string
}

type device struct {
	name  string
	local *memLocal
	store *memStore
	log   *attributes.Log
	skew  int64 // how far its clock is out, in nanoseconds
}

func newWorld(seed uint64, devices int) *world {
	w := &world{
		random:       rand.New(rand.NewPCG(seed, 1)),
		clock:        1e18,
		births:       true,
		unitVersions: map[string]bool{},
		wanted:       map[string]bool{},
		whole:        map[string]bool{},
		torn:         map[string]bool{},
	}
	w.remote = &memRemote{
		w:            w,
		placeholders: tree.Set{},
		tree:         memTree{},
		traits:       state.Traits{EmptyFolders: true},
		times:        true,
		hashes:       true,
		dirMoves:     true,
	}
	for i := range devices {
		w.devices = append(w.devices, &device{
			name:  string(rune('A' + i)),
			local: &memLocal{w: w, tree: memTree{}},
			store: newStore(w),
			log:   attributes.NewLog(memCopies{}),
		})
	}
	return w
}

func (w *world) note(format string, args ...any) {
	w.log = append(w.log, fmt.Sprintf(format, args...))
}

func (w *world) violate(format string, args ...any) {
	w.violations = append(w.violations, fmt.Sprintf(format, args...))
	w.note("VIOLATION "+format, args...)
}

func (w *world) tick() int64 {
	w.clock += 1e6
	return w.clock
}

func (w *world) newIdentity() state.Identity {
	w.serial++
	if w.births {
		return state.Identity{Inode: w.serial, Born: int64(w.serial)}
	}
	return state.Identity{Inode: w.serial}
}

func (w *world) coin() bool {
	return w.random.IntN(2) == 0
}

func (w *world) fault(chance float64) bool {
	return w.faulty && w.random.Float64() < chance
}

// step comes before each call of a fake. It may crash the run, fail the call, or let the user act.
func (w *world) step() error {
	w.crashIn--
	if w.crashIn == 0 {
		w.crashed = true
	}
	switch {
	case w.crashed:
		return errCrash
	case w.fault(chanceOfUserAction):
		w.act(w.running)
	case w.fault(chanceOfFailure):
		return errFault
	case w.fault(chanceOfGoingOffline):
		return state.ErrUnreachable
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
	if w.fault(chanceOfFailure) {
		return errFault
	}
	return nil
}

// interfereRemotely edits the remote in mid-run. It happens before a look, never between the last
// look and the write: that race is documented, since backends have no conditional write.
func (w *world) interfereRemotely() {
	files := w.remote.tree.usersFiles()
	if !w.crashed && len(files) > 0 && w.fault(chanceOfRemoteEdit) {
		w.editRemote(pick(w, files))
	}
}

func (w *world) deleted(content, where string) {
	if w.stateLost && w.whole[content] {
		w.violate("promise 7: a run with no baseline deleted %q %s", content, where)
	}
}

func pick[T any](w *world, choices []T) T { return choices[w.random.IntN(len(choices))] }

// reconcileOnly is the share with which sync fetches and evicts nothing.
const reconcileOnly = -1

// sync reconciles, then hoards each file with the given chance: the quota changes every time.
func (w *world) sync(d *device, share float64, adjust func(*Config)) (report.Report, error) {
	ctx := context.Background()
	config := w.config(d)
	if w.fault(chanceOfFocus) {
		withFocus(&config)
	}
	if adjust != nil {
		adjust(&config)
	}
	e := New(config)
	w.running = d
	way := state.BothWays
	if w.fault(chanceOfOneWayRun) {
		way = pick(w, []state.Direction{state.ReceiveOnly, state.SendOnly})
	}
	// The model's repositories track nothing, but their updates wait for this answer all the same.
	err := e.Reconcile(ctx, way, func(context.Context, []string) ([]string, error) { return nil, nil })
	w.stateLost = false
	if err == nil && share != reconcileOnly {
		err = w.fill(ctx, e, share)
	}
	w.running = nil
	report := e.Report()
	w.note("%s: sync %v %v: %v\n      local:  %v\n      remote: %v",
		d.name, summary(report), report.Problems, err, d.local.tree, w.remote.tree)
	return report, err
}

// writeAndSend saves a file on a device, and reconciles.
func (w *world) writeAndSend(t *testing.T, d *device, path, content string) {
	t.Helper()
	w.write(d, path, content, false)
	_, err := w.sync(d, reconcileOnly, nil)
	testkit.OK(t, err)
}

func (w *world) fill(ctx context.Context, e *Engine, share float64) error {
	entries, err := e.Survey(ctx)
	if err != nil {
		return err
	}
	var fetch, evict []string
	keep := map[string]bool{}
	for _, entry := range entries {
		unit, _ := tree.Unit(entry.Path)
		if _, ok := keep[unit]; !ok {
			keep[unit] = w.random.Float64() < share
		}
		if keep[unit] && entry.Presence == state.RemoteOnly {
			fetch = append(fetch, entry.Path)
		} else if !keep[unit] && entry.IsLocal {
			evict = append(evict, entry.Path)
		}
	}
	if err := e.Evict(ctx, evict); err != nil {
		return err
	}
	return e.Fetch(ctx, fetch)
}

func summary(report report.Report) (steps []string) {
	for _, step := range report.Actions {
		steps = append(steps, strings.TrimSpace(fmt.Sprint(step.Op, " ", step.Path, " ", step.To)))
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
			if !n.folder && !isOwnFile(path) && !w.whole[n.content] && !w.torn[n.content] {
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

// unitSignatures describes each unit of a tree by its files, whatever it is called.
func unitSignatures(t memTree) map[string]string {
	signatures := map[string]string{}
	for _, path := range t.usersFiles() {
		unit, isFolder := tree.Unit(path)
		if !isFolder && tree.Ext(unit) != ".db" {
			continue
		}
		signatures[unit] += path[len(unit):] + "=" + t[path].content + " "
	}
	return signatures
}

// noteUnits adds the units of a tree that a user has just changed to the versions that have really existed.
func (w *world) noteUnits(t memTree) {
	signatures := unitSignatures(t)
	for _, signature := range signatures {
		w.unitVersions[signature] = true
	}

	// A file that stands alone is whole, even if a rename later gives it the name of a database or a journal.
	for _, path := range t.usersFiles() {
		unit, _ := tree.Unit(path)
		if signatures[unit] == "" || strings.Count(signatures[unit], "=") == 1 {
			w.unitVersions["="+t[path].content+" "] = true
			w.unitVersions["-wal="+t[path].content+" "] = true
		}
	}
}

// checkUnitsWhole is promise 11.
func (w *world) checkUnitsWhole() {
	for _, t := range w.trees() {
		for unit, signature := range unitSignatures(t) {
			// A journal that a user left without its database belongs to none, and may end up beside any.
			_, journal, _ := strings.Cut(signature, " ")
			if !w.unitVersions[signature] && (tree.Ext(unit) != ".db" || !w.unitVersions[journal]) {
				w.violate("promise 11: %s holds %s, which nobody ever had", unit, signature)
			}
		}
	}
}

func (w *world) config(d *device) Config {
	return Config{
		Local:   d.local,
		Remote:  w.remote,
		Store:   d.store,
		Log:     d.log,
		Deletes: state.AllowDeletes,
		Now:     func() time.Time { return time.Unix(0, w.tick()+d.skew) },
	}
}

// withFocus has a run list only the folders in use, as an hourly one does on a large remote.
func withFocus(c *Config) {
	c.Focus = &observe.Focus{Since: c.Now()}
}
