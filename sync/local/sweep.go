package local

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"path/filepath"
	"strings"
	"time"
)

// scratchFolder returns a new path in staging, for a folder that is being assembled or deleted.
func scratchFolder() string {
	return stagingFolder + "/" + rand.Text()
}

// SweepStaging removes what crashes left behind, and downloads that nobody came back to resume. It
// reports no errors, as whatever it misses only takes up room until the next sweep.
func (f *Folder) SweepStaging(now time.Time) {
	staging, err := f.top.walk(stagingFolder)
	if err != nil {
		return
	}
	defer staging.close()

	names, _ := staging.names()
	for _, name := range names {
		found, err := staging.stat(name)
		if err != nil || !isAbandoned(name, found, now) {
			continue
		}
		if found.kind != directory {
			_ = staging.unlink(name)
			continue
		}

		// If a run is still assembling the folder, it must fail rather than install what is left of it.
		condemned := rand.Text()
		if err := staging.rename(name, staging, condemned, renameNoReplace); err == nil {
			_ = removeTree(staging, condemned)
		}
	}
}

func isAbandoned(name string, found info, now time.Time) bool {
	life := abandonedAfter
	if strings.HasPrefix(name, resumablePrefix) {
		life = resumableLife
	}
	// Seal sets the modification time back, so that alone would make a fresh file look old.
	touched := time.Unix(0, max(found.stamp.ChangeTime, found.stamp.ModTime))
	return now.Sub(touched) > life
}

// RemoveAll is removeTree for a folder of hoard's own, by its full path. Unlike os.RemoveAll, it enters no mount.
func RemoveAll(path string) error {
	parent, err := openTop(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer parent.close()

	if err := removeTree(parent, filepath.Base(path)); err != nil {
		return &fs.PathError{Op: "remove", Path: path, Err: err}
	}
	return nil
}

// removeTree deletes an entry for good, with all that is in it. It follows no link and enters no mount,
// and goes on past what it cannot delete.
func removeTree(parent dir, name string) error {
	found, err := parent.stat(name)
	if err != nil {
		return err
	}
	if found.kind != directory {
		return parent.unlink(name)
	}

	if err := emptyFolder(parent, name); err != nil {
		return err
	}
	return parent.rmdir(name)
}

func emptyFolder(parent dir, name string) error {
	folder, err := parent.walk(name)
	if err != nil {
		return err
	}
	defer folder.close()

	if onDifferentDevices(parent, folder) {
		return errors.New("another file system is mounted in it")
	}
	names, err := folder.names()
	for _, child := range names {
		err = errors.Join(err, removeTree(folder, child))
	}
	return err
}
