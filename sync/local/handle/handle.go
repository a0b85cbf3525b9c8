// Package handle reaches files through an open folder, and never follows a symlink. It hides the differences between systems,
// with a file for each, and knows nothing of staging or of the trash.
package handle

import (
	"errors"
	"fmt"
	"io/fs"
	"syscall"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// Exclusion says which other users of a file make it busy.
type Exclusion uint8

const (
	// ExcludeWriters is for replacing and trashing. A program that kept the file open to write would
	// go on writing to a file that is no longer at its path.
	ExcludeWriters Exclusion = iota
	// ExcludeEveryone is for evicting. A file that is open at all is still wanted.
	ExcludeEveryone
)

// IsMissing reports whether err shows for certain that a path does not exist. A file in the place of
// one of its folders shows that too.
func IsMissing(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

// Space describes a file system, in bytes.
type Space struct {
	// Total is its size. Some network and FUSE file systems do not know it, and give zero.
	Total int64
	// Free is how much of it this user may still fill.
	Free int64
}

// MarkNoSpace wraps the error of a full disk or an exhausted disk quota in state.ErrNoSpace. It
// returns any other error, or nil, as it is.
func MarkNoSpace(err error) error {
	if IsFull(err) {
		return fmt.Errorf("%w; free some space and run again: %w", state.ErrNoSpace, err)
	}
	return err
}

// ErrSymlink is the answer wherever a path leads through a symlink.
var ErrSymlink = errors.New("a symlink is in the way, and is never followed")

// Kind is the type of a folder's entry.
type Kind uint8

// The kinds of entry.
const (
	Regular Kind = iota
	Directory
	Symlink
	special // a pipe, socket or device
)

// Info describes an entry itself, and never what a symlink points to.
type Info struct {
	Kind          Kind
	Stamp         state.Stamp
	Mode          fs.FileMode // the permission bits only
	HasOtherNames bool
	Device        uint64 // the file system that holds it; zero on Windows
}

// IsFile reports whether an entry is synced as a file, as a link is.
func (i Info) IsFile() bool {
	return i.Kind == Regular || i.Kind == Symlink && ReadsLinks
}

// withLinkSize gives a link the size of its content.
func (i Info) withLinkSize() Info {
	if i.Kind == Symlink {
		i.Stamp.Size += tree.LinkOverhead
	}
	return i
}
