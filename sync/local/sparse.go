package local

import (
	"bytes"
	"os"
)

// holeSize is the block of most file systems, and so the smallest hole that saves room.
const holeSize = 4096

var zeroBlock [holeSize]byte

// appendSparsely writes content at the end of a file of the given size, and leaves a hole for each block of zeros.
func appendSparsely(file *os.File, size int64, content []byte) error {
	// content[:written] is in the file or in a hole, and content[written:at] is data that waits to be written together.
	written := 0
	for at := 0; at < len(content); {
		untilBoundary := holeSize - int((size+int64(at))%holeSize)
		end := min(at+untilBoundary, len(content))

		if bytes.Equal(content[at:end], zeroBlock[:end-at]) {
			if _, err := file.WriteAt(content[written:at], size+int64(written)); err != nil {
				return err
			}
			written = end
		}
		at = end
	}

	if written == len(content) {
		return file.Truncate(size + int64(len(content)))
	}
	_, err := file.WriteAt(content[written:], size+int64(written))
	return err
}
