package local

import (
	"errors"
	"os"

	"hoard/internal/tree"
	"hoard/sync/local/handle"
	"hoard/sync/state"
)

// claimedFile is a file that is about to be replaced or removed. It was as expected when it was
// claimed. Nothing stops a program from changing it afterwards, but isIntact finds that out.
type claimedFile struct {
	handle.Lease

	parent   handle.Dir
	name     string
	expected state.Stamp
}

// claimExpected claims the file at path, which lies in parent. It returns state.ErrInUse if the file
// is busy, and state.ErrChanged if it is not as expected. The caller must release the claim.
func (r *reader) claimExpected(
	parent handle.Dir, path string, expected state.Stamp, rule handle.Exclusion,
) (claimedFile, error) {
	// The lease comes before the check, so that a program cannot open the file unseen between them.
	taken, err := r.leaseFile(parent, path, rule)
	if err != nil {
		return claimedFile{}, err
	}

	name := tree.Base(path)
	found, err := parent.Stat(name)
	if err == nil && (!found.IsFile() || found.Stamp != expected) {
		err = state.ErrChanged
	}
	if err != nil {
		taken.Release()
		return claimedFile{}, err
	}

	return claimedFile{
		Lease:    taken,
		parent:   parent,
		name:     name,
		expected: expected,
	}, nil
}

func (r *reader) leaseFile(parent handle.Dir, path string, rule handle.Exclusion) (handle.Lease, error) {
	open := func() (*os.File, error) { return r.openToRead(parent, tree.Base(path), path) }
	taken, err := handle.TakeLease(parent, tree.Base(path), open, rule)
	if errors.Is(err, handle.ErrSymlink) {
		// No program can have a link open.
		return handle.Lease{}, nil
	}
	return taken, err
}

// isIntact reports whether a file that was renamed away from the claimed path is the expected one,
// and nobody has tried to open it since the claim.
func (c claimedFile) isIntact(moved state.Stamp) bool {
	// The rename itself moves the change time, so that says nothing.
	moved.ChangeTime = c.expected.ChangeTime
	return moved == c.expected && !c.Contested()
}

// InUse implements state.Local. A file that cannot be opened is not known to be in use.
func (r *reader) InUse(path string) bool {
	return r.isBusy(path, handle.ExcludeEveryone)
}

// OpenForWriting implements state.Local. The kernel counts a writable shared mapping as a writer for
// as long as it lasts, even after its descriptor is closed. On overlayfs it does not, as the mapping is
// of the file in the layer beneath.
func (r *reader) OpenForWriting(path string) bool {
	return r.isBusy(path, handle.ExcludeWriters)
}

func (r *reader) isBusy(path string, rule handle.Exclusion) bool {
	err := r.root.inParent(path, func(parent handle.Dir, _ string) error {
		taken, err := r.leaseFile(parent, path, rule)
		if err != nil {
			return err
		}
		taken.Release()
		return nil
	})
	return errors.Is(err, state.ErrInUse)
}
