package profiles

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strconv"
	"strings"
	"unicode/utf8"

	"hoard/internal/tree"
)

// settingsFormat is the newest format of settings.toml that this version can read.
const settingsFormat = 1

// maxTransfers is a limit because a larger number of files in flight is most likely a typing error.
const maxTransfers = 256

// Settings is a hoard's settings.toml. The comments in a new file describe each setting for its user.
type Settings struct {
	Format int    `toml:"format"`
	Remote string `toml:"remote"` // an rclone remote, or a path
	Folder string `toml:"folder"` // the absolute path of the local folder

	// Quota and Trip hold unless the profile in effect has its own.
	Quota   Quota  `toml:"quota"`
	Trip    Span   `toml:"trip"`
	Profile string `toml:"profile"` // the name of the profile in effect

	RcloneConfig   string   `toml:"rclone_config"`
	Ignore         Patterns `toml:"ignore"`          // only the user's own; Ignored adds the built-in ones
	MinFree        *Size    `toml:"min_free"`        // nil for a twentieth of the disk, up to 1 GB
	Transfers      int      `toml:"transfers"`       // files in flight; zero to go by the remote's latency
	Bandwidth      Size     `toml:"bandwidth"`       // bytes a second; zero for no limit
	ConnectTimeout Span     `toml:"connect_timeout"` // zero for rclone's setting or the default
	AnswerTimeout  Span     `toml:"answer_timeout"`  // the same
	TrashFor       Span     `toml:"trash_for"`
	TrashSize      Size     `toml:"trash_size"`
	ShareHistory   bool     `toml:"share_history"`
	Prefetch       bool     `toml:"prefetch"`
	Scanners       []string `toml:"scanners"` // added to the built-in list; "!name" takes one off it
	Cron           Cron     `toml:"cron"`
	Watch          []Mapped `toml:"watch"`

	dir string // the hoard's config folder
}

// Cron is how unattended runs behave.
type Cron struct {
	Bandwidth       Size `toml:"bandwidth"`
	FetchOnBattery  bool `toml:"fetch_on_battery"`
	FetchOnMetered  bool `toml:"fetch_on_metered"`
	UploadOnBattery bool `toml:"upload_on_battery"`
	UploadOnMetered bool `toml:"upload_on_metered"`
	WarnAfter       Span `toml:"warn_after"` // how long edits may wait for an unreachable remote in silence
}

// Mapped is another folder on this machine that shows part of the remote.
type Mapped struct {
	Folder string `toml:"folder"`
	Remote string `toml:"remote"` // the folder of the remote that it shows; empty for the top
}

// SettingsFile returns where the settings in a hoard's config folder are.
func SettingsFile(dir string) string {
	return filepath.Join(dir, "settings.toml")
}

// Load reads the settings in a hoard's config folder.
func Load(dir string) (*Settings, error) {
	content, err := readText(SettingsFile(dir))
	if err != nil {
		return nil, err
	}
	return parseSettings(dir, content)
}

// Create writes a new hoard's settings, or points existing ones at a remote, folder and quota. An empty
// value leaves its setting as it is.
func Create(dir, remote, folder string, quota Quota, rcloneConfig string) (*Settings, error) {
	content, err := readText(SettingsFile(dir))
	switch {
	case errors.Is(err, fs.ErrNotExist):
		content = settingsTemplate
	case err != nil:
		// A file that cannot be read may still hold the person's settings, so it must not be replaced.
		return nil, fmt.Errorf("%w; mend or remove that file first", err)
	}

	for _, setting := range []struct{ key, value string }{
		{key: "remote", value: remote},
		{key: "folder", value: folder},
		{key: "quota", value: quota.String()},
		{key: "rclone_config", value: rcloneConfig},
	} {
		if !utf8.ValidString(setting.value) {
			return nil, fmt.Errorf("the %s %q is not UTF-8, so it cannot be saved; rename it",
				setting.key, setting.value)
		}
		if setting.value != "" {
			content = setKey(content, setting.key, quote(setting.value))
		}
	}

	s := &Settings{dir: dir}
	err = s.save(content)
	return s, err
}

// SetQuota changes the quota in effect: the profile's if it has one, or else the hoard's own.
func (s *Settings) SetQuota(quota Quota) error {
	profile, err := s.LoadProfile(s.Profile)
	if err != nil {
		return err
	}

	value := quote(quota.String())
	if profile.Quota.IsSet() {
		return profile.save(setKey(profile.content, "quota", value))
	}
	return s.set("quota", value)
}

// SetShareHistory turns the exchange of history on or off.
func (s *Settings) SetShareHistory(share bool) error {
	return s.set("share_history", strconv.FormatBool(share))
}

// AddWatch maps another folder onto the remote. Adding the same mapping again does nothing.
func (s *Settings) AddWatch(mapped Mapped) error {
	for _, known := range s.Watch {
		if known == mapped {
			return nil
		}
		if known.Folder == mapped.Folder {
			return fmt.Errorf("that folder is already mapped elsewhere; change it in %s", SettingsFile(s.dir))
		}
	}

	return s.edit(func(content string) string {
		return content + "\n" + watchTable(mapped)
	})
}

func watchTable(mapped Mapped) string {
	return fmt.Sprintf("[[watch]]\nfolder = %s\nremote = %s\n", quote(mapped.Folder), quote(mapped.Remote))
}

// set gives a top-level key a value, which is already written as TOML.
func (s *Settings) set(key, value string) error {
	return s.edit(func(content string) string {
		return setKey(content, key, value)
	})
}

// edit reads the file afresh before it changes it, so that edits made by hand since it was loaded are kept.
func (s *Settings) edit(change func(content string) string) error {
	content, err := readText(SettingsFile(s.dir))
	if err != nil {
		return err
	}
	return s.save(change(content))
}

// save parses content before it writes it, so that it never leaves a file that cannot be loaded.
func (s *Settings) save(content string) error {
	parsed, err := parseSettings(s.dir, content)
	if err != nil {
		return err
	}
	*s = *parsed
	return writeText(SettingsFile(s.dir), content)
}

func parseSettings(dir, content string) (*Settings, error) {
	file := tomlFile{path: SettingsFile(dir), content: content}
	s := defaultSettings(dir)
	err := decodeTOML(file, s)

	// A newer format may have keys that are unknown here. Upgrading is then the advice, and not spelling.
	if s.Format > settingsFormat {
		return nil, fmt.Errorf("%s has format %d, from a newer hoard; upgrade this one", file.path, s.Format)
	}
	if err != nil {
		return nil, err
	}

	for i := range s.Watch {
		s.Watch[i].Remote = strings.Trim(s.Watch[i].Remote, "/")
	}
	if err := s.checkValues(file); err != nil {
		return nil, err
	}
	return s, s.checkSpans(file)
}

// checkValues finds the mistakes that the types of the fields cannot.
func (s *Settings) checkValues(file tomlFile) error {
	switch {
	case s.Remote == "":
		return file.errorAtKey("remote", "remote must be set")
	case !filepath.IsAbs(s.Folder):
		return file.errorAtKey("folder", "folder must be an absolute path")
	case !s.Quota.IsSet():
		return file.errorAtKey("quota", "quota must be set")
	case s.Transfers < 0 || s.Transfers > maxTransfers:
		return file.errorAtKey("transfers", fmt.Sprintf("transfers must be from 0 to %d", maxTransfers))
	}
	if err := CheckName(s.Profile); err != nil {
		return file.errorAtKey("profile", err.Error())
	}

	for _, mapped := range s.Watch {
		remoteIsValid := mapped.Remote == "" || tree.Valid(mapped.Remote)
		if !filepath.IsAbs(mapped.Folder) || !remoteIsValid {
			return file.errorAtText(quote(mapped.Folder),
				"a watched folder must be an absolute path, and its remote a folder of the remote")
		}
	}
	return nil
}

func (s *Settings) checkSpans(file tomlFile) error {
	if err := file.checkSpan("trip", s.Trip); err != nil {
		return err
	}
	if err := file.checkSpan("trash_for", s.TrashFor); err != nil {
		return err
	}
	if err := file.checkTimeout("connect_timeout", s.ConnectTimeout); err != nil {
		return err
	}
	if err := file.checkTimeout("answer_timeout", s.AnswerTimeout); err != nil {
		return err
	}
	return file.checkSpan("warn_after", s.Cron.WarnAfter)
}
