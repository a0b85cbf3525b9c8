package local

import (
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"hoard/internal/tree"
	"hoard/sync/state"
)

const (
	// stagingFolder lies inside the hoard, so that a staged file can be renamed into place.
	stagingFolder = tree.Reserved + "/staging"

	// resumablePrefix starts the name of a staged file that has a key.
	resumablePrefix = "partial-"

	// resumableLife is how long an interrupted download waits to be resumed. A week is a judgement:
	// it covers a trip, and the bytes can always be fetched again.
	resumableLife = 7 * 24 * time.Hour

	// abandonedAfter is how long a file with no key must lie untouched before it is taken for the
	// remains of a crash. It cannot be zero, as a mount may be staging while a sync sweeps.
	abandonedAfter = 10 * time.Minute

	// ownerReadWrite is the permission needed to go on writing a staged file.
	ownerReadWrite fs.FileMode = 0o600
)

// Staged implements state.Staged. Its name has a fixed length, whatever the file will be called.
// One goroutine at a time may write to it.
type Staged struct {
	folder *Folder
	dir    dir // the staging folder, which belongs to folder
	name   string
	file   *os.File // nil once sealed or released

	size      int64 // bytes written, including those of earlier runs
	reserved  int64 // bytes set aside and not yet written
	resumable bool  // its bytes outlive Release
	isLink    bool
	gone      bool // it was installed or removed, so its name is no longer ours to unlink
}

// Stage implements state.Local.
func (f *Folder) Stage(key string, size int64) (state.Staged, error) {
	staging, err := f.staging()
	if err != nil {
		return nil, markNoSpace(err)
	}

	s := &Staged{
		folder:    f,
		dir:       staging,
		name:      stagedName(key),
		resumable: key != "",
	}
	if s.resumable {
		if err := s.resume(size); err != nil {
			return nil, markNoSpace(err)
		}
	}

	s.reserved = size - s.size
	if err := f.reserve(s.reserved); err != nil {
		return nil, err
	}

	s.file, err = staging.open(s.name, os.O_RDWR|os.O_CREATE)
	if err != nil {
		s.Release()
		return nil, markNoSpace(err)
	}
	return s, nil
}

// openStaging makes and opens the staging folder, which then stays open until Close.
func (f *Folder) openStaging() (dir, error) {
	staging, err := f.makeDir(stagingFolder)
	if err != nil {
		return noDir, err
	}
	f.openedStaging.Store(&staging)
	return staging, nil
}

// stagedName returns the same name for the same key in every run, and a random one for no key.
func stagedName(key string) string {
	if key == "" {
		return rand.Text()
	}
	// Twelve bytes of the digest keep the name short, and are enough that no two keys share one.
	const digestBytes = 12
	digest := sha256.Sum256([]byte(key))
	return fmt.Sprintf("%s%x", resumablePrefix, digest[:digestBytes])
}

// resume takes over the bytes that an earlier run left under this name. It starts afresh if there
// are more than fullSize of them, or if that run sealed the file with a mode that forbids writing.
func (s *Staged) resume(fullSize int64) error {
	kept, err := s.dir.stat(s.name)
	if err != nil {
		return nil //nolint:nilerr // There is nothing to resume, and opening reports any other fault.
	}

	writable := kept.mode&ownerReadWrite == ownerReadWrite
	if kept.stamp.Size <= fullSize && writable {
		s.size = kept.stamp.Size
		return nil
	}

	// Writing over a longer file would leave its tail behind the new content.
	if err := s.dir.unlink(s.name); err != nil && !isMissing(err) {
		return fmt.Errorf("removing an unusable partial download: %w", err)
	}
	return nil
}

// Write appends to the file, and leaves holes for its zeros.
func (s *Staged) Write(p []byte) (int, error) {
	if err := appendSparsely(s.file, s.size, p); err != nil {
		return 0, markNoSpace(err)
	}
	s.size += int64(len(p))

	// The disk's free space accounts for these bytes from here on.
	s.unreserve(min(int64(len(p)), s.reserved))
	return len(p), nil
}

func (s *Staged) unreserve(size int64) {
	s.reserved -= size
	s.folder.reserved.Add(-size)
}

// ReadAt reads what has been written, until the file is sealed.
func (s *Staged) ReadAt(p []byte, offset int64) (int, error) {
	return s.file.ReadAt(p, offset)
}

// Reader opens the content anew. It stays readable whatever then becomes of the staged file.
func (s *Staged) Reader() (*os.File, error) {
	return s.dir.open(s.name, os.O_RDONLY)
}

// Size implements state.Staged.
func (s *Staged) Size() int64 {
	return s.size
}

// Reset implements state.Staged.
func (s *Staged) Reset() error {
	s.size = 0
	return s.file.Truncate(0)
}

// Seal implements state.Staged.
func (s *Staged) Seal(mode fs.FileMode, modTime time.Time) error {
	if mode&fs.ModeSymlink != 0 {
		return s.sealAsLink(modTime)
	}

	// A file system that keeps no modes or times is no reason to fail. Install reports what it kept.
	if mode != 0 {
		_ = s.file.Chmod(mode.Perm())
	}
	if !modTime.IsZero() {
		_ = s.dir.setModTimeOfOpen(s.file, s.name, modTime)
	}

	// Where files can be flushed together, FlushStaged does it for less.
	var syncErr error
	if !s.folder.canFlushAll {
		syncErr = s.file.Sync()
	}
	closeErr := s.file.Close()
	s.file = nil
	return markNoSpace(errors.Join(syncErr, closeErr))
}

// Release implements state.Staged. It may be called more than once, and after Install.
func (s *Staged) Release() {
	s.unreserve(s.reserved)
	if s.file != nil {
		_ = s.file.Close() // An unsealed file is never installed as it stands.
		s.file = nil
	}

	worthKeeping := s.resumable && s.size > 0
	if !s.gone && !worthKeeping {
		_ = s.dir.unlink(s.name) // SweepStaging takes what this leaves.
		s.gone = true
	}
}

// Discard implements state.Staged.
func (s *Staged) Discard() {
	s.resumable = false
	s.Release()
}

// Park leaves a sealed file in staging after its release, and describes it by its path there. It is for
// a folder that serves as a remote, where an upload may be given its name by a later call.
func (f *Folder) Park(file state.Staged) (state.LocalFile, error) {
	staged := asStaged(file)
	parked, err := f.Stat(tree.Join(stagingFolder, staged.name))
	staged.gone = err == nil
	return parked, err
}

// Unpark returns the file that Park left at path, ready to be installed. It needs no release.
func (f *Folder) Unpark(path string) (state.Staged, error) {
	if !isSafe(path) || tree.Parent(path) != stagingFolder {
		return nil, fmt.Errorf("%q is not a staged file", path)
	}
	staging, err := f.staging()
	if err != nil {
		return nil, err
	}
	return &Staged{
		folder: f,
		dir:    staging,
		name:   tree.Base(path),
	}, nil
}

// asStaged recovers what Stage returned. Passing a Folder any other state.Staged is a bug.
func asStaged(file state.Staged) *Staged {
	return file.(*Staged)
}
