package state

import "hoard/internal/tree"

// Queued is a rename or delete that the remote has yet to hear of, and that no comparison of files would find: what the
// user did to unhoarded files in the mount, or the rename of a folder, which takes its unhoarded files along. Tree.Apply
// says what it means. It is stored, so its fields keep their names.
type Queued struct {
	ID       uint64
	Path     string
	To       string // empty for a delete
	IsFolder bool
	Version  Version // a file is deleted only in the version that the user saw

	FailingSince int64 // when the step first failed, in Unix nanoseconds; zero if it has not

	// IsFound marks the rename of a folder that was made outside the mount. Each run finds it afresh, so it is never
	// stored. The user saw nothing of the remote at its new name, so nothing there is replaced.
	IsFound bool
}

// IsDelete reports whether the step is a delete, and not a rename.
func (q *Queued) IsDelete() bool {
	return q.To == ""
}

// Touched is the paths of some queued steps. A later step builds on those if it names a path at, above or below one of
// them. The zero value is empty.
type Touched struct {
	paths, above tree.Set
}

// Add takes in one more step.
func (t *Touched) Add(step *Queued) {
	if t.paths == nil {
		t.paths, t.above = tree.Set{}, tree.Set{}
	}
	for _, path := range []string{step.Path, step.To} {
		t.paths[path] = true
		t.above.AddParents(path)
	}
}

// Overlaps reports whether a step builds on any that has been added.
func (t *Touched) Overlaps(step *Queued) bool {
	return t.paths.Covers(step.Path) || t.paths.Covers(step.To) || t.above[step.Path] || t.above[step.To]
}
