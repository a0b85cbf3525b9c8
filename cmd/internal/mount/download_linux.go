package mount

import (
	"context"
	"os"
	"time"

	"hoard/sync/apply"
	"hoard/sync/state"
)

// minStreamSize is the size from which a file can be read before its download has been verified. For a
// smaller one the wait is short, and a bad download fails the open and not a read. It is a judgement.
const minStreamSize = 1 << 20

// download is one version of a remote file on its way to the hoard folder. It is written to the staging
// folder, verified, and then installed under its name.
//
// A prefetch is a download that nobody has asked for. It stays staged until someone does, so that a
// wrong one can be dropped at once, where a hoarded file could be evicted only by asking the remote.
type download struct {
	// These never change.
	file   state.RemoteFile
	began  time.Time
	cancel context.CancelFunc

	// The rest is guarded by downloader.mu.

	// version is the one being fetched, which may be newer than that listed. It is set before the reader is.
	version state.Version

	path      string // It is where the file shows, or "" once it is not to be installed.
	requested bool   // It is false for a prefetch.
	users     int    // It counts those who have acquired the download and not released it.

	// setSince is the mode and date that the file has been given since the download began. Either may be zero.
	setSince state.Attributes

	// reader reads the staged bytes, and later the installed file. Once it is set, it stays as it is
	// while there are users, who may therefore read it without the lock.
	reader   *os.File
	received int64
	verified *apply.Demand // It is nil until all of the file has come and been checked.
	ended    bool          // It has been installed, has failed, or has been dropped.
	err      error

	// These say when a forecast last named the file, and how likely it was then to be opened.
	predictedAt time.Time
	chance      float64
}

// isReadable reports whether a program can be given the download in place of a local file.
func (d *download) isReadable() bool {
	// The kernel expects the size that was listed.
	if d.reader == nil || d.version.Size != d.file.Size {
		return false
	}
	if d.verified != nil {
		return d.received == d.file.Size
	}
	return d.received > 0 && d.file.Size >= minStreamSize
}

// hasBytesUpTo reports whether a read that ends at an offset can be answered. The last bytes wait for the
// checksum, so that a bad download cannot be read to its end.
func (d *download) hasBytesUpTo(end int64) bool {
	if d.verified != nil {
		return true
	}
	return end < d.received && end < d.file.Size
}

// takeLateAttributes gives setSince to a verified download, so that it is never in place with an old mode.
func (d *download) takeLateAttributes() {
	d.verified.NoteUnsent(d.setSince)
	if d.reader == nil {
		return
	}

	// As for any download, a file system that keeps no modes or dates is no reason to fail.
	if d.setSince.Mode != 0 {
		_ = d.reader.Chmod(d.setSince.Mode)
	}
	if d.setSince.ModTime != 0 {
		_ = os.Chtimes(pathOfDescriptor(int(d.reader.Fd())), time.Time{}, time.Unix(0, d.setSince.ModTime))
	}
}

func (d *download) closeReaderIfUnused() {
	if d.users == 0 && d.reader != nil {
		_ = d.reader.Close() // It was only read.
		d.reader = nil
	}
}

// source says how an open came by its download.
type source uint8

const (
	// noDownload means that the file was hoarded, or had no content to fetch.
	noDownload source = iota
	// newDownload means that the open had to start one.
	newDownload
	// sharedDownload means that someone else had asked for the file first.
	sharedDownload
	// prefetchedDownload means that the prefetcher had foreseen the open.
	prefetchedDownload
)
