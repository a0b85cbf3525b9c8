package local

import (
	"errors"
	"os"
)

// FlushMapped makes durable what this process has written to some files through mappings of them. It passes over a file
// that has gone.
func FlushMapped(paths []string) error {
	if err := writeBackMappings(); err != nil {
		return markNoSpace(err)
	}
	for _, path := range paths {
		if err := flushByName(path); err != nil && !isMissing(err) {
			return markNoSpace(err)
		}
	}
	return nil
}

// flushByName relies on File.Sync, which is FlushFileBuffers on Windows and F_FULLFSYNC on macOS.
func flushByName(path string) error {
	file, err := openShared(path, os.O_RDWR)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}
