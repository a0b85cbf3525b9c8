package work

import (
	"bytes"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
)

// The layout of git's index, from git's gitformat-index page.
const (
	indexSignature  = "DIRC"
	indexHeaderSize = 12

	// An entry starts with what git last saw of the file on disk, which a mere look refreshes. Of those
	// bytes only the mode is staged.
	entryStatSize   = 40
	entryModeOffset = 24

	extendedFlag = 0x4000 // two more bytes of flags follow

	// Before version 4, entries are padded to a multiple of eight bytes. From then on, a name is given by
	// how it differs from the one before.
	entryAlignment       = 8
	oldestIndexVersion   = 2
	compressedIndexSince = 4

	// An index that is split keeps its deletions in this extension. The other extensions are caches.
	splitIndexExtension = "link"
)

var errBadIndex = fmt.Errorf("reading git's index: %w", ErrUnknownFormat)

// addIndex adds what an index has staged: the name, mode, object and flags of each entry.
func addIndex(d digester, files Files, name string) error {
	content, err := readAll(files, name)
	if err != nil {
		return err
	}
	d.add([]byte(name))
	link, err := walkIndex(content, d.add)
	if link != nil {
		d.add(link)
	}
	return err
}

// TrackedByGit returns the paths in an index. A submodule, or a folder that a sparse checkout leaves out, is one path.
func TrackedByGit(index []byte) ([]string, error) {
	var paths []string
	link, err := walkIndex(index, func(fields ...[]byte) { paths = append(paths, string(fields[0])) })
	if err != nil || link != nil {
		// A split index holds only what has changed since the shared one was written.
		return nil, errBadIndex
	}
	return paths, nil
}

// walkIndex gives visit the name, mode, object and flags of each entry. It returns the extension of a split index, or nil.
func walkIndex(content []byte, visit func(fields ...[]byte)) (link []byte, err error) {
	hashSize := indexHashSize(content)
	if len(content) < indexHeaderSize+hashSize || !bytes.HasPrefix(content, []byte(indexSignature)) {
		return nil, errBadIndex
	}

	r := indexReader{rest: content[len(indexSignature) : len(content)-hashSize], hashSize: hashSize}
	r.version = r.uint32()
	count := r.uint32()
	if r.version < oldestIndexVersion || r.version > compressedIndexSince {
		return nil, errBadIndex
	}

	for i := uint32(0); i < count && !r.failed; i++ {
		r.readEntry(visit)
	}
	for len(r.rest) > 0 && !r.failed {
		signature := r.take(len(splitIndexExtension))
		data := r.take(int(r.uint32()))
		if string(signature) == splitIndexExtension {
			link = data
		}
	}
	if r.failed {
		return nil, errBadIndex
	}
	return link, nil
}

// indexHashSize tells a SHA-256 repository from a SHA-1 one by the checksum that ends its index. Git can be
// set to leave that as zeros, and then the usual kind is assumed; if that is wrong the entries do not parse.
func indexHashSize(content []byte) int {
	body := len(content) - sha256.Size
	if body > 0 && sha256.Sum256(content[:body]) == Digest(content[body:]) {
		return sha256.Size
	}
	return sha1.Size
}

// indexReader consumes an index. Once it runs past the end it gives zeros, and failed is set.
type indexReader struct {
	rest     []byte
	version  uint32
	hashSize int
	lastName []byte
	failed   bool
}

func (r *indexReader) take(n int) []byte {
	if n < 0 || n > len(r.rest) {
		r.failed = true
		return make([]byte, entryStatSize) // as long as the longest field that is looked into
	}
	taken := r.rest[:n]
	r.rest = r.rest[n:]
	return taken
}

func (r *indexReader) uint32() uint32 {
	return binary.BigEndian.Uint32(r.take(4))
}

// text takes bytes up to a NUL, and the NUL.
func (r *indexReader) text() []byte {
	text := r.take(bytes.IndexByte(r.rest, 0))
	r.take(1)
	return text
}

// offset takes a number in git's variable-length form: seven bits a byte, the highest first.
func (r *indexReader) offset() int {
	const more = 0x80
	b := r.take(1)[0]
	value := int(b &^ more)
	for b&more != 0 && value <= len(r.lastName) {
		b = r.take(1)[0]
		value = (value+1)<<7 | int(b&^more)
	}
	return value
}

func (r *indexReader) readEntry(visit func(fields ...[]byte)) {
	before := len(r.rest)
	mode := r.take(entryStatSize)[entryModeOffset:][:4]
	object := r.take(r.hashSize)
	flags := r.take(2)
	var extendedFlags []byte
	if binary.BigEndian.Uint16(flags)&extendedFlag != 0 {
		extendedFlags = r.take(2)
	}

	if r.version < compressedIndexSince {
		r.lastName = r.text()
		size := before - len(r.rest)
		r.take((entryAlignment - size%entryAlignment) % entryAlignment)
	} else {
		shared := len(r.lastName) - r.offset()
		if shared < 0 {
			r.failed = true
			return
		}
		r.lastName = slices.Concat(r.lastName[:shared], r.text())
	}
	visit(r.lastName, mode, object, flags, extendedFlags)
}
