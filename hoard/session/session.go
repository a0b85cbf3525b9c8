// Package session opens what a command needs in order to sync: the locks, the hoard folder, the connection and the engine. A
// command has one session, and a mount keeps one for its life.
package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"sync"
	"time"

	"hoard/hoard/history"
	"hoard/hoard/record"
	"hoard/hoard/site"
	"hoard/internal/lock"
	"hoard/internal/runstate"
	"hoard/internal/store"
	"hoard/internal/tree"
	"hoard/profiles"
	hsync "hoard/sync"
	"hoard/sync/attributes"
	"hoard/sync/interlock"
	"hoard/sync/local"
	"hoard/sync/remote"
	"hoard/sync/remote/driver"
	"hoard/sync/roots"
	"hoard/sync/state"
)

// Unless the settings give a floor, fetching leaves a twentieth of the disk free, within these bounds.
const (
	floorDivisor = 20
	lowestFloor  = 3 << 20 // the room that the store needs, should it share the disk
	highestFloor = 1e9
)

// ErrBusy means that another run has the folder, and the caller chose not to wait.
var ErrBusy = lock.ErrTaken

// freeSpaceFloor returns how many bytes fetching must leave free on the folder's disk.
func freeSpaceFloor(settings *profiles.Settings) int64 {
	if settings.MinFree != nil {
		return int64(*settings.MinFree)
	}

	space, err := local.SpaceAt(settings.Folder)
	if err != nil {
		// The floor never causes an eviction, so a disk that cannot be measured need not stop the run.
		return lowestFloor
	}
	return min(max(space.Total/floorDivisor, lowestFloor), highestFloor)
}

// Dial reaches the remote, and leaves it to the caller to check and to close.
func (s *Session) Dial(ctx context.Context) (driver.Remote, error) {
	settings := s.site.Settings
	limit := cmp.Or(s.Options.Bandwidth, settings.Bandwidth)
	connection, err := remote.Open(ctx, settings.Remote, driver.Options{
		ConfigFile:  settings.RcloneConfig,
		Interactive: s.site.Interactive,
		BeforeOpen:  func(name string) { s.Ledger.Note(record.Remote, name) },
		Timeouts: driver.Timeouts{
			Connect: time.Duration(settings.ConnectTimeout),
			Answer:  time.Duration(settings.AnswerTimeout),
		},
		Transfers:     settings.Transfers,
		OneConnection: limit > 0,
		Annexes:       store.NewCell[[]string](s.site.Store, "remote-annexes"),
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
	remark := roots.InvisibleIn("remote", spec)
	if errors.Is(err, state.ErrUnreachable) {
		return fmt.Errorf("%w%s", err, remark)
	}
	return fmt.Errorf("opening the remote %s: %w%s", remote.Redact(spec), err, remark)
}

// originOf names a hoard by its machine and the place of its state, both of which outlast the state itself.
func originOf(stateDir string) string {
	// If the machine's name is not known, the place alone must do.
	host, _ := os.Hostname()
	return host + ":" + stateDir
}

// offlineWorkers is how many files an engine with no remote reads at once.
const offlineWorkers = 4

// Session is the open sides of a hoard, and a sync engine over them.
type Session struct {
	site    *site.Site
	Options Options
	*handles
	Remote driver.Remote // nil when offline
	Engine *hsync.Engine

	Store       *roots.CountingStore
	interlocked *interlockedStore // nil unless the session has the run lock
	releases    []func()          // what close does, the last first
}

// handles is what the sessions of one process can share.
type handles struct {
	Folder   *local.Folder
	OwnFiles driver.Remote // the folder again, with the methods of a remote, for its marker and its trash
	Log      *attributes.Log
	Ledger   *record.Ledger // tells a recorder which accesses are hoard's own, and so are not use
}

// OpenUnlocked opens the local side only, and takes no lock. The session may read the folder while
// another run changes it.
func OpenUnlocked(place *site.Site, options Options) (*Session, error) {
	s := &Session{site: place, Options: options}
	return s, s.openFolder()
}

// OpenLocked is OpenUnlocked, once no other run has the folder. A dry run changes nothing, so it takes
// no lock and waits for nobody.
func OpenLocked(ctx context.Context, place *site.Site, options Options) (*Session, error) {
	s := &Session{site: place, Options: options}
	err := s.lock(ctx)
	if err == nil {
		err = s.openFolder()
	}
	return s.unlessFailed(err)
}

// OpenOnline is OpenLocked, with the remote reached and both roots checked.
func OpenOnline(ctx context.Context, place *site.Site, options Options) (*Session, error) {
	s, err := OpenLocked(ctx, place, options)
	if err != nil {
		return nil, err
	}
	return s.unlessFailed(s.Connect(ctx))
}

// Share returns a session for a process that keeps this one for its life. The new one uses the same open folder, and goes by
// the given settings and options. It takes no lock, and needs no closing.
func (s *Session) Share(place *site.Site, options Options) *Session {
	shared := &Session{site: place, Options: options, handles: s.handles, Store: s.Store}
	shared.startEngine()
	return shared
}

// BeginRun is OpenOnline for such a process, which also keeps one connection. Closing the result leaves both open.
func (s *Session) BeginRun(ctx context.Context, place *site.Site, options Options, connection driver.Remote) (*Session, error) {
	run := &Session{site: place, Options: options, handles: s.handles, Remote: connection, Store: s.Store}
	if err := run.lock(ctx); err != nil {
		return run.unlessFailed(err)
	}
	run.releases = append(run.releases, run.tidy)
	run.startEngine()
	connection.BeginRun()
	if options.Stored {
		// Such a run checks each file that it touches, and the connection was checked when it was made.
		return run.unlessFailed(run.Roots().CheckGeneration(ctx))
	}
	return run.unlessFailed(run.checkRoots(ctx))
}

func (s *Session) unlessFailed(err error) (*Session, error) {
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Close releases all that the session holds, its locks last.
func (s *Session) Close() {
	for _, release := range slices.Backward(s.releases) {
		release()
	}
}

func (s *Session) tidy() {
	// A run has done this already, and reported any failure. After other work the next count makes up for it.
	_ = s.Store.Flush()
	s.Folder.Tidy()
}

// openFolder makes a missing folder only for --accept-root, since it may be a drive that is not mounted.
func (s *Session) openFolder() error {
	path := s.site.Settings.Folder
	if s.Options.AcceptRoot && !s.Options.DryRun {
		// This does nothing if the folder is there. If it cannot be made, opening it fails below.
		_ = os.MkdirAll(path, site.OrdinaryFolder)
	}
	folder, err := local.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return roots.FolderMissing(path)
	}
	if err != nil {
		return err
	}
	ownFiles, err := remote.OpenFolder(path)
	if err != nil {
		folder.Close()
		return err
	}

	ledger := record.NewLedger(s.site.StateDir)
	folder.BeforeOpen = func(path string) { ledger.Note(record.Local, path) }
	folder.BeforeInstall = func(path string) { ledger.Note(record.Installed, path) }
	folder.BeforeMove = func(to string) { ledger.Note(record.Renamed, to) }

	log := attributes.NewLog(attributeCopies(site.AttributesFolder.In(s.site.StateDir)))
	s.handles = &handles{Folder: folder, OwnFiles: ownFiles, Log: log, Ledger: ledger}
	s.Store = &roots.CountingStore{Store: s.site.Store, Counts: s.Roots().Counts()}
	s.releases = append(s.releases, func() { ledger.Close() }, ownFiles.Close, folder.Close, s.tidy)
	s.startEngine()
	return nil
}

// lock keeps other runs out, and a mount in step.
func (s *Session) lock(ctx context.Context) error {
	if s.Options.DryRun {
		return nil
	}
	held, err := TakeRunLock(ctx, s.site, s.Options.Waiting)
	if err != nil {
		return err
	}
	s.releases = append(s.releases, held.Release)
	// Without this lock the run is just as safe, and status merely fails to show it.
	if shown, err := lock.Share(ctx, site.RunningLock.In(s.site.StateDir)); err == nil {
		s.releases = append(s.releases, shown.Release)
	}

	edits, err := interlock.Open(site.EditsFile.In(s.site.StateDir))
	if err != nil {
		return err
	}
	s.interlocked = &interlockedStore{edits: edits, stateDir: s.site.StateDir}
	s.releases = append(s.releases, s.interlocked.close)
	return nil
}

// TakeRunLock waits for another run to end, unless shouldWait is given and says no.
func TakeRunLock(ctx context.Context, place *site.Site, shouldWait func() bool) (*lock.Lock, error) {
	path := site.RunLock.In(place.StateDir)
	held, err := lock.Try(path)
	if !errors.Is(err, lock.ErrTaken) {
		return held, err
	}
	if shouldWait != nil && !shouldWait() {
		return nil, err
	}
	return lock.Wait(ctx, path)
}

// Reach gives the session a connection and a new engine, and checks nothing.
func (s *Session) Reach(ctx context.Context) error {
	// Opening the store and reaching the remote both take a while, so they are done side by side.
	var warming sync.WaitGroup
	warming.Go(s.site.Store.Warm)
	connection, err := s.Dial(ctx)
	warming.Wait()
	if err != nil {
		return err
	}
	s.Remote = connection
	s.releases = append(s.releases, connection.Close)
	s.startEngine()
	return nil
}

// Connect is Reach, and also checks that both roots are the ones that the baseline describes.
// With --accept-root it takes them as they are instead.
func (s *Session) Connect(ctx context.Context) error {
	if err := s.Reach(ctx); err != nil {
		return err
	}
	return s.checkRoots(ctx)
}

func (s *Session) checkRoots(ctx context.Context) (err error) {
	switch {
	case !s.Options.AcceptRoot:
		err = s.Roots().Check(ctx)
	case !s.Options.DryRun:
		if err = s.Remote.Exists(ctx); err == nil {
			err = s.Roots().Rebind(ctx)
		}
	}
	// Only a run that holds the lock may change this machine's identity.
	if err != nil || s.interlocked == nil {
		return err
	}

	separated, err := s.Roots().SeparateFromClone(ctx, func() error { return history.ForgetSharing(s.site.Store) })
	if separated {
		s.startEngine()
		s.Engine.Notice(tree.Reserved, "shows that this hoard's state was copied from another machine, or restored from a backup; "+
			"it now has an identity of its own")
	}
	return err
}

// Borrowing returns a copy of the session that uses a remote which the caller owns. The copy has its
// own engine, and must not be closed.
func (s *Session) Borrowing(connection driver.Remote) *Session {
	online := *s
	online.Remote = connection
	online.startEngine()
	return &online
}

// UseStoredListing gives the session a new engine, which does not list the remote.
func (s *Session) UseStoredListing() {
	s.Options.Stored = true
	s.startEngine()
}

// startEngine makes the engine for the sides that the session has now.
func (s *Session) startEngine() {
	s.Folder.Floor.Store(freeSpaceFloor(s.site.Settings))
	config := hsync.Config{
		Local:    s.Folder,
		Store:    s.Store,
		Log:      s.Log,
		Now:      s.site.Now,
		Ignore:   s.site.Ignored(),
		Progress: s.Options.Progress,
		Workers:  offlineWorkers,
		Deletes:  s.Options.Deletes,
		Expected: s.site.Runs.Read().ConfirmedDeletes(),
		DryRun:   s.Options.DryRun,
		Stored:   s.Options.Stored,
		Verify:   s.Options.Verify,
		Focus:    s.Options.Focus,
		// A cloned laptop has the first one's state folder, so it adds a part of its own to the name in its cordons.
		Origin:    originOf(s.site.StateDir) + s.Roots().ReadOrigin(),
		IsRefusal: driver.IsRefusal,
	}
	if s.interlocked != nil {
		s.interlocked.CountingStore = s.Store
		config.Local = interlockedFolder{Folder: s.Folder, edits: s.interlocked.edits}
		config.Store = s.interlocked
	}
	if s.Options.AcceptRoot && s.Options.DryRun {
		config.Store = storeWithoutBaseline{Store: config.Store}
	}
	// After a guard has shown what it holds back, the user's word covers just that.
	if approved, ok := s.Approved(); ok {
		config.Deletes, config.Approved = state.GuardDeletes, approved
	}
	if s.Remote != nil {
		config.Remote = s.Remote
		config.Workers = s.Remote.Describe().Workers
	}
	if s.Options.WritesRemote {
		// If the run is killed, this is what shows that the remote has changed since an earlier backup.
		config.Announce = s.Announce
	}
	s.Engine = hsync.New(config)
}

// Approved returns the steps that --allow-deletes allows, and false if it was not given or no guard has shown any.
func (s *Session) Approved() ([]state.Action, bool) {
	if s.Options.Deletes != state.AllowDeletes {
		return nil, false
	}
	shown, wasStopped := runstate.HeldIn(s.site.StateDir).Read()
	return shown.Steps, wasStopped
}

// Announce advances this machine's count on the remote, before something is written there. The count at the end of the run
// reports any failure.
func (s *Session) Announce(ctx context.Context) {
	_ = s.Roots().CountOnRemote(ctx, true)
}

// Roots returns the guard on this session's folder and remote.
func (s *Session) Roots() roots.Guard {
	return roots.Guard{
		FolderPath: s.site.Settings.Folder,
		RemoteSpec: s.site.Settings.Remote,
		LockPath:   site.GenerationLock.In(s.site.StateDir),
		Store:      s.site.Store,
		Folder:     s.OwnFiles,
		Remote:     s.Remote,
		DryRun:     s.Options.DryRun,
		Locked:     s.interlocked != nil,
	}
}

// storeWithoutBaseline shows a dry run what --accept-root would leave.
type storeWithoutBaseline struct{ state.Store }

func (storeWithoutBaseline) Baseline() (state.Baseline, error) {
	return state.Baseline{}, nil
}
