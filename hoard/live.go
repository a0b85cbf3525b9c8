package hoard

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"time"

	"hoard/internal/history"
	"hoard/internal/interlock"
	"hoard/internal/localfs"
	"hoard/internal/lock"
	"hoard/internal/record"
	"hoard/internal/remote"
	"hoard/internal/runstate"
	"hoard/internal/store"
	"hoard/profiles"
	hsync "hoard/sync"
)

// recentSpan is how much history a mount's predictors start from. It is a judgement, long enough to
// reach back over a weekend.
const recentSpan = 3 * oneDay

// Live is a hoard held open by a mount. It takes the run lock only to evict.
type Live struct {
	hoard   *Hoard
	session *session // always offline; the mount owns its connection, and passes it in
	edits   *interlock.File
	release func() // gives up the claim to be the hoard's one mount
}

// CheckMountPoint refuses a place at which the hoard could never be mounted.
func (h *Hoard) CheckMountPoint(point string) error {
	if err := refuseOverlap(point, h.Settings.Folder); err != nil {
		return err
	}
	overlapsRemote := remote.IsPath(h.Settings.Remote) && overlap(point, h.Settings.Remote)
	if overlapsRemote || overlap(point, h.StateDir) {
		return usageErrorf("%s overlaps the remote or hoard's own state; choose a folder elsewhere", point)
	}
	return nil
}

// GoLive claims the hoard's one mount, at point. The caller must have cleared any stale mount there.
func (h *Hoard) GoLive(ctx context.Context, point string) (*Live, error) {
	if err := h.CheckMountPoint(point); err != nil {
		return nil, err
	}

	release, err := record.Announce(ctx, h.StateDir, "mount")
	if err != nil {
		return nil, err
	}
	s, err := h.opener().openUnlocked(RunOptions{})
	if err != nil {
		release()
		return nil, err
	}
	edits, err := interlock.Open(editsFile.in(h.StateDir))
	if err != nil {
		s.close()
		release()
		return nil, err
	}
	live := &Live{hoard: h, session: s, edits: edits, release: release}

	// The mount point is stored so that other commands understand paths under it.
	checkErr := s.roots().checkForMount(ctx)
	saveErr := localfs.WriteFile(mountPointFile.in(h.StateDir), []byte(point))
	if err := errors.Join(checkErr, saveErr); err != nil {
		live.Close()
		return nil, err
	}
	return live, nil
}

// Close gives the claim up.
func (l *Live) Close() {
	_ = l.hoard.history.drain() // What stays spooled is taken in by the next command.
	l.session.close()
	l.edits.Close()
	l.release()
}

// Store is where the mount keeps what it does to files that have no local copy.
func (l *Live) Store() *store.Store {
	return l.hoard.store
}

// Revision changes whenever a run, in any process, has listed the remote, or the user has changed what must stay. It is cheap
// enough to ask for each request.
func (l *Live) Revision() time.Time {
	h := l.hoard
	configDir := h.home.configDir(h.Name)
	changing := []string{
		filepath.Join(h.StateDir, runstate.FileName),
		replayingLock.in(h.StateDir),
		profiles.SettingsFile(configDir),
		// A profile is saved by a rename, which changes the time of its folder.
		h.Settings.ProfilesFolder(),
	}

	// The times are summed, since any of them may be in the future.
	var sum int64
	for _, path := range changing {
		if info, err := os.Stat(path); err == nil {
			sum += info.ModTime().UnixNano()
		}
	}
	return time.Unix(0, sum)
}

// Edit makes a change while no run can put a file in the hoard folder. A run that is going then leaves the given paths
// alone.
func (l *Live) Edit(paths []string, change func() error) error {
	return l.edits.Edit(paths, change)
}

// IsReplaying reports whether a run is sending queued steps. View would meanwhile show some of them undone.
func (l *Live) IsReplaying() bool {
	return lock.Held(replayingLock.in(l.hoard.StateDir))
}

// AwaitReplay waits until no run is sending queued steps.
func (l *Live) AwaitReplay(ctx context.Context) error {
	free, err := lock.Wait(ctx, replayingLock.in(l.hoard.StateDir))
	if err != nil {
		return err
	}
	free.Release()
	return nil
}

// ReconcileNearby is a reconcile that lists a large remote only in part, as an unattended run does. changed has paths
// that are known to have changed there.
func (l *Live) ReconcileNearby(ctx context.Context, changed []string) (*Account, error) {
	h := l.hoard
	return h.Reconcile(ctx, RunOptions{focus: h.focus(changed)})
}

// NoteOpen tells a recorder that the mount is about to open a file in the hoard folder. The mount records such an access
// itself, with the program that made it.
func (l *Live) NoteOpen(path string) {
	l.session.ledger.Note(record.Local, path)
}

// NoteRename is NoteOpen for a file or folder that the mount is about to give a new path.
func (l *Live) NoteRename(to string) {
	l.session.ledger.Note(record.Renamed, to)
}

// LastMountPoint returns where the hoard is or was last mounted, or nothing.
func (h *Hoard) LastMountPoint() string {
	return readMountPoint(h.StateDir)
}

func readMountPoint(stateDir string) string {
	point, _ := os.ReadFile(mountPointFile.in(stateDir)) // Most hoards have never been mounted.
	return string(point)
}

// View returns the remote as the mount should show it, and the plan that values its files. moving
// says that some renames have yet to reach the remote. It does not use the network.
func (l *Live) View(ctx context.Context) (listing hsync.Listing, plan *Plan, moving bool, err error) {
	// A mount runs for long, so it follows changes to the settings. If they cannot be read they are
	// probably being edited, and those that it started with will do.
	h, err := l.hoard.Reopen()
	if err != nil {
		h = l.hoard
	}

	s, err := h.opener().openUnlocked(RunOptions{})
	if err != nil {
		return hsync.Listing{}, nil, false, err
	}
	defer s.close()

	plan, err = h.planner().plan(ctx, s.engine, PlanOptions{})
	if err != nil {
		return hsync.Listing{}, nil, false, err
	}
	listing, listErr := s.engine.Listing(ctx)
	waiting, waitErr := s.engine.Waiting(ctx)
	return listing, plan, waiting > 0, errors.Join(listErr, waitErr)
}

// Dial reaches the remote, and checks that it is the right one. The caller closes it.
func (l *Live) Dial(ctx context.Context) (remote.Remote, error) {
	s := l.currentSession()
	connection, err := s.dial(ctx)
	if err != nil {
		return nil, err
	}

	if err := s.borrowing(connection).roots().check(ctx); err != nil {
		connection.Close()
		return nil, err
	}
	return connection, nil
}

// Demand downloads one file. It does not wait for other runs.
func (l *Live) Demand(
	ctx context.Context, connection remote.Remote, file hsync.RemoteFile, growing func(hsync.Staged),
) (*hsync.Demand, error) {
	engine := &hsync.Engine{
		Local:        l.session.folder,
		Remote:       connection,
		Journal:      l.session.journal,
		Now:          l.hoard.Now,
		Ignore:       l.session.engine.Ignore,
		AttributeLog: l.session.attributeLog,
	}
	return engine.Demand(ctx, file, growing)
}

// FetchUnit fetches all of the unit that a file belongs to, as the stored listing has it. It fetches nothing if the unit has
// changed since on either side, or is under a rename that has yet to be sent. It waits for any other run to end.
func (l *Live) FetchUnit(ctx context.Context, path string) error {
	_, err := l.hoard.run(ctx, RunOptions{}, func(r *run) error {
		engine := r.session.engine
		engine.Stored = true
		return engine.Fetch(ctx, []string{path})
	})
	return err
}

// Evict frees those of the files that are clean, closed and safely on the remote, and returns
// them. It gives ErrBusy if a run has the folder.
func (l *Live) Evict(ctx context.Context, connection remote.Remote, paths []string) (evicted []string, err error) {
	held, err := lock.Try(runLock.in(l.hoard.StateDir))
	if err != nil {
		return nil, err
	}
	defer held.Release()

	online := l.currentSession().borrowing(connection)
	if err := online.roots().checkGeneration(ctx); err != nil {
		return nil, err
	}

	// Each file is checked against the remote before it goes, so the remote need not be listed.
	online.engine.Stored = true
	err = online.engine.Evict(ctx, paths)
	for _, action := range online.engine.Report().Actions {
		evicted = append(evicted, action.Path)
	}
	return evicted, err
}

// currentSession returns a copy of the session that goes by the hoard's fields as they are now, since
// the caller may have changed them after going live. The copy must not be closed.
func (l *Live) currentSession() *session {
	current := *l.session
	current.opener = l.hoard.opener()
	return &current
}

// Recent returns the accesses of the last three days, at most limit of them.
func (l *Live) Recent(limit int) (events []history.Event, err error) {
	now := l.hoard.Now()
	from := now.Add(-recentSpan)

	err = l.hoard.store.Events(from.UnixNano(), now.UnixNano(), func(batch []history.Event) error {
		events = append(events, batch...)
		events = events[max(len(events)-limit, 0):]
		return nil
	})
	return events, err
}

// PrefetchStats is how a running mount's guesses have fared.
type PrefetchStats struct {
	Online      bool   `json:"online"`
	Mode        string `json:"mode"`
	Demanded    int    `json:"demanded"` // opens that had to wait for a whole fetch
	Fetched     int    `json:"fetched"`
	Hits        int    `json:"hits"`
	WastedBytes int64  `json:"wasted_bytes"`
}

// SaveStats leaves the prefetcher's figures for status.
func (l *Live) SaveStats(stats PrefetchStats) error {
	content, err := json.Marshal(stats)
	if err != nil {
		return err
	}
	return localfs.WriteFile(mountStatsFile.in(l.hoard.StateDir), content)
}

// readPrefetchStats returns the figures of the last mount. They are only for show, so it returns nil if
// they are missing or cannot be read.
func readPrefetchStats(stateDir string) *PrefetchStats {
	content, err := os.ReadFile(mountStatsFile.in(stateDir))
	if err != nil {
		return nil
	}
	var stats PrefetchStats
	if err := json.Unmarshal(content, &stats); err != nil {
		return nil
	}

	// A mount that was killed had no chance to say that it went offline.
	stats.Online = stats.Online && lock.Held(mountLock.in(stateDir))
	return &stats
}
