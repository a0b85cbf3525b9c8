package state

import "slices"

// Op is one kind of step.
type Op uint8

// The steps, in the order in which a pass takes them. Their values are stored in held.json, so a new one goes at the end.
const (
	MoveRemoteFolder   Op = iota // rename a folder on the remote, with its unhoarded files
	MoveRemote                   // rename a file on the remote
	MoveLocal                    // follow a rename that was made on the remote
	SetAside                     // give the remote's side of a conflict a name of its own
	DeleteRemote                 // move a remote file to the trash
	DeleteLocal                  // move a local file to the trash
	RemoveRemoteFolder           // only ever an empty one
	RemoveLocalFolder            // only ever an empty one
	MakeRemoteFolder             // make an empty folder on the remote
	MakeLocalFolder              // make an empty folder here
	Send                         // upload a new or edited file
	Refresh                      // replace a local file with the remote's newer version
	Fetch                        // download a file that is not here
	Evict                        // remove a local file that the remote holds
)

var opNames = [...]string{
	MoveRemoteFolder:   "rename-remote-folder",
	MoveRemote:         "rename-remote",
	MoveLocal:          "rename-local",
	SetAside:           "conflict",
	DeleteRemote:       "delete-remote",
	DeleteLocal:        "delete-local",
	RemoveRemoteFolder: "remove-remote-folder",
	RemoveLocalFolder:  "remove-local-folder",
	MakeRemoteFolder:   "make-remote-folder",
	MakeLocalFolder:    "make-local-folder",
	Send:               "send",
	Refresh:            "refresh",
	Fetch:              "fetch",
	Evict:              "evict",
}

func (o Op) String() string { return opNames[o] }

// MarshalText gives the name used in JSON.
func (o Op) MarshalText() ([]byte, error) { return []byte(o.String()), nil }

// Reshapes reports whether the step changes which paths correspond, so that both sides must be
// observed again before anything else is done.
func (o Op) Reshapes() bool {
	return o == MoveRemoteFolder || o == MoveRemote || o == MoveLocal || o == SetAside
}

// Transfers reports whether the step moves content.
func (o Op) Transfers() bool {
	return o == Send || o == Refresh || o == Fetch
}

// MakesFolder is true for either side.
func (o Op) MakesFolder() bool {
	return o == MakeLocalFolder || o == MakeRemoteFolder
}

// RemovesFolder is true for either side.
func (o Op) RemovesFolder() bool {
	return o == RemoveLocalFolder || o == RemoveRemoteFolder
}

// WritesRemote reports whether a step of this kind changes the remote.
func (o Op) WritesRemote() bool {
	switch o {
	case MoveRemoteFolder, MoveRemote, SetAside, DeleteRemote, RemoveRemoteFolder, MakeRemoteFolder, Send:
		return true
	default:
		return false
	}
}

// Action is a step as the user sees it.
type Action struct {
	Op   Op     `json:"op"`
	Path string `json:"path"`
	To   string `json:"to,omitempty"`
	Size int64  `json:"size"`
}

// Rename is a file or folder that has a new path on both sides.
type Rename struct {
	From string `json:"from"`
	To   string `json:"to"`
	// IsOurs says that it was made on this machine, and not followed from the remote.
	IsOurs bool `json:"ours"`
}

// CountActions returns how many files and bytes the actions of the given kinds cover.
func CountActions(actions []Action, ops ...Op) (files int, bytes int64) {
	for _, action := range actions {
		if slices.Contains(ops, action.Op) {
			files++
			bytes += action.Size
		}
	}
	return files, bytes
}
