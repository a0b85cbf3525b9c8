package store

import (
	"io/fs"

	"hoard/internal/wire"
	"hoard/sync/state"
)

// recordCapacity is room for a typical record, so that encoding one allocates once.
const recordCapacity = 128

// stateCount is how many values state.State has. A stored one beyond them is damage.
const stateCount = int(state.Folder) + 1

// encodeRecord leaves out the path, which is in the key. The fields have no tags, so their order is
// the stored format, and each write here has its read in the same place in decodeRecord.
func encodeRecord(record *state.Record) []byte {
	w := wire.Writer{Bytes: make([]byte, 0, recordCapacity)}
	w.Len(int(record.State))
	writeDigest(&w, &record.Sum)
	writeDigest(&w, &record.Sending)
	writeStamp(&w, record.Local)
	w.Int(int64(record.Mode))
	writeVersion(&w, record.Remote)
	w.Bool(record.RecheckLocal)
	w.Bool(record.RecheckRemote)
	w.Bool(record.MountPoint)

	// A stored record may end here, so the fields below are optional.
	w.Bool(record.WasIgnored)
	writeDigest(&w, &record.Receiving)
	writeAttributes(&w, record.Seen)
	writeAttributes(&w, record.Unsent)
	return w.Bytes
}

func decodeRecord(path string, value []byte) (state.Record, error) {
	r := wire.NewReader(value)
	record := state.Record{Path: path}
	record.State = state.State(r.Index(stateCount))
	record.Sum = readDigest(r)
	record.Sending = readDigest(r)
	record.Local = readStamp(r)
	record.Mode = fs.FileMode(r.Int())
	record.Remote = readVersion(r)
	record.RecheckLocal = r.Bool()
	record.RecheckRemote = r.Bool()
	record.MountPoint = r.Bool()
	if r.More() {
		record.WasIgnored = r.Bool()
		record.Receiving = readDigest(r)
	}
	if r.More() {
		record.Seen = readAttributes(r)
		record.Unsent = readAttributes(r)
	}
	return record, r.Err()
}

func writeAttributes(w *wire.Writer, attributes state.Attributes) {
	w.Int(int64(attributes.Mode))
	w.Int(attributes.ModTime)
}

func readAttributes(r *wire.Reader) state.Attributes {
	mode := fs.FileMode(r.Int())
	return state.Attributes{Mode: mode, ModTime: r.Int()}
}

// writeDigest saves room by writing a digest that is not known as empty text.
func writeDigest(w *wire.Writer, digest *state.Digest) {
	if *digest == (state.Digest{}) {
		w.Text("")
		return
	}
	w.Text(string(digest[:]))
}

func readDigest(r *wire.Reader) state.Digest {
	var digest state.Digest
	copy(digest[:], r.Text())
	return digest
}

func writeStamp(w *wire.Writer, stamp state.Stamp) {
	w.Int(stamp.Size)
	w.Int(stamp.ModTime)
	w.Int(stamp.ChangeTime)
	w.Int(int64(stamp.Inode))
	w.Int(stamp.Born)
}

func readStamp(r *wire.Reader) state.Stamp {
	var stamp state.Stamp
	stamp.Size = r.Int()
	stamp.ModTime = r.Int()
	stamp.ChangeTime = r.Int()
	stamp.Inode = uint64(r.Int())
	stamp.Born = r.Int()
	return stamp
}

func writeVersion(w *wire.Writer, version state.Version) {
	w.Int(version.Size)
	w.Int(version.ModTime)
	w.Int(version.ChangeTime)
	w.Text(version.Hash)
}

func readVersion(r *wire.Reader) state.Version {
	var version state.Version
	version.Size = r.Int()
	version.ModTime = r.Int()
	version.ChangeTime = r.Int()
	version.Hash = r.Text()
	return version
}
