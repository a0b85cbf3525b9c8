package site

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"hoard/internal/runstate"
	"hoard/internal/store"
	"hoard/profiles"
)

// privateFolder is the mode of the state folder, which holds the history of what the user opens.
const privateFolder = 0o700

// ErrNoHoard means that none has been set up.
var ErrNoHoard = errors.New("there is no hoard yet; make one with `hoard init REMOTE FOLDER --quota SIZE`")

// Home is where settings and state live. Each hoard has a folder of its name in both.
type Home struct{ Config, State string }

// HomeAt puts both under one folder.
func HomeAt(dir string) Home {
	return Home{
		Config: filepath.Join(dir, "config"),
		State:  filepath.Join(dir, "state"),
	}
}

// FindHome returns $HOARD_HOME, or else the user's usual folders.
func FindHome() (Home, error) {
	if dir := os.Getenv("HOARD_HOME"); dir != "" {
		absolute, err := AbsolutePath(dir)
		return HomeAt(absolute), err
	}

	userConfig, err := os.UserConfigDir()
	if err != nil {
		return Home{}, fmt.Errorf("cannot find your config folder (%w); set HOME or HOARD_HOME", err)
	}
	config := filepath.Join(userConfig, "hoard")

	switch runtime.GOOS {
	case "windows":
		appData := cmp.Or(os.Getenv("LocalAppData"), userConfig)
		return Home{Config: config, State: filepath.Join(appData, "hoard", "state")}, nil
	case "darwin":
		return HomeAt(config), nil
	}

	userState, err := xdgStateHome()
	if err != nil {
		return Home{}, fmt.Errorf("cannot find your state folder (%w); set HOME or HOARD_HOME", err)
	}
	return Home{Config: config, State: filepath.Join(userState, "hoard")}, nil
}

// xdgStateHome returns where the XDG base directory convention puts a program's state.
func xdgStateHome() (string, error) {
	if dir := os.Getenv("XDG_STATE_HOME"); dir != "" {
		return dir, nil
	}

	userHome, err := os.UserHomeDir()
	if err != nil {
		return "", err
	}
	return filepath.Join(userHome, ".local", "state"), nil
}

// ConfigDir returns where a hoard's settings and profiles are.
func (home Home) ConfigDir(name string) string {
	return filepath.Join(home.Config, name)
}

func (home Home) stateDir(name string) string {
	return filepath.Join(home.State, name)
}

// Names returns the hoards that exist.
func (home Home) Names() (names []string) {
	entries, _ := os.ReadDir(home.Config) // The folder is missing until the first hoard is made.
	for _, entry := range entries {
		settingsFile := profiles.SettingsFile(home.ConfigDir(entry.Name()))
		if _, err := os.Stat(settingsFile); err == nil {
			names = append(names, entry.Name())
		}
	}
	return names
}

// Pick returns the hoard with that name or, given none, the only one or the one that holds dir.
func (home Home) Pick(name, dir string) (*Site, error) {
	name, err := home.PickName(name, dir)
	if err != nil {
		return nil, err
	}
	return home.Open(name)
}

// PickName chooses as Pick does, and writes nothing.
func (home Home) PickName(name, dir string) (string, error) {
	names := home.Names()
	switch {
	case len(names) == 0:
		return "", ErrNoHoard
	case slices.Contains(names, name):
		return name, nil
	case name != "":
		return "", UsageErrorf("there is no hoard named %q; there is %s", name, strings.Join(names, ", "))
	case len(names) == 1:
		return names[0], nil
	default:
		return home.pickByFolder(names, dir)
	}
}

// pickByFolder returns the one of several hoards that holds dir.
func (home Home) pickByFolder(names []string, dir string) (string, error) {
	var loadErr error
	for _, name := range names {
		settings, err := profiles.Load(home.ConfigDir(name))
		if err != nil {
			loadErr = err
			continue
		}
		other := Site{Settings: settings, StateDir: home.stateDir(name)}
		if _, ok := other.locate(dir); ok {
			return name, nil
		}
	}

	// A hoard that could not be loaded may be the one that was meant.
	if loadErr != nil {
		return "", loadErr
	}
	return "", UsageErrorf("there are several hoards (%s); choose one with --name, or run this inside its folder",
		strings.Join(names, ", "))
}

// Open reads a hoard's settings. The store itself is opened only when something needs it.
func (home Home) Open(name string) (*Site, error) {
	settings, err := profiles.Load(home.ConfigDir(name))
	if err != nil {
		return nil, err
	}
	return home.OpenWith(name, settings)
}

// OpenWith opens a hoard with the given settings, which need not be those that are saved.
func (home Home) OpenWith(name string, settings *profiles.Settings) (*Site, error) {
	dir := home.stateDir(name)
	s := &Site{Name: name, Settings: settings, StateDir: dir, Now: time.Now, Home: home, Store: store.New(dir), Runs: runstate.In(dir)}
	if err := os.MkdirAll(dir, privateFolder); err != nil {
		return nil, err
	}
	if err := s.Store.CheckFormat(); err != nil {
		return nil, err
	}
	// A folder that was there already, such as one restored from a backup, may have a wider mode.
	return s, os.Chmod(dir, privateFolder)
}
