// Package contents finds out which other files a file speaks of: those that a text mentions, and those that a
// repository tracks.
//
// The package is pure. It is given a file's bytes, and knows nothing of which other files exist.
package contents

import (
	"strings"

	"hoard/internal/tree"
	"hoard/sync/unit/work"
)

// The largest files that are read.
const (
	// maxText is more than any text that a person writes.
	maxText = 2 << 20
	// maxNotebook leaves room for the plots that a notebook holds.
	maxNotebook = 16 << 20
	// maxIndex holds the names of about 300,000 tracked files.
	maxIndex = 32 << 20
)

// Content is what was found in one file. The zero value is a file that says nothing, or could not be understood.
type Content struct {
	// Mentions are the parts of a text that may name files.
	Mentions []Mention

	// Tracked holds the paths that a repository's index lists, from the top of its checkout.
	Tracked []string
	// IsIndex tells an index that lists nothing from one that was not understood.
	IsIndex bool

	// Target is the folder that a pointer leads to, as it was written.
	Target string
}

// Lookup returns what is known of the file at a position in a listing. If the file has not been read, the caller may
// note that, read it, and have the work done again.
type Lookup func(file int) Content

// Nothing is a Lookup for when no file can be read.
func Nothing(int) Content { return Content{} }

// GitAlternates is the pointer of a repository that borrows objects from another, from the top of its checkout.
const GitAlternates = ".git/objects/info/alternates"

// format is how a file's bytes are understood.
type format uint8

const (
	opaque format = iota
	plainText
	notebook
	gitIndex
	mercurialIndex
	pointer // it says where a checkout's repository is
)

func formatOf(path string) format {
	switch {
	case tree.Base(path) == ".git", strings.HasSuffix(path, ".hg/sharedpath"), strings.HasSuffix(path, GitAlternates):
		return pointer
	case tree.Base(path) == "index" && strings.Contains(path, ".git/"):
		return gitIndex
	case strings.HasSuffix(path, ".hg/dirstate"):
		return mercurialIndex
	case strings.HasPrefix(tree.Base(path), ".") && strings.HasSuffix(path, "ignore"), tree.Base(path) == ".gitattributes":
		// These name what is not wanted.
		return opaque
	case opaqueExtensions[strings.ToLower(tree.Ext(path))]:
		return opaque
	}

	if _, inFolder := tree.Unit(path); inFolder {
		return opaque
	}
	if tree.Ext(path) == ".ipynb" {
		return notebook
	}
	return plainText
}

// IsReadable reports whether a file of that name and size is worth reading.
func IsReadable(path string, size int64) bool {
	return size > 0 && size <= Limit(path)
}

// Limit returns the most bytes that Parse takes for a file. It is zero for a file that names no others.
func Limit(path string) int64 {
	switch formatOf(path) {
	case opaque:
		return 0
	case gitIndex, mercurialIndex:
		return maxIndex
	case notebook:
		return maxNotebook
	default:
		return maxText
	}
}

// Parse returns what a file says of others. Bytes that it cannot understand say nothing.
func Parse(path string, data []byte) Content {
	switch formatOf(path) {
	case gitIndex:
		tracked, err := work.TrackedByGit(data)
		return Content{Tracked: tracked, IsIndex: err == nil}
	case mercurialIndex:
		tracked, err := work.TrackedByMercurial(data)
		return Content{Tracked: tracked, IsIndex: err == nil}
	case pointer:
		firstLine, _, _ := strings.Cut(string(data), "\n")
		target := strings.TrimSpace(strings.TrimPrefix(firstLine, "gitdir:"))
		return Content{Target: strings.ReplaceAll(target, `\`, "/")}
	case plainText, notebook:
		return Content{Mentions: findMentions(data)}
	default:
		return Content{}
	}
}

// ParseLink is Parse for a symlink, which names its target.
func ParseLink(data []byte) Content {
	target, err := tree.LinkTarget(string(data))
	if err != nil {
		return Content{}
	}
	return Content{Mentions: []Mention{{Text: target, Form: Target}}}
}
