package local

import (
	"crypto/rand"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// File systems such as exFAT lack modes and links, and refuse some names. What a folder's can do is found by trying.

const (
	// doubtfulCharacters are those that Windows forbids, and with it FAT, exFAT and most shares.
	doubtfulCharacters = `"*:<>?\|`
	// longestSureName is the most bytes that every file system in use takes. eCryptfs has the lowest limit.
	longestSureName = 143

	anyExecute fs.FileMode = 0o111
)

var (
	_ state.Local       = (*Folder)(nil)
	_ state.NameChecker = (*Folder)(nil)
)

// probeModes reports whether a file's mode means anything here. It makes no write: a file system that has no modes shows
// hoard's marker, like every file, as executable. Until there is a marker, a top folder that is open to all is the sign.
func (f *Folder) probeModes() bool {
	if !f.top.mayKeepModes() {
		return false
	}
	if f.top.isKnownToKeepModes() {
		return true
	}

	var marker info
	err := f.inParent(tree.Reserved+"/marker", func(parent dir, name string) (err error) {
		marker, err = parent.stat(name)
		return err
	})
	if err == nil {
		return marker.mode&anyExecute == 0
	}
	top, err := f.top.stat(".")
	return err != nil || top.mode != fs.ModePerm
}

// doubtsAbout returns a trial for each kind of trouble that a name may meet. Most names have none.
func doubtsAbout(name string) []nameTrial {
	var trials []nameTrial
	for _, character := range name {
		if character < ' ' || character < utf8.RuneSelf && strings.ContainsRune(doubtfulCharacters, character) {
			trials = append(trials, nameTrial{"a" + string(character) + "b", fmt.Sprintf("allows no %q in a name", character)})
		}
	}
	if last := name[len(name)-1]; last == '.' || last == ' ' {
		trials = append(trials, nameTrial{"a" + string(last), fmt.Sprintf("allows no %q at the end of a name", last)})
	}
	if !utf8.ValidString(name) {
		trials = append(trials, nameTrial{"a\xff", "allows only names in UTF-8"})
	}
	if len(name) > longestSureName {
		// Some count bytes and others characters, so the trial has as many of each.
		sample := strings.Map(func(r rune) rune {
			if r < utf8.RuneSelf || r == utf8.RuneError {
				return 'a'
			}
			return r
		}, name)
		trials = append(trials, nameTrial{sample, "allows no name so long"})
	}
	return trials
}

// nameTrial is a name to try, and what it shows of a file system that refuses it.
type nameTrial struct {
	sample string
	limit  string
}

// WhyNotStorable implements state.NameChecker. If a trial cannot be made, the name counts as storable, and the transfer
// reports any fault.
func (f *Folder) WhyNotStorable(name string, isLink bool) string {
	if objection := whyNotOnThisSystem(name); objection != "" {
		return objection
	}
	if isLink && f.refuses("link", func(scratch dir) error { return scratch.symlink("target", "link") }) {
		return "the file system has no symlinks"
	}
	for _, trial := range doubtsAbout(name) {
		if f.refuses(trial.sample, func(scratch dir) error { return createEmpty(scratch, trial.sample) }) {
			return "the file system " + trial.limit
		}
	}
	return ""
}

func createEmpty(parent dir, name string) error {
	file, err := parent.open(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL)
	if err != nil {
		return err
	}
	return file.Close()
}

// refuses reports whether making something of a name fails, or gives it another name. Each name is tried once.
func (f *Folder) refuses(name string, create func(scratch dir) error) bool {
	if known, ok := f.refusedNames.Load(name); ok {
		return known.(bool)
	}

	path := tree.Join(stagingFolder, rand.Text())
	scratch, err := f.makeDir(path)
	if err != nil {
		f.refusedNames.Store(name, false)
		return false
	}
	createErr := create(scratch)
	names, listErr := scratch.names()
	scratch.close()
	_ = f.inParent(path, removeTree) // SweepStaging takes what this leaves.

	isRefused := !isFull(createErr) && listErr == nil && !slices.Contains(names, name)
	f.refusedNames.Store(name, isRefused)
	return isRefused
}
