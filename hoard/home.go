// Package hoard is the use cases of the tool, and how it chooses what to keep.
//
// Choosing is pure: a Model takes events and gives a Ranking, from which a quota makes a Selection.
// A Hoard joins that to a folder, a remote and stored state.
package hoard

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"hoard/profiles"
)

// Home is where settings and state live. Each hoard has a folder of its name in both.
type Home struct{ Config, State string }

// HomeAt puts both under one folder.
func HomeAt(dir string) Home { return Home{filepath.Join(dir, "config"), filepath.Join(dir, "state")} }

// FindHome returns $HOARD_HOME, or else the user's usual folders. It works in an empty environment.
func FindHome() (Home, error) {
	if dir := os.Getenv("HOARD_HOME"); dir != "" {
		dir, err := filepath.Abs(dir)
		return HomeAt(dir), err
	}
	config, err := os.UserConfigDir()
	if err != nil {
		return Home{}, fmt.Errorf("cannot find your config folder (%w); set HOME or HOARD_HOME", err)
	}
	user, _ := os.UserHomeDir()
	home := Home{Config: filepath.Join(config, "hoard")}
	switch runtime.GOOS {
	case "windows":
		home.State = filepath.Join(cmp.Or(os.Getenv("LocalAppData"), config), "hoard", "state")
	case "darwin":
		home = HomeAt(home.Config)
	default:
		home.State = filepath.Join(cmp.Or(os.Getenv("XDG_STATE_HOME"), filepath.Join(user, ".local", "state")), "hoard")
	}
	return home, nil
}

// Names returns the hoards that exist.
func (home Home) Names() (names []string) {
	entries, _ := os.ReadDir(home.Config) // there may be none yet
	for _, entry := range entries {
		if _, err := os.Stat(profiles.SettingsFile(filepath.Join(home.Config, entry.Name()))); err == nil {
			names = append(names, entry.Name())
		}
	}
	return names
}

// ErrNoHoard means that none has been set up.
var ErrNoHoard = errors.New("there is no hoard yet; make one with `hoard init REMOTE FOLDER --quota SIZE`")

// Pick returns the hoard with that name or, given none, the only one or the one that holds dir.
func (home Home) Pick(name, dir string) (*Hoard, error) {
	names := home.Names()
	switch {
	case len(names) == 0:
		return nil, ErrNoHoard
	case name != "":
		for _, known := range names {
			if known == name {
				return home.open(name)
			}
		}
		return nil, UsageError{fmt.Errorf("there is no hoard named %q; there is %s", name, strings.Join(names, ", "))}
	case len(names) == 1:
		return home.open(names[0])
	}
	var broken error
	for _, name := range names {
		h, err := home.open(name)
		if err != nil {
			broken = err
		} else if _, inside := h.locate(dir); inside {
			return h, nil
		}
	}
	return nil, cmp.Or[error](broken, UsageError{fmt.Errorf("there are several hoards (%s); choose one with --name, or run this inside its folder", strings.Join(names, ", "))})
}

// UsageError is a request that cannot be meant as it was given.
type UsageError struct{ error }

func (e UsageError) Unwrap() error { return e.error }

// realPath resolves the symlinks in as much of an absolute path as exists.
func realPath(path string) string {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	if parent := filepath.Dir(path); parent != path {
		return filepath.Join(realPath(parent), filepath.Base(path))
	}
	return path
}

// inside returns path from top, with slashes, if it lies there.
func inside(path, top string) (string, bool) {
	relative, err := filepath.Rel(realPath(top), realPath(path))
	if relative == "." {
		return "", true
	}
	return filepath.ToSlash(relative), err == nil && filepath.IsLocal(relative)
}

// overlap reports whether either folder holds the other.
func overlap(a, b string) bool {
	_, within := inside(a, b)
	_, around := inside(b, a)
	return within || around
}
