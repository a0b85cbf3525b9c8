//go:build linux || darwin

package local

import "os"

// writeBackMappings has nothing to do, because flushing a file takes in the pages of its mappings.
func writeBackMappings() error { return nil }

func openShared(path string, flags int) (*os.File, error) {
	return os.OpenFile(path, flags, newFileMode)
}
