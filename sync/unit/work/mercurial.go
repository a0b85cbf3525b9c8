package work

import (
	"bytes"
	"encoding/binary"
	"slices"
)

// The layout of the first version of Mercurial's dirstate, from its dirstate internals page. Two parent
// revisions are followed by an entry for each file: a state, then the mode, size and time last seen, and
// the length of the name.
const (
	dirstateParentsSize = 40
	dirstateEntrySize   = 17
	dirstateSizeOffset  = 5
	dirstateNameOffset  = 13

	// This size marks a file that a merge took from the other parent. Any other is only a cache.
	fromOtherParent = -2
)

// Mercurial returns the digest of the work in a .hg folder. It leaves out the caches, and the sizes and times
// that hg status refreshes.
func Mercurial(files Files) (Digest, error) {
	if !slices.Contains(files.Names(), "requires") {
		return Digest{}, ErrUnknownFormat
	}
	d := newDigester()
	for _, name := range files.Names() {
		var err error
		switch {
		case hasAnyPrefix(name, "cache/", "wcache/", "blackbox.log"):
		case hasAnyPrefix(name, ".hg/"):
			// hoard puts one in its copies of a .hg folder.
		case name == "dirstate":
			err = addDirstate(d, files, name)
		default:
			err = d.addFile(files, name)
		}
		if err != nil {
			return Digest{}, err
		}
	}
	return d.sum(), nil
}

// addDirstate adds the parents, and the state of each file. A later version of the format is added whole.
func addDirstate(d digester, files Files, name string) error {
	content, err := readAll(files, name)
	if err != nil {
		return err
	}
	if !isFirstDirstate(content) {
		d.add(content)
		return nil
	}
	entries, err := dirstateEntries(content)
	if err != nil {
		return err
	}

	// Mercurial writes the entries in no fixed order.
	slices.SortFunc(entries, bytes.Compare)
	d.add(content[:dirstateParentsSize])
	d.add(entries...)
	return nil
}

// TrackedByMercurial returns the paths in a dirstate of the first version.
func TrackedByMercurial(dirstate []byte) ([]string, error) {
	if !isFirstDirstate(dirstate) {
		return nil, ErrUnknownFormat
	}
	entries, err := dirstateEntries(dirstate)

	var paths []string
	for _, entry := range entries {
		// The source of a copy follows the name.
		name, _, _ := bytes.Cut(entry[1:], []byte{0})
		paths = append(paths, string(name))
	}
	return paths, err
}

func isFirstDirstate(content []byte) bool {
	return len(content) >= dirstateParentsSize && !bytes.HasPrefix(content, []byte("dirstate-v2"))
}

// dirstateEntries returns each entry as one byte of state, followed by the name.
func dirstateEntries(content []byte) ([][]byte, error) {
	var entries [][]byte
	for rest := content[dirstateParentsSize:]; len(rest) > 0; {
		if len(rest) < dirstateEntrySize {
			return nil, ErrUnknownFormat
		}
		end := dirstateEntrySize + int64(binary.BigEndian.Uint32(rest[dirstateNameOffset:]))
		if end > int64(len(rest)) {
			return nil, ErrUnknownFormat
		}
		state := rest[0]
		if int32(binary.BigEndian.Uint32(rest[dirstateSizeOffset:])) == fromOtherParent {
			state |= 0x80
		}
		entries = append(entries, slices.Concat([]byte{state}, rest[dirstateEntrySize:end]))
		rest = rest[end:]
	}
	return entries, nil
}
