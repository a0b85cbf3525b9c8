package setup

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"hoard/hoard/site"
	"hoard/profiles"
	"hoard/sync/remote"
)

// maxDerivedName is how many characters of a folder's name go into a hoard's name. The name has to be typed, and a number may
// be added to it.
const maxDerivedName = 40

// notInNames matches the characters that a hoard's name may not have.
var notInNames = regexp.MustCompile(`[^\pL\pN._-]+`)

// nameFor returns the name under which to set a hoard up. A folder that is a hoard already keeps its
// name, so init can be run again.
func nameFor(home site.Home, options InitOptions) (string, error) {
	names := home.Names()
	for _, name := range names {
		existing, err := profiles.Load(home.ConfigDir(name))
		if err != nil {
			return "", err
		}
		replaces, err := replacesHoard(options, name, existing)
		if err != nil {
			return "", err
		}
		if replaces {
			return name, nil
		}
	}

	if options.Name == "" {
		return nameAfterFolder(options.Folder, names), nil
	}
	if err := profiles.CheckName(options.Name); err != nil {
		return "", site.UsageError{Cause: err}
	}
	return options.Name, nil
}

// replacesHoard reports whether the options set an existing hoard up again. It returns an error if
// they clash with that hoard instead.
func replacesHoard(options InitOptions, name string, existing *profiles.Settings) (bool, error) {
	below, within := site.Inside(options.Folder, existing.Folder)
	sameFolder := within && below == ""
	sameName := options.Name == name
	unnamed := options.Name == ""

	_, err := os.Stat(existing.Folder)
	folderGone := errors.Is(err, os.ErrNotExist)

	switch {
	case sameFolder && unnamed && existing.Remote != options.Remote && !folderGone:
		// The next sync would send all of the folder to another remote, so the user must mean it.
		return false, site.UsageErrorf(
			"%s is already the hoard %q of %s; to merge it with this remote instead, add --name %s",
			options.Folder, name, remote.Redact(existing.Remote), name)
	case sameFolder && (unnamed || sameName):
		return true, nil
	case sameName && folderGone:
		return true, nil
	case site.Overlap(options.Folder, existing.Folder):
		return false, site.UsageErrorf("%s overlaps the folder of the hoard %q (%s); choose another folder",
			options.Folder, name, existing.Folder)
	case sameName:
		return false, site.UsageErrorf("a hoard named %q exists already, in %s; choose another --name",
			name, existing.Folder)
	default:
		return false, nil
	}
}

// nameAfterFolder makes a name that is not taken from the last part of a folder's path.
func nameAfterFolder(folder string, taken []string) string {
	cleaned := notInNames.ReplaceAllString(filepath.Base(folder), "-")
	letters := []rune(strings.TrimLeft(cleaned, "._-"))
	letters = letters[:min(len(letters), maxDerivedName)]
	stem := cmp.Or(string(letters), "hoard")

	name := stem
	for number := 2; slices.Contains(taken, name); number++ {
		name = fmt.Sprintf("%s-%d", stem, number)
	}
	return name
}
