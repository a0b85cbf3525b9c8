package ownfile

import (
	"errors"
	"os"

	"hoard/sync/local/handle"
)

// FlushMapped makes durable what this process has written to some files through mappings of them. It passes over a file
// that has gone.
func FlushMapped(paths []string) error {
	if err := writeBackMappings(); err != nil {
		return handle.MarkNoSpace(err)
	}
	for _, path := range paths {
		if err := flushByName(path); err != nil && !handle.IsMissing(err) {
			return handle.MarkNoSpace(err)
		}
	}
	return nil
}

// flushByName relies on File.Sync, which is FlushFileBuffers on Windows and F_FULLFSYNC on macOS.
func flushByName(path string) error {
	file, err := handle.OpenShared(path, os.O_RDWR)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}
