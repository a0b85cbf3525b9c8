package local

import (
	"errors"
	"os"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// exclusion says which other users of a file make it busy.
type exclusion uint8

const (
	// excludeWriters is for replacing and trashing. A program that kept the file open to write would
	// go on writing to a file that is no longer at its path.
	excludeWriters exclusion = iota
	// excludeEveryone is for evicting. A file that is open at all is still wanted.
	excludeEveryone
)

// claimedFile is a file that is about to be replaced or removed. It was as expected when it was
// claimed. Nothing stops a program from changing it afterwards, but isIntact finds that out.
type claimedFile struct {
	lease

	parent   dir
	name     string
	expected state.Stamp
}

// claimExpected claims the file at path, which lies in parent. It returns state.ErrInUse if the file
// is busy, and state.ErrChanged if it is not as expected. The caller must release the claim.
func (f *Folder) claimExpected(
	parent dir, path string, expected state.Stamp, rule exclusion,
) (claimedFile, error) {
	// The lease comes before the check, so that a program cannot open the file unseen between them.
	held, err := f.leaseFile(parent, path, rule)
	if err != nil {
		return claimedFile{}, err
	}

	name := tree.Base(path)
	found, err := parent.stat(name)
	if err == nil && (!found.isFile() || found.stamp != expected) {
		err = state.ErrChanged
	}
	if err != nil {
		held.release()
		return claimedFile{}, err
	}

	return claimedFile{
		lease:    held,
		parent:   parent,
		name:     name,
		expected: expected,
	}, nil
}

func (f *Folder) leaseFile(parent dir, path string, rule exclusion) (lease, error) {
	open := func() (*os.File, error) { return f.openToRead(parent, tree.Base(path), path) }
	held, err := takeLease(parent, tree.Base(path), open, rule)
	if errors.Is(err, errSymlink) {
		// No program can have a link open.
		return lease{}, nil
	}
	return held, err
}

// isIntact reports whether a file that was renamed away from the claimed path is the expected one,
// and nobody has tried to open it since the claim.
func (c claimedFile) isIntact(moved state.Stamp) bool {
	// The rename itself moves the change time, so that says nothing.
	moved.ChangeTime = c.expected.ChangeTime
	return moved == c.expected && !c.contested()
}

// InUse implements state.Local. A file that cannot be opened is not known to be in use.
func (f *Folder) InUse(path string) bool {
	return f.isBusy(path, excludeEveryone)
}

// OpenForWriting implements state.Local. The kernel counts a writable shared mapping as a writer for
// as long as it lasts, even after its descriptor is closed. On overlayfs it does not, as the mapping is
// of the file in the layer beneath.
func (f *Folder) OpenForWriting(path string) bool {
	return f.isBusy(path, excludeWriters)
}

func (f *Folder) isBusy(path string, rule exclusion) bool {
	err := f.inParent(path, func(parent dir, _ string) error {
		held, err := f.leaseFile(parent, path, rule)
		if err != nil {
			return err
		}
		held.release()
		return nil
	})
	return errors.Is(err, state.ErrInUse)
}
