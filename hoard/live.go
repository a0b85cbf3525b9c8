package hoard

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"time"

	"hoard/hoard/record"
	"hoard/hoard/session"
	"hoard/hoard/site"
	"hoard/internal/access"
	"hoard/internal/lock"
	"hoard/internal/runstate"
	"hoard/sync/interlock"
	"hoard/sync/local/ownfile"
	"hoard/sync/queue"
	"hoard/sync/state"
)

// recentSpan is how much history a mount's predictors start from. It is long enough to reach back over a weekend.
const recentSpan = 3 * site.Day

// Live is a hoard held open by a mount: one session for its life. It is safe for concurrent use.
type Live struct {
	session *session.Session // always offline; the mount owns its connection, and passes it in
	edits   *interlock.File
	release func() // gives up the claim to be the hoard's one mount

	stateDir string

	mu   sync.Mutex
	last liveSettings
}

// liveSettings is what a mount has made of the settings file.
type liveSettings struct {
	hoard   *Hoard // with the latest settings that could be read
	ignored state.Ignore
	saved   time.Time // when the file was written
	err     error     // why it cannot be read now
}

// settings looks at the file once, and reads it again only if it has changed.
func (l *Live) settings() liveSettings {
	l.mu.Lock()
	defer l.mu.Unlock()
	last := &l.last
	if saved := last.hoard.SettingsSaved(); !saved.Equal(last.saved) {
		last.saved = saved
		// The roots stay as they were checked, since only a command that refuses to run beside a mount may move them.
		var fresh *Hoard
		if fresh, last.err = last.hoard.Reopen(); last.err == nil {
			fresh.Settings.Folder, fresh.Settings.Remote = last.hoard.Settings.Folder, last.hoard.Settings.Remote
			last.hoard, last.ignored = fresh, fresh.Ignored()
		}
	}
	return *last
}

// Hoard returns the hoard with its settings as they are now. It is the same one until they change.
func (l *Live) Hoard() *Hoard {
	return l.settings().hoard
}

// Ignored returns the test for names that the present settings leave out of every sync.
func (l *Live) Ignored() state.Ignore {
	return l.settings().ignored
}

// Queue is where the mount keeps what it does to files that have no local copy.
func (l *Live) Queue() queue.Writer {
	return queue.Writer{Store: l.Hoard().Store}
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
	s, err := session.OpenUnlocked(h.Site, session.Options{})
	if err != nil {
		release()
		return nil, err
	}
	edits, err := interlock.Open(site.EditsFile.In(h.StateDir))
	if err != nil {
		s.Close()
		release()
		return nil, err
	}
	live := &Live{session: s, edits: edits, release: release, stateDir: h.StateDir}
	live.last = liveSettings{hoard: h, ignored: h.Ignored(), saved: h.SettingsSaved()}

	// The mount point is stored so that other commands understand paths under it.
	checkErr := s.Roots().CheckForMount(ctx)
	saveErr := ownfile.WriteFile(site.MountPointFile.In(h.StateDir), []byte(point))
	if err := errors.Join(checkErr, saveErr); err != nil {
		live.Close()
		return nil, err
	}
	return live, nil
}

// Close gives the claim up.
func (l *Live) Close() {
	_ = l.Hoard().History.Drain() // What stays spooled is taken in by the next command.
	l.session.Close()
	l.edits.Close()
	l.release()
}

// Revision changes whenever a run, in any process, has listed the remote, or the user has changed what must stay. It is cheap
// enough to ask for each request.
func (l *Live) Revision() time.Time {
	settings := l.settings()
	h := settings.hoard
	changing := []string{
		filepath.Join(h.StateDir, runstate.FileName),
		site.ReplayingLock.In(h.StateDir),
		// A profile is saved by a rename, which changes the time of its folder.
		h.Settings.ProfilesFolder(),
	}

	// The times are summed, since any of them may be in the future.
	sum := settings.saved.UnixNano()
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
	return lock.IsTaken(site.ReplayingLock.In(l.stateDir))
}

// AwaitReplay waits until no run is sending queued steps.
func (l *Live) AwaitReplay(ctx context.Context) error {
	free, err := lock.Wait(ctx, site.ReplayingLock.In(l.stateDir))
	if err != nil {
		return err
	}
	free.Release()
	return nil
}

// NoteOpen tells a recorder that the mount is about to open a file in the hoard folder. The mount records such an access
// itself, with the program that made it.
func (l *Live) NoteOpen(path string) {
	l.session.Ledger.Note(record.Local, path)
}

// NoteRename is NoteOpen for a file or folder that the mount is about to give a new path.
func (l *Live) NoteRename(to string) {
	l.session.Ledger.Note(record.Renamed, to)
}

// Recent returns the accesses of the last three days, at most limit of them.
func (l *Live) Recent(limit int) (events []access.Event, err error) {
	now := l.Hoard().Now()
	from := now.Add(-recentSpan)

	err = l.Hoard().Store.Events(from.UnixNano(), now.UnixNano(), func(batch []access.Event) error {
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
	return ownfile.WriteFile(site.MountStatsFile.In(l.stateDir), content)
}

// readPrefetchStats returns the figures of the last mount. They are only for show, so it returns nil if
// they are missing or cannot be read.
func readPrefetchStats(stateDir string) *PrefetchStats {
	content, err := os.ReadFile(site.MountStatsFile.In(stateDir))
	if err != nil {
		return nil
	}
	var stats PrefetchStats
	if err := json.Unmarshal(content, &stats); err != nil {
		return nil
	}

	// A mount that was killed had no chance to say that it went offline.
	stats.Online = stats.Online && lock.IsTaken(site.MountLock.In(stateDir))
	return &stats
}
