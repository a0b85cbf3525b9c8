package localfs

import (
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"syscall"
	"time"

	"github.com/dustin/go-humanize"

	"hoard/internal/tree"
	hsync "hoard/sync"
)

const (
	stagingFolder = tree.Reserved + "/staging"
	partialPrefix = "partial-"
	partialLife   = 7 * 24 * time.Hour
	// abandonedAfter is how long an unkeyed file must lie untouched before it is taken for the
	// remains of a crash. A mount may be staging while a sync sweeps.
	abandonedAfter = 10 * time.Minute
	// fewFlushes is how many files are cheaper to flush one by one than with their whole file system.
	fewFlushes = 16
)

// Staged implements hsync.Staged. Its name has a fixed length, whatever the file will be called.
type Staged struct {
	folder   *Folder
	dir      dir
	name     string
	file     *os.File
	size     int64
	reserved int64
	keyed    bool
	gone     bool
}

// Stage implements hsync.Local.
func (f *Folder) Stage(key string, size int64) (hsync.Staged, error) {
	staging, err := f.staging()
	if err != nil {
		return nil, noSpace(err)
	}
	s := &Staged{folder: f, dir: staging, name: rand.Text(), keyed: key != ""}
	if s.keyed {
		s.name = fmt.Sprintf("%s%.12x", partialPrefix, sha256.Sum256([]byte(key)))
		if kept, err := staging.stat(s.name); err == nil && kept.stamp.Size <= size && kept.mode&0o600 == 0o600 {
			s.size = kept.stamp.Size
		} else if err == nil {
			_ = staging.unlink(s.name)
		}
	}
	s.reserved = size - s.size
	if err := f.reserve(s.reserved); err != nil {
		return nil, err
	}
	if s.file, err = staging.open(s.name, os.O_RDWR|os.O_CREATE); err != nil {
		s.Release()
		return nil, noSpace(err)
	}
	return s, nil
}

func (f *Folder) reserve(size int64) error {
	space, err := f.top.space()
	if wanted := f.reserved.Add(size); err == nil && space.Total > 0 && space.Free-wanted < f.Floor {
		f.reserved.Add(-size)
		return fmt.Errorf("%w: %s is free, %s more is needed, and %s must stay free; free some space, empty the trash, or lower the quota",
			hsync.ErrNoSpace, humanize.Bytes(uint64(space.Free)), humanize.Bytes(uint64(wanted)), humanize.Bytes(uint64(f.Floor)))
	}
	return nil
}

func noSpace(err error) error {
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		return fmt.Errorf("%w; free some space and run again: %w", hsync.ErrNoSpace, err)
	}
	return err
}

func (s *Staged) Write(p []byte) (int, error) {
	n, err := s.file.WriteAt(p, s.size)
	s.size += int64(n)
	s.unreserve(min(int64(n), s.reserved))
	return n, noSpace(err)
}

func (s *Staged) unreserve(size int64) {
	s.reserved -= size
	s.folder.reserved.Add(-size)
}

// ReadAt reads what has been written, until the file is sealed.
func (s *Staged) ReadAt(p []byte, offset int64) (int, error) { return s.file.ReadAt(p, offset) }

// Reader opens the content anew. It stays readable whatever then becomes of the staged file.
func (s *Staged) Reader() (*os.File, error) { return s.dir.open(s.name, os.O_RDONLY) }

// Size implements hsync.Staged.
func (s *Staged) Size() int64 { return s.size }

// Reset implements hsync.Staged.
func (s *Staged) Reset() error {
	s.size = 0
	return s.file.Truncate(0)
}

// Seal implements hsync.Staged. A file system that keeps no modes or times is no reason to fail.
func (s *Staged) Seal(mode fs.FileMode, modTime time.Time) (err error) {
	if mode != 0 {
		_ = s.file.Chmod(mode.Perm())
	}
	if !modTime.IsZero() {
		_ = s.dir.setTime(s.name, modTime)
	}
	if !s.folder.groupFlush {
		err = s.file.Sync()
	}
	err = errors.Join(err, s.file.Close())
	s.file = nil
	return noSpace(err)
}

// Release implements hsync.Staged.
func (s *Staged) Release() {
	if s.unreserve(s.reserved); s.file != nil {
		_ = s.file.Close()
		s.file = nil
	}
	if !s.gone && (!s.keyed || s.size == 0) {
		_ = s.dir.unlink(s.name)
		s.gone = true
	}
}

// Discard implements hsync.Staged.
func (s *Staged) Discard() {
	s.keyed = false
	s.Release()
}

func own(file hsync.Staged) *Staged {
	staged, _ := file.(*Staged)
	return staged
}

// FlushStaged implements hsync.Local.
func (f *Folder) FlushStaged(files []hsync.Staged) error {
	if !f.groupFlush {
		return nil // Seal did it
	}
	if len(files) > fewFlushes {
		return noSpace(f.top.flushAll())
	}
	for _, file := range files {
		reader, err := own(file).Reader()
		if err != nil {
			return noSpace(f.top.flushAll())
		}
		if err := errors.Join(reader.Sync(), reader.Close()); err != nil {
			return noSpace(err)
		}
	}
	return nil
}

// FlushNames implements hsync.Local. The folders above are flushed too, since they may be new.
func (f *Folder) FlushNames(paths []string) error {
	folders := tree.Set{}
	for _, path := range paths {
		folders[""] = true
		for folder := range tree.Lineage(tree.Parent(path)) {
			folders[folder] = true
		}
	}
	if f.groupFlush && len(folders) > fewFlushes {
		return noSpace(f.top.flushAll())
	}
	for folder := range folders {
		d, err := f.top.walk(folder)
		if missing(err) {
			continue
		} else if err != nil {
			return err
		}
		err = d.flush()
		if d.close(); err != nil {
			return noSpace(err)
		}
	}
	return nil
}

// SweepStaging removes what crashes left behind, and downloads that nobody came back to resume.
func (f *Folder) SweepStaging(now time.Time) {
	staging, err := f.top.walk(stagingFolder)
	if err != nil {
		return
	}
	defer staging.close()
	names, _ := staging.names()
	for _, name := range names {
		found, err := staging.stat(name)
		if err != nil {
			continue
		}
		idle := now.Sub(time.Unix(0, max(found.stamp.ChangeTime, found.stamp.ModTime)))
		if idle > partialLife || !strings.HasPrefix(name, partialPrefix) && idle > abandonedAfter {
			_ = staging.unlink(name)
		}
	}
}
