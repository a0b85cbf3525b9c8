package local

import (
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"hoard/internal/tree"
	"hoard/sync/local/handle"
)

// File systems such as exFAT lack modes and links, and refuse some names. What a folder's can do is found by trying.

const (
	// longestSureName is the most bytes that every file system in use takes. eCryptfs has the lowest limit.
	longestSureName = 143

	anyExecute fs.FileMode = 0o111
)

// nameTester finds out which names the file system takes.
type nameTester struct {
	root *root
	// refusedNames maps each name that has been tried to whether the file system refused it.
	refusedNames sync.Map
}

// probeModes reports whether a file's mode means anything here. It makes no write: a file system that has no modes shows
// hoard's marker, like every file, as executable. Until there is a marker, a top folder that is open to all is the sign.
func (r *root) probeModes() bool {
	if !r.top.MayKeepModes() {
		return false
	}
	if r.top.IsKnownToKeepModes() {
		return true
	}

	marker, err := r.statAt(tree.Reserved + "/marker")
	if err == nil {
		return marker.Mode&anyExecute == 0
	}
	top, err := r.top.Stat(".")
	return err != nil || top.Mode != fs.ModePerm
}

// doubtsAbout returns a trial for each kind of trouble that a name may meet. Most names have none.
func doubtsAbout(name string) []nameTrial {
	var trials []nameTrial
	for _, character := range name {
		if character < ' ' || character < utf8.RuneSelf && strings.ContainsRune(handle.DoubtfulCharacters, character) {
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
func (t *nameTester) WhyNotStorable(name string, isLink bool) string {
	if objection := handle.WhyNotOnThisSystem(name); objection != "" {
		return objection
	}
	if isLink && t.refuses("link", func(scratch handle.Dir) error { return scratch.Symlink("target", "link") }) {
		return "the file system has no symlinks"
	}
	for _, trial := range doubtsAbout(name) {
		if t.refuses(trial.sample, func(scratch handle.Dir) error { return createEmpty(scratch, trial.sample) }) {
			return "the file system " + trial.limit
		}
	}
	return ""
}

func createEmpty(parent handle.Dir, name string) error {
	file, err := parent.Open(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL)
	if err != nil {
		return err
	}
	return file.Close()
}

// refuses reports whether making something of a name fails, or gives it another name. Each name is tried once.
func (t *nameTester) refuses(name string, create func(scratch handle.Dir) error) bool {
	if known, ok := t.refusedNames.Load(name); ok {
		return known.(bool)
	}

	path := scratchFolder()
	scratch, err := t.root.makeDir(path)
	if err != nil {
		t.refusedNames.Store(name, false)
		return false
	}
	createErr := create(scratch)
	names, listErr := scratch.Names()
	scratch.Close()
	_ = t.root.inParent(path, handle.RemoveTree) // SweepStaging takes what this leaves.

	isRefused := !handle.IsFull(createErr) && listErr == nil && !slices.Contains(names, name)
	t.refusedNames.Store(name, isRefused)
	return isRefused
}
