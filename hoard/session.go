package hoard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"

	"hoard/internal/localfs"
	"hoard/internal/lock"
	"hoard/internal/record"
	"hoard/internal/remote"
	"hoard/profiles"
	hsync "hoard/sync"
)

// ErrBusy means that another run has the folder, and the caller chose not to wait.
var ErrBusy = lock.ErrHeld

// RunOptions adjusts a run that may move files.
type RunOptions struct {
	DryRun     bool
	Verify     bool // compare every hoarded file by content
	Deletes    hsync.Deletes
	AcceptRoot bool
	SendOnly   bool          // Reconcile downloads nothing
	Bandwidth  profiles.Size // zero for the settings'

	Progress hsync.Progress
	// Waiting is called if another run has the folder. If it returns false, this one gives ErrBusy.
	Waiting func() bool
	// ConfirmEviction, if set, is asked before a hoard's first eviction.
	ConfirmEviction func(files int, bytes int64) bool
}

// session is the open sides of a hoard.
type session struct {
	hoard   *Hoard
	options RunOptions
	folder  *localfs.Folder
	near    remote.Remote // the local folder again, for its marker and its trash
	far     remote.Remote // nil when offline
	engine  *hsync.Engine
	own     *record.Ledger
	held    []*lock.Lock
}

// look opens the local side only, and takes no lock.
func (h *Hoard) look(options RunOptions) (*session, error) {
	if _, err := os.Stat(h.Settings.Folder); options.AcceptRoot && !options.DryRun && errors.Is(err, fs.ErrNotExist) {
		_ = os.MkdirAll(h.Settings.Folder, 0o777) //nolint:gosec // the user's umask decides; Open reports a failure
	}
	folder, err := localfs.Open(h.Settings.Folder)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, &GuardError{Saw: "the folder " + h.Settings.Folder + " is missing",
			Advice: "Mount it, or if it has moved, change folder in the settings. To start it afresh, run `hoard sync --accept-root`."}
	} else if err != nil {
		return nil, err
	}
	s := &session{hoard: h, options: options, folder: folder, own: record.NewLedger(h.StateDir)}
	if s.near, err = remote.OpenFolder(h.Settings.Folder); err != nil {
		folder.Close()
		return nil, err
	}
	folder.BeforeOpen = func(path string) { s.own.Note(record.Near, path) }
	folder.BeforeInstall = func(path string) { s.own.Note(record.Installed, path) }
	if space, err := localfs.SpaceAt(h.Settings.Folder); h.Settings.MinFree != nil {
		folder.Floor = int64(*h.Settings.MinFree)
	} else if err == nil {
		folder.Floor = min(max(space.Total/20, 3<<20), 1e9) // at least the room that the store needs, should it share the disk
	}
	s.engine = s.newEngine()
	return s, nil
}

func (s *session) newEngine() *hsync.Engine {
	h := s.hoard
	e := &hsync.Engine{Local: s.folder, Journal: s.countedJournal(), Now: h.Now, Ignore: h.ignore(), Workers: 4,
		Progress: s.options.Progress, Deletes: s.options.Deletes, DryRun: s.options.DryRun, Verify: s.options.Verify}
	for _, top := range h.journey().Discarded {
		e.Expected = append(e.Expected, string(top))
	}
	if s.far != nil {
		e.Remote, e.Workers = s.far, cmp.Or(h.Settings.Transfers, s.far.Describe().Workers)
	}
	return e
}

// begin is look, once no other run has the folder.
func (h *Hoard) begin(ctx context.Context, options RunOptions) (*session, error) {
	if options.DryRun {
		return h.look(options)
	}
	held, err := lock.Try(h.statePath("run.lock"))
	if errors.Is(err, lock.ErrHeld) && (options.Waiting == nil || options.Waiting()) {
		held, err = lock.Wait(ctx, h.statePath("run.lock"))
	}
	if err != nil {
		return nil, err
	}
	s, err := h.look(options)
	if err != nil {
		held.Release()
		return nil, err
	}
	// Asking whether a lock is held takes it for an instant, so status asks about a second one.
	s.held = []*lock.Lock{held}
	if shown, err := lock.Share(ctx, h.statePath("running.lock")); err == nil {
		s.held = append(s.held, shown)
	}
	return s, nil
}

func (h *Hoard) dial(ctx context.Context, own *record.Ledger, bandwidth profiles.Size) (remote.Remote, error) {
	far, err := remote.Open(ctx, h.Settings.Remote, remote.Options{
		ConfigFile: h.Settings.RcloneConfig, Interactive: h.Interactive, BeforeOpen: func(name string) { own.Note(record.Far, name) },
	})
	if err != nil && !errors.Is(err, hsync.ErrUnreachable) {
		return nil, fmt.Errorf("opening the remote %s: %w", remote.Redact(h.Settings.Remote), err)
	}
	if limit := cmp.Or(bandwidth, h.Settings.Bandwidth); err == nil && limit > 0 {
		far = remote.Limit(far, int64(limit))
	}
	return far, err
}

func (s *session) use(far remote.Remote) {
	s.far = far
	s.engine = s.newEngine()
}

// connect reaches the remote, and checks that both roots are the ones that the baseline describes.
func (s *session) connect(ctx context.Context) error {
	var warming sync.WaitGroup
	warming.Go(s.hoard.store.Warm)
	far, err := s.hoard.dial(ctx, s.own, s.options.Bandwidth)
	if warming.Wait(); err != nil {
		return err
	}
	s.use(far)
	switch {
	case !s.options.AcceptRoot:
		return s.checkRoots(ctx)
	case s.options.DryRun:
		s.engine.Journal = amnesiac{s.engine.Journal}
		return nil
	}
	if err := far.Exists(ctx); err != nil {
		return err
	}
	return s.rebind(ctx)
}

// amnesiac shows a dry run what --accept-root would leave.
type amnesiac struct{ hsync.Journal }

func (amnesiac) Baseline() (hsync.Baseline, error) { return hsync.Baseline{}, nil }

// online runs work with the folder locked and the remote reached.
func (h *Hoard) online(ctx context.Context, options RunOptions, work func(*session) error) error {
	s, err := h.begin(ctx, options)
	if err != nil {
		return err
	}
	defer s.end()
	if err := s.connect(ctx); err != nil {
		return err
	}
	return explainGuard(work(s))
}

func (s *session) end() {
	if s.far != nil {
		s.far.Close()
	}
	s.folder.Tidy()
	s.folder.Close()
	s.near.Close()
	s.own.Close()
	for _, held := range s.held {
		held.Release()
	}
}
