package hoard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"
	"time"

	"hoard/internal/attributes"
	"hoard/internal/interlock"
	"hoard/internal/localfs"
	"hoard/internal/lock"
	"hoard/internal/record"
	"hoard/internal/remote"
	"hoard/internal/runstate"
	"hoard/internal/store"
	"hoard/internal/tree"
	"hoard/profiles"
	hsync "hoard/sync"
)

// offlineWorkers is how many files an engine with no remote works on at once. It is a judgement.
const offlineWorkers = 4

// Unless the settings give a floor, fetching leaves a twentieth of the disk free, within these bounds.
// The share and the upper bound are judgements.
const (
	floorDivisor = 20
	lowestFloor  = 3 << 20 // the room that the store needs, should it share the disk
	highestFloor = 1e9
)

// ErrBusy means that another run has the folder, and the caller chose not to wait.
var ErrBusy = lock.ErrHeld

// opener opens the two sides of a hoard.
type opener struct {
	settings    *profiles.Settings
	stateDir    string
	now         func() time.Time
	interactive bool
	store       *store.Store
	runs        runstate.File
	paths       pathResolver
}

// openUnlocked opens the local side only, and takes no lock. The session may read the folder while
// another run changes it.
func (o opener) openUnlocked(options RunOptions) (*session, error) {
	folder, err := o.openFolder(options)
	if err != nil {
		return nil, err
	}
	local, err := remote.OpenFolder(o.settings.Folder)
	if err != nil {
		folder.Close()
		return nil, err
	}

	ledger := record.NewLedger(o.stateDir)
	folder.BeforeOpen = func(path string) { ledger.Note(record.Local, path) }
	folder.BeforeInstall = func(path string) { ledger.Note(record.Installed, path) }
	folder.BeforeMove = func(to string) { ledger.Note(record.Renamed, to) }
	folder.Floor = freeSpaceFloor(o.settings)

	s := &session{
		opener:       o,
		options:      options,
		folder:       folder,
		local:        local,
		ledger:       ledger,
		attributeLog: attributes.NewLog(attributeCopies(attributesFolder.in(o.stateDir))),
	}
	s.journal = &countingJournal{Store: o.store, counts: s.generations()}
	s.engine = s.newEngine()
	return s, nil
}

// openFolder makes a missing folder only for --accept-root, since it may be a drive that is not mounted.
func (o opener) openFolder(options RunOptions) (*localfs.Folder, error) {
	path := o.settings.Folder
	if options.AcceptRoot && !options.DryRun {
		// This does nothing if the folder is there. If it cannot be made, opening it fails below.
		_ = os.MkdirAll(path, ordinaryFolder)
	}

	folder, err := localfs.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, folderMissing(path)
	}
	return folder, err
}

// freeSpaceFloor returns how many bytes fetching must leave free on the folder's disk.
func freeSpaceFloor(settings *profiles.Settings) int64 {
	if settings.MinFree != nil {
		return int64(*settings.MinFree)
	}

	space, err := localfs.SpaceAt(settings.Folder)
	if err != nil {
		// The floor never causes an eviction, so a disk that cannot be measured need not stop the run.
		return lowestFloor
	}
	return min(max(space.Total/floorDivisor, lowestFloor), highestFloor)
}

// openLocked is openUnlocked, once no other run has the folder. A dry run changes nothing, so it takes
// no lock and waits for nobody.
func (o opener) openLocked(ctx context.Context, options RunOptions) (*session, error) {
	if options.DryRun {
		return o.openUnlocked(options)
	}

	held, err := o.takeRunLock(ctx, options.Waiting)
	if err != nil {
		return nil, err
	}
	s, err := o.openUnlocked(options)
	if err != nil {
		held.Release()
		return nil, err
	}
	s.locks = []*lock.Lock{held}

	edits, err := interlock.Open(editsFile.in(o.stateDir))
	if err != nil {
		s.close()
		return nil, err
	}
	s.interlocked = &interlockedJournal{countingJournal: s.journal, edits: edits, stateDir: o.stateDir}
	s.engine = s.newEngine()

	// Without this lock the run is just as safe, and status merely fails to show it.
	if shown, err := lock.Share(ctx, runningLock.in(o.stateDir)); err == nil {
		s.locks = append(s.locks, shown)
	}
	return s, nil
}

// takeRunLock waits for another run to end, unless shouldWait is given and says no.
func (o opener) takeRunLock(ctx context.Context, shouldWait func() bool) (*lock.Lock, error) {
	path := runLock.in(o.stateDir)
	held, err := lock.Try(path)
	if !errors.Is(err, lock.ErrHeld) {
		return held, err
	}

	if shouldWait != nil && !shouldWait() {
		return nil, err
	}
	return lock.Wait(ctx, path)
}

// openOnline is openLocked, with the remote reached and both roots checked.
func (o opener) openOnline(ctx context.Context, options RunOptions) (*session, error) {
	s, err := o.openLocked(ctx, options)
	if err != nil {
		return nil, err
	}

	if err := s.connect(ctx); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

// session is the open sides of a hoard, and a sync engine over them.
type session struct {
	opener  opener
	options RunOptions

	folder  *localfs.Folder
	local   remote.Remote // the folder again, with the methods of a remote, for its marker and its trash
	remote  remote.Remote // nil when offline
	journal *countingJournal
	engine  *hsync.Engine

	attributeLog *attributes.Log
	interlocked  *interlockedJournal // nil unless the session has the run lock

	ledger *record.Ledger // tells a recorder which accesses are hoard's own, and so are not use
	locks  []*lock.Lock   // empty unless the session has the run lock
}

// close releases all that the session holds, its locks last.
func (s *session) close() {
	// A run has done this already, and reported any failure. After other work the next count makes up for it.
	_ = s.journal.flush()

	if s.interlocked != nil {
		s.interlocked.close()
	}
	if s.remote != nil {
		s.remote.Close()
	}
	s.folder.Tidy()
	s.folder.Close()
	s.local.Close()
	s.ledger.Close()

	for _, held := range s.locks {
		held.Release()
	}
}

// dial reaches the remote, and leaves it to the caller to check and to close.
func (s *session) dial(ctx context.Context) (remote.Remote, error) {
	settings := s.opener.settings
	limit := cmp.Or(s.options.Bandwidth, settings.Bandwidth)
	connection, err := remote.Open(ctx, settings.Remote, remote.Options{
		ConfigFile:  settings.RcloneConfig,
		Interactive: s.opener.interactive,
		BeforeOpen:  func(name string) { s.ledger.Note(record.Remote, name) },
		Timeouts: remote.Timeouts{
			Connect: time.Duration(settings.ConnectTimeout),
			Answer:  time.Duration(settings.AnswerTimeout),
		},
		Transfers:     settings.Transfers,
		OneConnection: limit > 0,
		Annexes:       store.NewCell[[]string](s.opener.store, "remote-annexes"),
	})
	if err != nil {
		return nil, describeDialError(err, settings.Remote)
	}

	if limit > 0 {
		return remote.Limit(connection, int64(limit)), nil
	}
	return connection, nil
}

func describeDialError(err error, spec string) error {
	remark := invisibleIn("remote", spec)
	if errors.Is(err, hsync.ErrUnreachable) {
		return fmt.Errorf("%w%s", err, remark)
	}
	return fmt.Errorf("opening the remote %s: %w%s", remote.Redact(spec), err, remark)
}

// connect reaches the remote, and checks that both roots are the ones that the baseline describes.
// With --accept-root it takes them as they are instead. It gives the session a new engine.
func (s *session) connect(ctx context.Context) error {
	// Opening the store and reaching the remote both take a while, so they are done side by side.
	var warming sync.WaitGroup
	warming.Go(s.opener.store.Warm)
	connection, err := s.dial(ctx)
	warming.Wait()
	if err != nil {
		return err
	}

	s.remote = connection
	s.engine = s.newEngine()

	if err := s.checkOrAcceptRoots(ctx); err != nil {
		return err
	}
	if len(s.locks) == 0 {
		// Only a run that holds the lock may change this machine's identity.
		return nil
	}

	separated, err := s.roots().separateFromTwin(ctx)
	if separated {
		s.engine = s.newEngine()
		s.engine.Notice(tree.Reserved, "shows that this hoard's state was copied from another machine, or restored from a backup; "+
			"it now has an identity of its own")
	}
	return err
}

func (s *session) checkOrAcceptRoots(ctx context.Context) error {
	if !s.options.AcceptRoot {
		return s.roots().check(ctx)
	}
	if s.options.DryRun {
		s.engine.Journal = journalWithoutBaseline{Journal: s.engine.Journal}
		return nil
	}
	if err := s.remote.Exists(ctx); err != nil {
		return err
	}
	return s.roots().rebind(ctx)
}

// borrowing returns a copy of the session that uses a remote which the caller owns. The copy has its
// own engine, and must not be closed.
func (s *session) borrowing(connection remote.Remote) *session {
	online := *s
	online.remote = connection
	online.engine = online.newEngine()
	return &online
}

func (s *session) newEngine() *hsync.Engine {
	o := s.opener

	// A cloned laptop has the first one's state folder, so it adds a part of its own to the name in its markers.
	origin := originOf(o.stateDir) + readOrigin(s.folder)
	engine := &hsync.Engine{
		Local:        s.folder,
		Journal:      s.journal,
		Now:          o.now,
		Ignore:       o.paths.ignored(),
		Progress:     s.options.Progress,
		Workers:      offlineWorkers,
		Deletes:      s.options.Deletes,
		Expected:     o.runs.Read().ConfirmedDeletes(),
		DryRun:       s.options.DryRun,
		Verify:       s.options.Verify,
		Origin:       origin,
		IsRefusal:    remote.IsRefusal,
		Focus:        s.options.focus,
		AttributeLog: s.attributeLog,
	}
	if s.interlocked != nil {
		engine.Local = interlockedFolder{Folder: s.folder, edits: s.interlocked.edits}
		engine.Journal = s.interlocked
	}

	// After a guard has shown what it holds back, the user's word covers just that.
	shown, wasStopped := runstate.HeldIn(o.stateDir).Read()
	if wasStopped && s.options.Deletes == hsync.AllowDeletes {
		engine.Deletes = hsync.GuardDeletes
		engine.Approved = shown.Steps
	}

	if s.remote != nil {
		engine.Remote = s.remote
		engine.Workers = s.remote.Describe().Workers
	}
	return engine
}

func (s *session) roots() rootGuard {
	return rootGuard{
		settings:    s.opener.settings,
		store:       s.opener.store,
		local:       s.local,
		remote:      s.remote,
		generations: s.generations(),
		dryRun:      s.options.DryRun,
		locked:      len(s.locks) > 0,
	}
}

func (s *session) generations() generations {
	return newGenerations(s.opener.store, s.folder, s.local, s.opener.stateDir)
}

// journalWithoutBaseline shows a dry run what --accept-root would leave.
type journalWithoutBaseline struct{ hsync.Journal }

func (journalWithoutBaseline) Baseline() (hsync.Baseline, error) {
	return hsync.Baseline{}, nil
}

// originOf names a hoard by its machine and the place of its state, both of which outlast the state itself.
func originOf(stateDir string) string {
	// If the machine's name is not known, the place alone must do.
	host, _ := os.Hostname()
	return host + ":" + stateDir
}
