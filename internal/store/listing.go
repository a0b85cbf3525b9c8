package store

import (
	"hash/crc32"
	"io/fs"
	"maps"
	"slices"

	"github.com/dgraph-io/badger/v4"

	"hoard/internal/wire"
	hsync "hoard/sync"
)

const listingBlob = "listing"

// The kinds of entry in a stored listing.
const (
	fileEntry = iota
	folderEntry
	opaqueEntry
	spellingEntry
	countEntry
)

// listingWriter cuts chunks at paths picked by their hash, so that one new file changes one chunk.
type listingWriter struct {
	wire.Writer
	chunks [][]byte
}

func (w *listingWriter) begin(kind int, path string) {
	if len(w.Bytes) > maxChunk || len(w.Bytes) > 0 && crc32.ChecksumIEEE([]byte(path))%1024 == 0 {
		w.cut()
	}
	w.Len(kind)
	w.Text(path)
}

func (w *listingWriter) cut() {
	w.chunks, w.Bytes = append(w.chunks, slices.Clone(w.Bytes)), w.Bytes[:0]
}

// SaveListing implements hsync.Journal.
func (s *Store) SaveListing(listing hsync.Listing) error {
	var w listingWriter
	w.begin(countEntry, "")
	w.Len(len(listing.Files))
	w.cut()
	for i := range listing.Files {
		file := &listing.Files[i]
		w.begin(fileEntry, file.Path)
		w.Text(file.Name)
		writeVersion(&w.Writer, file.Version)
		w.Int(int64(file.Mode))
		w.Int(file.FirstSeen)
	}
	for _, folder := range listing.Folders {
		w.begin(folderEntry, folder)
	}
	for _, opaque := range listing.Opaque {
		w.begin(opaqueEntry, opaque.Path)
		w.Len(int(opaque.Cause))
		w.Text(opaque.Detail)
	}
	for _, path := range slices.Sorted(maps.Keys(listing.Spelling)) {
		w.begin(spellingEntry, path)
		w.Text(listing.Spelling[path])
	}
	if len(w.Bytes) > 0 {
		w.cut()
	}
	return s.with(func(db *badger.DB) error { return s.saveBlob(db, listingBlob, w.chunks) })
}

// Listing returns the remote as it was last listed.
func (s *Store) Listing() (listing hsync.Listing, err error) {
	err = s.read(func(txn *badger.Txn) (err error) {
		listing, err = readListing(txn)
		return err
	})
	return listing, err
}

func readListing(txn *badger.Txn) (listing hsync.Listing, err error) {
	err = readBlob(txn, listingBlob, func(chunk []byte) error {
		r := wire.NewReader(chunk)
		for r.More() {
			switch kind, path := r.Index(countEntry+1), r.Text(); kind {
			case fileEntry:
				listing.Files = append(listing.Files, hsync.RemoteFile{Path: path, Name: r.Text(), Version: readVersion(r), Mode: fs.FileMode(r.Int()), FirstSeen: r.Int()})
			case folderEntry:
				listing.Folders = append(listing.Folders, path)
			case opaqueEntry:
				listing.Opaque = append(listing.Opaque, hsync.Opaque{Path: path, Cause: hsync.Cause(r.Int()), Detail: r.Text()})
			case spellingEntry:
				if listing.Spelling == nil {
					listing.Spelling = map[string]string{}
				}
				listing.Spelling[path] = r.Text()
			case countEntry:
				listing.Files = make([]hsync.RemoteFile, 0, r.Index(1<<28))
			}
		}
		return r.Err()
	})
	return listing, err
}
