// Package driver is what the two kinds of remote, and the wrappers around them, have in common: their interface and options,
// the names of hoard's own files, and ways to pass content on.
package driver

import (
	"context"
	"time"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// An upload is renamed from .hoard/staging to its place, and an old version from its place to .hoard/trash. On a file
// server that fails for a folder on another file system, and for all if the top cannot be written. The highest folder
// from which it works then gets a .hoard folder of its own, called an annex.

// AnnexStore remembers which of a remote's folders have an annex.
type AnnexStore interface {
	Get() ([]string, error)
	Set(folders []string) error
}

// IsHoardsOwn reports whether a file is hoard's and not the user's, so that its old versions are of no use.
func IsHoardsOwn(name string) bool {
	return tree.IsReserved(name) || tree.IsOwn(name)
}

// The time-outs that hold unless the user gives others. Shorter ones would take a slow server for one that has gone, and
// longer ones keep the user waiting for one that has.
const (
	// DefaultConnectTimeout is short, since a connection is made by the server's kernel, within seconds even on a bad network.
	DefaultConnectTimeout = 8 * time.Second
	// DefaultAnswerTimeout allows for disks that have to spin up.
	DefaultAnswerTimeout = 20 * time.Second
)

// Timeouts says how long a remote may take before it counts as unreachable. A zero stands for rclone's own setting, if
// the user has given one, and otherwise for the default.
type Timeouts struct {
	Connect time.Duration // to accept a connection
	Answer  time.Duration // to give any sign of life, once connected
}

// MarkerName is the file that holds a root's identity. It tells the right folder from another in its place, such as an
// empty mount point, in which every file would seem to have been deleted.
const MarkerName = tree.Reserved + "/marker"

// IsSameVersion goes by checksums where both versions have one, and otherwise by their times.
func IsSameVersion(a, b state.Version) bool {
	if a.Hash != "" && b.Hash != "" {
		return a.Size == b.Size && a.Hash == b.Hash
	}
	return a.Size == b.Size && a.ModTime == b.ModTime
}

// Staging is where uploads wait on a remote until they are whole and may be given their names.
const Staging = tree.Reserved + "/staging"

// Remote is an open remote. It adds what the use cases need to what the sync engine does.
type Remote interface {
	state.Remote

	// Ping returns state.ErrUnreachable unless the remote answers within its time-outs.
	Ping(ctx context.Context) error
	// Exists returns state.ErrUnreachable if the top folder is missing.
	Exists(ctx context.Context) error
	// NotifyChanges has the service report what changes there until the context ends, and returns false if it cannot.
	// Any goroutine may call changed.
	NotifyChanges(ctx context.Context, changed func(name string)) bool
	// Describe makes no request. It returns what was learned when the remote was opened.
	Describe() Description
	// BeginRun is for a connection that outlives a run. It forgets what was learned of the remote's files and folders,
	// which others may have changed since, and starts a new batch in the trash. Downloads may be going on meanwhile.
	BeginRun()
	// EmptyAnnexes carries what has been trashed in annexes to the top's trash, if the top can be written. It then removes
	// those annexes, so that nothing of hoard's stays among the user's files.
	EmptyAnnexes(ctx context.Context) error
	// Close releases the remote's connections and handles.
	Close()

	// Below returns the remote whose top is one of this one's folders. The caller closes it first.
	Below(folder string) (Remote, error)
}

// Description is what a remote is like.
type Description struct {
	Workers   int           // how many transfers at once suit it
	Latency   time.Duration // how long one small request takes
	LocalPath string        // where it lives, if that is on this machine
	Checksums bool          // its listing has them
	CanMove   bool          // it can move a file without sending it through this machine

	// IsFileServer says that its folders are those of real file systems, with their permissions and mount points.
	IsFileServer bool
}

// Options adjusts how a remote is opened.
type Options struct {
	ConfigFile  string            // rclone's config; empty for its default
	Interactive bool              // a person is there to unlock the config
	Create      bool              // make the remote's top folder if it is missing
	BeforeOpen  func(name string) // called with each file that is about to be read or written

	Timeouts      Timeouts
	Transfers     int  // the most requests at once; zero for what suits the server
	OneConnection bool // never download one file over several connections

	// Annexes, if set, lets a file server have further places for staging and trash.
	Annexes AnnexStore
}
