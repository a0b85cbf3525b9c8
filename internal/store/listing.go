package store

import (
	"hash/crc32"
	"io/fs"
	"maps"
	"slices"

	"github.com/dgraph-io/badger/v4"

	"hoard/internal/wire"
	"hoard/sync/state"
)

const listingBlob = "listing"

// entryKind says what follows the path in an entry of a stored listing.
type entryKind int

// The kinds of entry. Their values are stored.
const (
	fileEntry entryKind = iota
	folderEntry
	opaqueEntry
	spellingEntry
	countEntry // the number of files; it comes first, so that reading them allocates once

	entryKindCount = int(countEntry) + 1
)

const (
	// meanChunkEntries is how many entries a chunk has on average. It keeps a
	// chunk of typical paths well under maxChunkSize.
	meanChunkEntries = 1024

	// maxListedFiles is far beyond any real listing. A stored count above it is damage.
	maxListedFiles = 1 << 28
)

// SaveListing implements state.Store.
func (b *baseline) SaveListing(listing state.Listing) error {
	chunks := encodeListing(listing)
	return b.db.withDB(func(db *badger.DB) error { return b.db.saveBlob(db, listingBlob, chunks) })
}

// Listing returns the remote as it was last listed.
func (b *baseline) Listing() (state.Listing, error) {
	return read(b.db, readListing)
}

// listingWriter cuts chunks at paths that are picked by their hash. The cuts then stay where they
// are as files come and go, so that one new file changes one chunk.
type listingWriter struct {
	wire.Writer
	chunks [][]byte
}

// beginEntry writes what every entry starts with. No entry is split between chunks.
func (w *listingWriter) beginEntry(kind entryKind, path string) {
	if len(w.Bytes) > maxChunkSize || startsChunk(path) {
		w.endChunk()
	}
	w.Len(int(kind))
	w.Text(path)
}

func startsChunk(path string) bool {
	return crc32.ChecksumIEEE([]byte(path))%meanChunkEntries == 0
}

// endChunk makes a chunk of what has been written since the last, if anything has.
func (w *listingWriter) endChunk() {
	if len(w.Bytes) == 0 {
		return
	}
	w.chunks = append(w.chunks, slices.Clone(w.Bytes))
	w.Bytes = w.Bytes[:0]
}

func encodeListing(listing state.Listing) [][]byte {
	var w listingWriter

	// The count changes with every new file, so it has a small chunk to itself.
	w.beginEntry(countEntry, "")
	w.Len(len(listing.Files))
	w.endChunk()

	for i := range listing.Files {
		file := &listing.Files[i]
		w.beginEntry(fileEntry, file.Path)
		w.Text(file.Name)
		writeVersion(&w.Writer, file.Version)
		w.Int(int64(file.Mode))
		w.Int(file.FirstSeen)
	}
	for _, folder := range listing.Folders {
		w.beginEntry(folderEntry, folder)
	}
	for _, opaque := range listing.Opaque {
		w.beginEntry(opaqueEntry, opaque.Path)
		w.Len(int(opaque.Cause))
		w.Text(opaque.Detail)
	}
	// They are sorted so that an unchanged listing gives the same chunks.
	for _, path := range slices.Sorted(maps.Keys(listing.Spelling)) {
		w.beginEntry(spellingEntry, path)
		w.Text(listing.Spelling[path])
	}

	w.endChunk()
	return w.chunks
}

func readListing(txn *badger.Txn) (state.Listing, error) {
	var listing state.Listing
	err := readBlob(txn, listingBlob, func(chunk []byte) error {
		r := wire.NewReader(chunk)
		for r.More() {
			readEntry(r, &listing)
		}
		return r.Err()
	})
	return listing, err
}

// readEntry adds the next entry to listing. A fault shows in r.Err.
func readEntry(r *wire.Reader, listing *state.Listing) {
	kind := entryKind(r.Index(entryKindCount))
	path := r.Text()

	switch kind {
	case countEntry:
		listing.Files = make([]state.RemoteFile, 0, r.Index(maxListedFiles))
	case fileEntry:
		file := state.RemoteFile{Path: path}
		file.Name = r.Text()
		file.Version = readVersion(r)
		file.Mode = fs.FileMode(r.Int())
		file.FirstSeen = r.Int()
		listing.Files = append(listing.Files, file)
	case folderEntry:
		listing.Folders = append(listing.Folders, path)
	case opaqueEntry:
		opaque := state.Opaque{Path: path}
		opaque.Cause = state.Cause(r.Int())
		opaque.Detail = r.Text()
		listing.Opaque = append(listing.Opaque, opaque)
	case spellingEntry:
		if listing.Spelling == nil {
			listing.Spelling = map[string]string{}
		}
		listing.Spelling[path] = r.Text()
	}
}
