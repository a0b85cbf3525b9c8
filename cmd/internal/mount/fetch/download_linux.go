package fetch

import (
	"context"
	"os"
	"time"

	"hoard/cmd/internal/mount/overlay"
	"hoard/sync/apply/transfer"
	"hoard/sync/state"
)

// MinStreamSize is the size from which a file can be read before its download has been verified. For a smaller one the wait is
// short, and a bad download fails the open and not a read.
const MinStreamSize = 1 << 20

// Download is one version of a remote file on its way to the hoard folder. It is written to the staging
// folder, verified, and then installed under its name.
//
// A prefetch is a download that nobody has asked for. It stays staged until someone does, so that a
// wrong one can be dropped at once, where a hoarded file could be evicted only by asking the remote.
type Download struct {
	// These never change.
	File   state.RemoteFile
	began  time.Time
	cancel context.CancelFunc

	// The rest is guarded by Downloader.mu.

	// version is the one being fetched, which may be newer than that listed. It is set before the reader is.
	version state.Version

	path      string // It is where the file shows, or "" once it is not to be installed.
	requested bool   // It is false for a prefetch.
	users     int    // It counts those who have acquired the download and not released it.

	// setSince is the mode and date that the file has been given since the download began. Either may be zero.
	setSince state.Attributes

	// Reader reads the staged bytes, and later the installed file. Once it is set, it stays as it is
	// while there are users, who may therefore read it without the lock.
	Reader   *os.File
	received int64
	verified *transfer.Demand // It is nil until all of the file has come and been checked.
	ended    bool             // It has been installed, has failed, or has been dropped.
	err      error

	// These say when a forecast last named the file, and how likely it was then to be opened.
	predictedAt time.Time
	chance      float64
}

// isReadable reports whether a program can be given the download in place of a local file.
func (d *Download) isReadable() bool {
	// The kernel expects the size that was listed.
	if d.Reader == nil || d.version.Size != d.File.Size {
		return false
	}
	if d.verified != nil {
		return d.received == d.File.Size
	}
	return d.received > 0 && d.File.Size >= MinStreamSize
}

// hasBytesUpTo reports whether a read that ends at an offset can be answered. The last bytes wait for the
// checksum, so that a bad download cannot be read to its end.
func (d *Download) hasBytesUpTo(end int64) bool {
	if d.verified != nil {
		return true
	}
	return end < d.received && end < d.File.Size
}

// takeLateAttributes gives setSince to a verified download, so that it is never in place with an old mode.
func (d *Download) takeLateAttributes() {
	d.verified.NoteUnsent(d.setSince)
	if d.Reader == nil {
		return
	}

	// As for any download, a file system that keeps no modes or dates is no reason to fail.
	if d.setSince.Mode != 0 {
		_ = d.Reader.Chmod(d.setSince.Mode)
	}
	if d.setSince.ModTime != 0 {
		_ = os.Chtimes(overlay.PathOfDescriptor(int(d.Reader.Fd())), time.Time{}, time.Unix(0, d.setSince.ModTime))
	}
}

func (d *Download) closeReaderIfUnused() {
	if d.users == 0 && d.Reader != nil {
		_ = d.Reader.Close() // It was only read.
		d.Reader = nil
	}
}

// Source says how an open came by its download.
type Source uint8

const (
	// NoDownload means that the file was hoarded, or had no content to fetch.
	NoDownload Source = iota
	// newDownload means that the open had to start one.
	newDownload
	// sharedDownload means that someone else had asked for the file first.
	sharedDownload
	// PrefetchedDownload means that the prefetcher had foreseen the open.
	PrefetchedDownload
)
