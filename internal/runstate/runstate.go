// Package runstate keeps runs.json, the record of what a hoard's recent runs came to.
//
// It is a small file beside the store, and not a part of it, so that a run with nothing to do writes
// nothing to the store.
//
// The file holds more than dates. It also holds two things that the user has confirmed: some
// deletes, which the mass-delete guard then lets pass, and the first eviction. So nothing is believed
// of a file that is damaged in any part. The zero State confirms nothing, which means that damage can
// only make hoard ask again.
package runstate

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"hoard/sync/local/ownfile"
	"hoard/sync/state"
)

// FileName is the name of the file in the state folder.
const FileName = "runs.json"

// State is what recent runs have come to. Every release must be able to read it, so a field may be
// added but never renamed or given another type.
type State struct {
	Reconciled  time.Time `json:"reconciled,omitzero"`   // when a reconcile last finished
	Pulled      time.Time `json:"pulled,omitzero"`       // when a pull last finished
	Listed      time.Time `json:"listed,omitzero"`       // when the remote was last listed
	Covered     time.Time `json:"covered,omitzero"`      // when the last run began that listed every folder whose turn had come
	Tidied      time.Time `json:"tidied,omitzero"`       // when the daily chores were last done
	OfflineFrom time.Time `json:"offline_from,omitzero"` // the first of the runs that have not reached the remote
	Warned      time.Time `json:"warned,omitzero"`       // when cron last warned of unsent edits

	// PulledFor is the length of trip that the user gave for the last pull, or zero.
	PulledFor time.Duration `json:"pulled_for,omitempty"`

	// Evicted says that a run has evicted files before, so the user need not be asked again.
	Evicted bool `json:"evicted"`

	// Discarded holds the paths under which resolving a conflict has deleted files since the last reconcile.
	// Stored state may have some, so it is honoured, but it is never added to.
	// They are bytes because a JSON string cannot hold a name that is not UTF-8.
	Discarded [][]byte `json:"discarded"`

	// Problems are those of the last run that finished.
	Problems []state.Problem `json:"problems"`

	// Shortfalls identifies what the last pull could not bring, so that an unattended run speaks of each only once.
	Shortfalls []string `json:"shortfalls,omitempty"`

	// Unstorable identifies the names that the user has been told one side cannot hold.
	Unstorable []string `json:"unstorable,omitempty"`

	// Stopped is what a guard saw, if it stopped the last run or held a part of it back.
	Stopped string `json:"stopped,omitempty"`

	// Damage, if set, says why the earlier state could not be used. It is stored with the rest, so that
	// a command that rewrites the file in passing does not hide the loss. A run clears it once it has
	// told the user.
	Damage string `json:"damage,omitempty"`
}

// ConfirmedDeletes returns Discarded as paths.
func (s State) ConfirmedDeletes() []string {
	var paths []string
	for _, path := range s.Discarded {
		paths = append(paths, string(path))
	}
	return paths
}

// EverListed reports whether the remote has been listed, so that the store has a listing to go by.
// Damage loses the time of that listing, but not the listing itself.
func (s State) EverListed() bool {
	return !s.Listed.IsZero() || s.Damage != ""
}

// File is the runs file of one hoard.
type File struct {
	path string
}

// In returns the runs file of a state folder. It need not exist yet.
func In(stateDir string) File {
	return File{path: filepath.Join(stateDir, FileName)}
}

// Read returns the state. If the file is damaged or cannot be read, the state is zero apart from
// Damage. That is no error, because nobody should be kept from their files for want of it.
func (f File) Read() State {
	current, err := f.load()
	if err != nil {
		return State{Damage: fmt.Sprintf("cannot be read (%v)", err)}
	}
	return current
}

// Update changes the state and replaces the file in one step. It replaces a damaged file, but not one
// that it cannot read, since that may be intact.
func (f File) Update(change func(*State)) error {
	current, err := f.load()
	if err != nil {
		return fmt.Errorf("the record of recent runs cannot be read (%w); fix its permissions, or delete it", err)
	}

	change(&current)

	content, err := json.Marshal(current)
	if err != nil {
		return err
	}
	return ownfile.WriteFile(f.path, content)
}

// load fails only if the file is there and its bytes cannot be had.
func (f File) load() (State, error) {
	content, err := os.ReadFile(f.path)
	if errors.Is(err, fs.ErrNotExist) {
		return State{}, nil
	}
	if err != nil {
		return State{}, err
	}

	current, err := decode(content)
	if err != nil {
		return State{Damage: fmt.Sprintf("was damaged (%v)", err)}, nil
	}
	return current, nil
}

// decode returns the whole state or none of it. The JSON decoder alone would leave a value that it
// cannot read empty, and fill in the others.
func decode(content []byte) (State, error) {
	var current State
	if err := json.Unmarshal(content, &current); err != nil {
		return State{}, err
	}

	for _, path := range current.Discarded {
		// The empty path is the top of the hoard, so it would let every delete past the guard.
		if len(path) == 0 {
			return State{}, errors.New("a confirmed delete has no path")
		}
	}
	return current, nil
}
