package local

import (
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"hoard/internal/tree"
	"hoard/sync/local/handle"
	"hoard/sync/state"
)

const (
	// stagingFolder lies inside the hoard, so that a staged file can be renamed into place.
	stagingFolder = tree.Reserved + "/staging"

	// resumablePrefix starts the name of a staged file that has a key.
	resumablePrefix = "partial-"

	// resumableLife is how long an interrupted download waits to be resumed. A week
	// covers a trip, and the bytes can always be fetched again.
	resumableLife = 7 * 24 * time.Hour

	// abandonedAfter is how long a file with no key must lie untouched before it is taken for the
	// remains of a crash. It cannot be zero, as a mount may be staging while a sync sweeps.
	abandonedAfter = 10 * time.Minute

	// ownerReadWrite is the permission needed to go on writing a staged file.
	ownerReadWrite fs.FileMode = 0o600
)

// stager keeps the files that are still being written, and sees that there is room for them.
type stager struct {
	// Floor is the free space, in bytes, that staging must leave on the disk.
	Floor atomic.Int64

	root   *root
	reader *reader

	// reserved is how many bytes staged files have been promised and have not yet written.
	reserved atomic.Int64
	// reserving is locked from checking that there is room until that room is added to reserved.
	reserving sync.Mutex

	// staging opens the staging folder on first use, so that a run that only reads creates nothing. openedStaging is nil
	// until then.
	staging       func() (handle.Dir, error)
	openedStaging atomic.Pointer[handle.Dir]
}

// Staged implements state.Staged. Its name has a fixed length, whatever the file will be called.
// One goroutine at a time may write to it.
type Staged struct {
	stager *stager
	dir    handle.Dir // the staging folder, which belongs to stager
	name   string
	file   *os.File // nil once sealed or released

	size      int64 // bytes written, including those of earlier runs
	reserved  int64 // bytes set aside and not yet written
	resumable bool  // its bytes outlive Release
	isLink    bool
	gone      bool // it was installed or removed, so its name is no longer ours to unlink
}

// Stage implements state.Local.
func (s *stager) Stage(key string, size int64) (state.Staged, error) {
	staging, err := s.staging()
	if err != nil {
		return nil, handle.MarkNoSpace(err)
	}

	staged := &Staged{stager: s, dir: staging, name: stagedName(key), resumable: key != ""}
	if staged.resumable {
		if err := staged.resume(size); err != nil {
			return nil, handle.MarkNoSpace(err)
		}
	}

	staged.reserved = size - staged.size
	if err := s.reserve(staged.reserved); err != nil {
		return nil, err
	}
	staged.file, err = staging.Open(staged.name, os.O_RDWR|os.O_CREATE)
	if err != nil {
		staged.Release()
		return nil, handle.MarkNoSpace(err)
	}
	return staged, nil
}

// openStaging makes and opens the staging folder, which then stays open until Close.
func (s *stager) openStaging() (handle.Dir, error) {
	staging, err := s.root.makeDir(stagingFolder)
	if err != nil {
		return handle.NoDir, err
	}
	s.openedStaging.Store(&staging)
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
	kept, err := s.dir.Stat(s.name)
	if err != nil {
		return nil //nolint:nilerr // There is nothing to resume, and opening reports any other fault.
	}

	writable := kept.Mode&ownerReadWrite == ownerReadWrite
	if kept.Stamp.Size <= fullSize && writable {
		s.size = kept.Stamp.Size
		return nil
	}

	// Writing over a longer file would leave its tail behind the new content.
	if err := s.dir.Unlink(s.name); err != nil && !handle.IsMissing(err) {
		return fmt.Errorf("removing an unusable partial download: %w", err)
	}
	return nil
}

// Write appends to the file, and leaves holes for its zeros.
func (s *Staged) Write(p []byte) (int, error) {
	if err := appendSparsely(s.file, s.size, p); err != nil {
		return 0, handle.MarkNoSpace(err)
	}
	s.size += int64(len(p))

	// The disk's free space accounts for these bytes from here on.
	s.unreserve(min(int64(len(p)), s.reserved))
	return len(p), nil
}

func (s *Staged) unreserve(size int64) {
	s.reserved -= size
	s.stager.reserved.Add(-size)
}

// ReadAt reads what has been written, until the file is sealed.
func (s *Staged) ReadAt(p []byte, offset int64) (int, error) {
	return s.file.ReadAt(p, offset)
}

// Reader opens the content anew. It stays readable whatever then becomes of the staged file.
func (s *Staged) Reader() (*os.File, error) {
	return s.dir.Open(s.name, os.O_RDONLY)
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
		_ = s.dir.SetModTimeOfOpen(s.file, s.name, modTime)
	}

	// Where files can be flushed together, FlushStaged does it for less.
	var syncErr error
	if !s.stager.root.canFlushAll {
		syncErr = s.file.Sync()
	}
	closeErr := s.file.Close()
	s.file = nil
	return handle.MarkNoSpace(errors.Join(syncErr, closeErr))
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
		_ = s.dir.Unlink(s.name) // SweepStaging takes what this leaves.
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
func (s *stager) Park(file state.Staged) (state.LocalFile, error) {
	staged := asStaged(file)
	parked, err := s.reader.Stat(tree.Join(stagingFolder, staged.name))
	staged.gone = err == nil
	return parked, err
}

// Unpark returns the file that Park left at path, ready to be installed. It needs no release.
func (s *stager) Unpark(path string) (state.Staged, error) {
	if !isSafe(path) || tree.Parent(path) != stagingFolder {
		return nil, fmt.Errorf("%q is not a staged file", path)
	}
	staging, err := s.staging()
	if err != nil {
		return nil, err
	}
	return &Staged{
		stager: s,
		dir:    staging,
		name:   tree.Base(path),
	}, nil
}

// asStaged recovers what Stage returned. Passing a Folder any other state.Staged is a bug.
func asStaged(file state.Staged) *Staged {
	return file.(*Staged)
}
