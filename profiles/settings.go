// Package profiles holds what a person tells a hoard: its settings, and named profiles of pins and
// excludes. All are commented TOML files, and changes made here keep the person's own comments.
package profiles

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"hoard/internal/localfs"
	"hoard/internal/tree"
)

const settingsFormat = 1

// Settings is a hoard's settings.toml.
type Settings struct {
	Format       int      `toml:"format"`
	Remote       string   `toml:"remote"`
	Folder       string   `toml:"folder"`
	Quota        Quota    `toml:"quota"`
	Trip         Span     `toml:"trip"`
	Profile      string   `toml:"profile"`
	RcloneConfig string   `toml:"rclone_config"`
	Ignore       Patterns `toml:"ignore"`
	MinFree      *Size    `toml:"min_free"` // nil for a twentieth of the disk, up to 1 GB
	Transfers    int      `toml:"transfers"`
	Bandwidth    Size     `toml:"bandwidth"` // a second; zero for no limit
	TrashFor     Span     `toml:"trash_for"`
	TrashSize    Size     `toml:"trash_size"`
	ShareHistory bool     `toml:"share_history"`
	Prefetch     bool     `toml:"prefetch"`
	Scanners     []string `toml:"scanners"` // added to the built-in list; "!name" takes one off it
	Cron         Cron     `toml:"cron"`
	Watch        []Mapped `toml:"watch"`

	dir string
}

// Cron is how unattended runs behave.
type Cron struct {
	Bandwidth       Size `toml:"bandwidth"`
	FetchOnBattery  bool `toml:"fetch_on_battery"`
	FetchOnMetered  bool `toml:"fetch_on_metered"`
	UploadOnBattery bool `toml:"upload_on_battery"`
	UploadOnMetered bool `toml:"upload_on_metered"`
	WarnAfter       Span `toml:"warn_after"`
}

// Mapped is another folder on this machine that shows part of the remote.
type Mapped struct {
	Folder string `toml:"folder"`
	Remote string `toml:"remote"` // the folder of the remote that it shows; empty for the top
}

const settingsTemplate = `# Settings of one hoard. A line that starts with "# name =" shows a default.
format = 1

remote = ""
folder = ""

# How much to keep here: a size such as "20GB", or a share of the disk such as "25%".
quota = ""

# How long a trip to prepare for.
# trip = "7d"

# The profile of pins and excludes in effect (hoard profile use NAME).
# profile = "default"

# rclone's config file, so that cron finds the same remotes as you do.
# rclone_config = ""

# Names that are never synced in either direction, written as in a .gitignore.
# ignore = []

# Free space that fetching must leave on the disk. Unset: 5% of it, up to 1GB.
# min_free = "1GB"

# Files in flight at once (0 goes by the remote's latency), and bytes a second (0 is no limit).
# transfers = 0
# bandwidth = "0"

# How long, and how much, each side's trash keeps. Nothing leaves it within a day.
# trash_for = "30d"
# trash_size = "5GB"

# Exchange history with your other machines through the remote's .hoard folder.
# share_history = false

# Whether hoard mount fetches ahead.
# prefetch = true

# More programs whose reads are not use and fetch nothing. "!name" takes one off the built-in list.
# scanners = []

# For hoard sync --cron.
[cron]
# bandwidth = "0"
# fetch_on_battery = true
# fetch_on_metered = false
# upload_on_battery = true
# upload_on_metered = true
# Speak up once edits have waited this long for an unreachable remote.
# warn_after = "3d"

# Other folders that show the remote, such as its NFS or SMB mount, for hoard watch to record.
# [[watch]]
# folder = "/mnt/nas/projects"
# remote = "projects"
`

// SettingsFile returns where the settings in a hoard's config folder are.
func SettingsFile(dir string) string { return filepath.Join(dir, "settings.toml") }

// Create writes a new hoard's settings, or points existing ones at a remote, folder and quota.
func Create(dir, remote, folder string, quota Quota, rcloneConfig string) (*Settings, error) {
	content, err := readText(SettingsFile(dir))
	if err != nil {
		content = settingsTemplate
	}
	for key, value := range map[string]string{"remote": remote, "folder": folder, "quota": quota.String(), "rclone_config": rcloneConfig} {
		if value != strings.ToValidUTF8(value, "") {
			return nil, fmt.Errorf("the %s %q is not UTF-8, so it cannot be saved; rename it", key, value)
		} else if value != "" {
			content = setKey(content, key, quote(value))
		}
	}
	s := &Settings{dir: dir}
	return s, s.save(content)
}

// Load reads the settings in a hoard's config folder.
func Load(dir string) (*Settings, error) {
	content, err := readText(SettingsFile(dir))
	if err != nil {
		return nil, err
	}
	return parseSettings(dir, content)
}

func parseSettings(dir, content string) (*Settings, error) {
	const day = Span(24 * time.Hour)
	s := &Settings{
		dir: dir, Trip: 7 * day, Profile: defaultProfile, TrashFor: 30 * day, TrashSize: 5e9, Prefetch: true,
		Cron: Cron{FetchOnBattery: true, UploadOnBattery: true, UploadOnMetered: true, WarnAfter: 3 * day},
	}
	path := SettingsFile(dir)
	err := decodeTOML(path, content, s)
	if s.Format > settingsFormat {
		return nil, fmt.Errorf("%s has format %d, from a newer hoard; upgrade this one", path, s.Format)
	} else if err != nil {
		return nil, err
	}
	mistake := func(near, message string) error { return mistakeNear(path, content, near, message) }
	switch {
	case s.Remote == "":
		return nil, mistake("\nremote", "remote must be set")
	case !filepath.IsAbs(s.Folder):
		return nil, mistake("\nfolder", "folder must be an absolute path")
	case !s.Quota.IsSet():
		return nil, mistake("\nquota", "quota must be set")
	case s.Transfers < 0 || s.Transfers > 256:
		return nil, mistake("\ntransfers", "transfers must be from 0 to 256")
	case CheckName(s.Profile) != nil:
		return nil, mistake("\nprofile", CheckName(s.Profile).Error())
	}
	for i, mapped := range s.Watch {
		s.Watch[i].Remote = strings.Trim(mapped.Remote, "/")
		if remote := s.Watch[i].Remote; !filepath.IsAbs(mapped.Folder) || remote != "" && !tree.Valid(remote) {
			return nil, mistake(quote(mapped.Folder), "a watched folder must be an absolute path, and its remote a folder of the remote")
		}
	}
	return s, checkSpans(path, content, map[string]Span{"trip": s.Trip, "trash_for": s.TrashFor, "warn_after": s.Cron.WarnAfter})
}

func (s *Settings) save(content string) error {
	parsed, err := parseSettings(s.dir, content)
	if err != nil {
		return err
	}
	*s = *parsed
	return localfs.WriteFile(SettingsFile(s.dir), []byte(content))
}

func (s *Settings) edit(change func(content string) string) error {
	content, err := readText(SettingsFile(s.dir))
	if err != nil {
		return err
	}
	return s.save(change(content))
}

// SetQuota changes the quota in effect: the profile's if it has one, or else the hoard's own.
func (s *Settings) SetQuota(quota Quota) error {
	profile, err := s.LoadProfile(s.Profile)
	if err != nil {
		return err
	}
	if profile.Quota.IsSet() {
		return profile.save(setKey(profile.content, "quota", quote(quota.String())))
	}
	return s.edit(func(content string) string { return setKey(content, "quota", quote(quota.String())) })
}

// SetShareHistory turns the exchange of history on or off.
func (s *Settings) SetShareHistory(share bool) error {
	return s.edit(func(content string) string { return setKey(content, "share_history", fmt.Sprint(share)) })
}

// AddWatch maps another folder onto the remote.
func (s *Settings) AddWatch(mapped Mapped) error {
	for _, known := range s.Watch {
		if known == mapped {
			return nil
		} else if known.Folder == mapped.Folder {
			return errors.New("that folder is already mapped elsewhere; change it in " + SettingsFile(s.dir))
		}
	}
	return s.edit(func(content string) string {
		return fmt.Sprintf("%s\n[[watch]]\nfolder = %s\nremote = %s\n", content, quote(mapped.Folder), quote(mapped.Remote))
	})
}
