package schedule

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"hoard/sync/local/ownfile"
)

// signature is in a comment in every file that this package writes. Only such a file may be replaced or
// removed, so the words must never change.
const signature = "Written by hoard schedule"

func isSigned(content []byte) bool {
	return bytes.Contains(content, []byte(signature))
}

// writePieces writes each piece to its file. If any of the files may be someone else's, it writes none.
func writePieces(pieces []Piece) error {
	for _, piece := range pieces {
		if err := checkReplaceable(piece.Where); err != nil {
			return err
		}
	}
	for _, piece := range pieces {
		if err := ownfile.WriteFile(piece.Where, []byte(piece.Content)); err != nil {
			return err
		}
	}
	return nil
}

// checkReplaceable returns an error unless the file is absent or has the signature.
func checkReplaceable(path string) error {
	content, err := os.ReadFile(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		// Writing renames a new file into place, which would succeed even over an unreadable one.
		return fmt.Errorf("cannot tell whether %s is hoard's: %w", path, err)
	case !isSigned(content):
		return fmt.Errorf("%s exists and is not hoard's; move it away first", path)
	default:
		return nil
	}
}

// readPieces returns those of the named files in a folder that have the signature. A file that cannot be
// read is not known to be ours, so it is left out, and is therefore never removed.
func readPieces(dir string, names ...string) []Piece {
	var pieces []Piece
	for _, name := range names {
		path := filepath.Join(dir, name)
		content, err := os.ReadFile(path)
		if err == nil && isSigned(content) {
			pieces = append(pieces, Piece{Where: path, Content: string(content)})
		}
	}
	return pieces
}
