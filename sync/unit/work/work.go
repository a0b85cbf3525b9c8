// Package work tells a person's work in a repository or database from its program's housekeeping.
//
// Programs change their files when they only read: git status rewrites the index, git gc repacks, and the
// last reader of a SQLite database folds the journal into it. Each function here gives a digest that such
// changes leave alone, and that any real edit changes. Where it cannot be sure, the digest changes, so a
// mistake costs a needless conflict and never an edit.
//
// The package is pure. It reads files only through the Files that it is given.
package work

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"io"
	"strings"
)

// Digest is a SHA-256.
type Digest = [sha256.Size]byte

// ErrUnknownFormat means that the files are not of a kind or version whose housekeeping is understood.
var ErrUnknownFormat = errors.New("the format is not known")

// maxMetadata is the largest index or list of references that is read into memory. The index of a checkout
// of a million files is about half of it.
const maxMetadata = 256 << 20

// Files is one version of a unit. A repository's files are named by their paths inside its folder. A
// database is named by the empty string, and its journals by their suffixes.
type Files interface {
	// Names returns every file's name, sorted.
	Names() []string
	Open(name string) (io.ReadSeekCloser, error)
	// Sum returns the digest of a file's content, which the caller often knows without reading it.
	Sum(name string) (Digest, error)
}

func readAll(files Files, name string) ([]byte, error) {
	file, err := files.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()

	content, err := io.ReadAll(io.LimitReader(file, maxMetadata+1))
	if err != nil {
		return nil, err
	}
	if len(content) > maxMetadata {
		return nil, fmt.Errorf("%s is too large: %w", name, ErrUnknownFormat)
	}
	return content, nil
}

// hasAnyPrefix reports whether name starts with one of the prefixes.
func hasAnyPrefix(name string, prefixes ...string) bool {
	for _, prefix := range prefixes {
		if strings.HasPrefix(name, prefix) {
			return true
		}
	}
	return false
}

// digester hashes a sequence of fields, in a way that keeps their boundaries.
type digester struct {
	hash hash.Hash
}

func newDigester() digester {
	return digester{hash: sha256.New()}
}

func (d digester) add(fields ...[]byte) {
	for _, field := range fields {
		d.hash.Write(binary.AppendUvarint(nil, uint64(len(field))))
		d.hash.Write(field)
	}
}

// addFile adds a file whose every byte counts as work.
func (d digester) addFile(files Files, name string) error {
	sum, err := files.Sum(name)
	if err != nil {
		return err
	}
	d.add([]byte(name), sum[:])
	return nil
}

func (d digester) sum() Digest {
	return Digest(d.hash.Sum(nil))
}
