package runstate

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"hoard/sync/local/ownfile"
	"hoard/sync/state"
)

// heldFileName is the name of the file in the state folder. It exists only while a guard holds something back.
const heldFileName = "held.json"

// Held is the steps that a guard has held back and shown to the user.
type Held struct {
	Steps []state.Action

	// Unattended says that they were shown only in the output of a scheduled run, which the user may not have read.
	Unattended bool
}

// storedHeld has paths as bytes, because a JSON string cannot hold a name that is not UTF-8.
type storedHeld struct {
	Steps      []storedStep `json:"steps"`
	Unattended bool         `json:"unattended"`
}

type storedStep struct {
	Op   uint8  `json:"op"`
	Path []byte `json:"path"`
}

// HeldFile is where a hoard keeps its Held.
type HeldFile struct {
	path string
}

// HeldIn returns the file of a state folder.
func HeldIn(stateDir string) HeldFile {
	return HeldFile{path: filepath.Join(stateDir, heldFileName)}
}

// Read returns the steps, and whether a guard has stopped a run. If the file cannot be used no step counts as shown, so
// the guard shows them again.
func (f HeldFile) Read() (held Held, wasStopped bool) {
	content, err := os.ReadFile(f.path)
	if errors.Is(err, fs.ErrNotExist) {
		return Held{}, false
	}
	var stored storedHeld
	if err != nil || json.Unmarshal(content, &stored) != nil {
		return Held{}, true
	}

	held.Unattended = stored.Unattended
	for _, step := range stored.Steps {
		held.Steps = append(held.Steps, state.Action{Op: state.Op(step.Op), Path: string(step.Path)})
	}
	return held, true
}

// Write replaces the steps. With none, it removes the file.
func (f HeldFile) Write(held Held) error {
	if len(held.Steps) == 0 {
		if err := os.Remove(f.path); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	}

	stored := storedHeld{Unattended: held.Unattended}
	for _, step := range held.Steps {
		stored.Steps = append(stored.Steps, storedStep{Op: uint8(step.Op), Path: []byte(step.Path)})
	}
	content, err := json.Marshal(stored)
	if err != nil {
		return err
	}
	return ownfile.WriteFile(f.path, content)
}
