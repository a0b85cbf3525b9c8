package sync

import (
	"cmp"
	"fmt"
	"slices"
)

// Op is one kind of step.
type Op uint8

// The steps, in the order in which a pass takes them.
const (
	MoveRemoteFolder Op = iota
	MoveRemote
	MoveLocal
	SetAside
	DeleteRemote
	DeleteLocal
	RemoveRemoteFolder
	RemoveLocalFolder
	MakeRemoteFolder
	MakeLocalFolder
	Send
	Refresh
	Fetch
	Evict
)

var opNames = [...]string{
	"rename-remote-folder", "rename-remote", "rename-local", "conflict", "delete-remote", "delete-local",
	"remove-remote-folder", "remove-local-folder", "make-remote-folder", "make-local-folder",
	"send", "refresh", "fetch", "evict",
}

func (o Op) String() string { return opNames[o] }

// MarshalText gives the name used in JSON.
func (o Op) MarshalText() ([]byte, error) { return []byte(o.String()), nil }

// reshapes reports whether the step changes which paths correspond, so that both sides must be
// observed again before anything else is done.
func (o Op) reshapes() bool { return o <= SetAside }

func (o Op) transfers() bool { return o == Send || o == Refresh || o == Fetch }

func (o Op) writesRemote() bool {
	switch o {
	case MoveRemoteFolder, MoveRemote, SetAside, DeleteRemote, RemoveRemoteFolder, MakeRemoteFolder, Send:
		return true
	default:
		return false
	}
}

// Action is one step of a plan.
type Action struct {
	Op   Op     `json:"op"`
	Path string `json:"path"`
	To   string `json:"to,omitempty"`
	Size int64  `json:"size"`

	item   *item    // the observations behind a step on one file
	queued *Queued  // set when the step was asked for through the queue
	aside  *setting // what a SetAside moves
}

func sortActions(actions []Action) {
	slices.SortStableFunc(actions, func(a, b Action) int {
		if a.Op == b.Op && (a.Op == RemoveLocalFolder || a.Op == RemoveRemoteFolder) {
			return cmp.Compare(b.Path, a.Path) // children first
		}
		return cmp.Or(cmp.Compare(a.Op, b.Op), cmp.Compare(a.Path, b.Path))
	})
}

// Problem is a path that was left as it was, and why.
type Problem struct {
	Path    string `json:"path"`
	Message string `json:"message"`
}

// Report is what a run did or, in a dry run, would do.
type Report struct {
	Actions  []Action  `json:"actions"`
	Problems []Problem `json:"problems"` // these need a person
	Notices  []Problem `json:"notices"`  // these are skipped by design
}

// Count returns how many files and bytes the given steps covered.
func (r *Report) Count(ops ...Op) (files int, bytes int64) {
	for _, action := range r.Actions {
		if slices.Contains(ops, action.Op) {
			files++
			bytes += action.Size
		}
	}
	return files, bytes
}

// explain words an opaque path, and says whether it needs a person.
func (o Opaque) explain(side string) (problem Problem, serious bool) {
	var message string
	switch o.Cause {
	case Unreadable:
		message, serious = fmt.Sprintf("cannot be read %s (%s); fix its permissions or add it to ignore", side, o.Detail), true
	case Symlink:
		message = "is a symlink " + side + ", which is never followed or synced"
	case Special:
		message = "is a device, pipe or socket " + side + ", which is never synced"
	case UnknownSize:
		message = "has no fixed size " + side + " (an online document), so it is not hoarded"
	case Duplicate:
		message, serious = "names more than one thing "+side+"; rename one (rclone dedupe can)", true
	case Twin:
		message, serious = "differs from another name "+side+" only in case or Unicode form; rename one", true
	case UnsafeName:
		message, serious = "is a name "+side+" that cannot be stored safely here; rename it", true
	case Unmounted:
		message, serious = "lost its files when a drive was mounted or unmounted there; put it back as it was", true
	case Ignored:
	}
	return Problem{o.Path, message}, serious
}
