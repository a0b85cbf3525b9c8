package session

import (
	"hoard/profiles"
	"hoard/sync/observe"
	"hoard/sync/state"
)

// Options adjusts a run that may move files.
type Options struct {
	DryRun     bool
	Verify     bool // compare every hoarded file by content
	Deletes    state.Deletes
	AcceptRoot bool          // take the folder and the remote as they are, and merge them
	SendOnly   bool          // Reconcile downloads nothing
	Bandwidth  profiles.Size // bytes a second; zero for the limit in the settings

	Progress state.Progress
	// Waiting is called if another run has the folder. If it returns false, this one gives ErrBusy.
	Waiting func() bool
	// ConfirmEviction, if set, is asked before a hoard's first eviction.
	ConfirmEviction func(files int, bytes int64) bool

	Unattended   bool           // nobody is there to read what the run prints
	Focus        *observe.Focus // nil to list all of the remote
	Stored       bool           // go by the stored listing
	WritesRemote bool           // the run reconciles, and is no dry run
}
