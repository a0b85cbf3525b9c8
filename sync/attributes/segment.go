package attributes

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"

	"hoard/internal/wire"
)

const (
	// segmentFormat starts each segment. A release that finds another skips the segment, and never removes it.
	segmentFormat = "hoard attributes 1"

	// MaxSegmentSize bounds a segment, packed or not. It has room for several million entries.
	MaxSegmentSize = 512 << 20
)

var errUnknownFormat = errors.New("it is not a segment that this release can read")

// Encode returns a segment. The checksum of its compression shows whether it has arrived whole.
func Encode(entries []Entry) []byte {
	sorted := slices.SortedFunc(slices.Values(entries), func(a, b Entry) int { return strings.Compare(a.Path, b.Path) })

	var w wire.Writer
	w.Text(segmentFormat)
	for _, entry := range sorted {
		w.Text(entry.Path)
		w.Int(entry.Size)
		w.Int(int64(entry.Fingerprint))
		w.Int(int64(entry.Mode))
		w.Int(entry.ModTime)
		w.Int(entry.Sequence)
		w.Int(entry.Written)
	}

	// Writing to memory cannot fail.
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, _ = packer.Write(w.Bytes)
	_ = packer.Close()
	return packed.Bytes()
}

// Decode reads a segment. Modes come back without setuid and the like, whatever the segment says.
func Decode(segment []byte) ([]Entry, error) {
	unpacker, err := gzip.NewReader(bytes.NewReader(segment))
	if err != nil {
		return nil, err
	}
	content, err := io.ReadAll(io.LimitReader(unpacker, MaxSegmentSize+1))
	if err != nil {
		return nil, err
	}
	if len(content) > MaxSegmentSize {
		return nil, fmt.Errorf("it is larger than %d bytes", MaxSegmentSize)
	}

	r := wire.NewReader(content)
	if r.Text() != segmentFormat {
		return nil, errUnknownFormat
	}
	var entries []Entry
	for r.More() {
		var entry Entry
		entry.Path = r.Text()
		entry.Size = r.Int()
		entry.Fingerprint = Fingerprint(r.Int())
		entry.Mode = fs.FileMode(r.Int()).Perm()
		entry.ModTime = r.Int()
		entry.Sequence = r.Int()
		entry.Written = r.Int()
		entries = append(entries, entry)
	}
	return entries, r.Err()
}
