// Package site finds a hoard's settings and state, and turns paths on this machine into paths in the hoard. Every use case
// starts from a Site.
package site

import (
	"os"
	"path/filepath"
	"time"

	"hoard/internal/runstate"
	"hoard/internal/store"
	"hoard/profiles"
)

// Day is used for ages and intervals, where a change of the clocks does not matter.
const Day = 24 * time.Hour

// Site is one hoard on this machine: its settings, and its stored state.
type Site struct {
	Name     string
	Settings *profiles.Settings
	StateDir string
	// Now is the clock.
	Now func() time.Time
	// Interactive says that a person is there to unlock rclone's config.
	Interactive bool

	Home  Home
	Store *store.Store
	Runs  runstate.File
}

// Reloaded returns the site with its settings read afresh. Both share their store, so close only one.
func (s *Site) Reloaded() (*Site, error) {
	settings, err := profiles.Load(s.ConfigDir())
	fresh := *s
	fresh.Settings = settings
	return &fresh, err
}

// ConfigDir returns the folder of the hoard's settings and profiles.
func (s *Site) ConfigDir() string {
	return s.Home.ConfigDir(s.Name)
}

// SettingsSaved returns when the settings were last written, or zero if that cannot be found out.
func (s *Site) SettingsSaved() time.Time {
	info, err := os.Stat(profiles.SettingsFile(s.ConfigDir()))
	if err != nil {
		return time.Time{}
	}
	return info.ModTime()
}

// Close releases the state.
func (s *Site) Close() error {
	return s.Store.Close()
}

// Profile returns the profile in effect.
func (s *Site) Profile() (*profiles.Profile, error) {
	return s.Settings.LoadProfile(s.Settings.Profile)
}

// LastMountPoint returns where the hoard is or was last mounted, or nothing.
func (s *Site) LastMountPoint() string {
	point, _ := os.ReadFile(MountPointFile.In(s.StateDir)) // Most hoards have never been mounted.
	return string(point)
}

// StateFile names a file that this package keeps in the state folder.
type StateFile string

const (
	// RunLock lets one run at a time change the folder.
	RunLock StateFile = "run.lock"
	// RunningLock is held beside RunLock, for status to ask about. Asking whether a lock is held takes it
	// for an instant, which on RunLock could make an unattended run skip its turn.
	RunningLock StateFile = "running.lock"
	// AttributesFolder holds the copy of the remote's log of modes and dates.
	AttributesFolder StateFile = "attributes"
	// EditsFile keeps a run and a mount in step; package session says how.
	EditsFile StateFile = "mount-edits"
	// ReplayingLock is held while a run sends the queue.
	ReplayingLock StateFile = "replaying.lock"
	// GenerationLock is held while the generation is read or advanced, which a mount does beside a run.
	GenerationLock StateFile = "generation.lock"
	// MountLock is held by a running mount, through record.Announce.
	MountLock StateFile = "mount.lock"

	// MountPointFile says where the hoard was last mounted.
	MountPointFile StateFile = "mount.point"
	// MountStatsFile holds the PrefetchStats of the last mount.
	MountStatsFile StateFile = "mount.json"
	cronLogFile    StateFile = "cron.log" // a line for each unattended run
)

// In returns the file's path in a state folder.
func (f StateFile) In(stateDir string) string {
	return filepath.Join(stateDir, string(f))
}

// OrdinaryFolder is the mode of a folder that is made for the user. Their umask narrows it.
const OrdinaryFolder = 0o777

// LogFile returns where unattended runs are logged.
func (s *Site) LogFile() string {
	return cronLogFile.In(s.StateDir)
}
