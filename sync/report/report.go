// Package report collects what a run did, what failed and what was held back.
package report

import (
	"slices"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// Report is what a run did or, in a dry run, would do.
type Report struct {
	Actions  []state.Action  `json:"actions"`
	Problems []state.Problem `json:"problems"` // these need a person
	Notices  []state.Problem `json:"notices"`  // these are skipped by design

	// Unstorable is the paths that one side's file system cannot hold. They are the same in every run.
	Unstorable []state.Problem `json:"unstorable,omitempty"`

	// Held is the steps that a guard has held back.
	Held []state.Action `json:"held,omitempty"`

	// Renames is the files and folders that have new paths, in the order in which they got them. A folder whose files
	// were moved one by one follows those.
	Renames []state.Rename `json:"renames,omitempty"`
	// Attributes is the files whose mode or date was carried without their content.
	Attributes []string `json:"attributes,omitempty"`
	// FoundElsewhere is the conflicts that other machines have made, and that this run was the first to see.
	FoundElsewhere []state.Conflict `json:"conflicts_elsewhere,omitempty"`
}

// Count returns how many files and bytes the given steps covered.
func (r Report) Count(ops ...state.Op) (files int, bytes int64) {
	return state.CountActions(r.Actions, ops...)
}

// Paths returns the paths of the actions of the given kinds.
func (r Report) Paths(ops ...state.Op) tree.Set {
	paths := tree.Set{}
	for _, action := range r.Actions {
		if slices.Contains(ops, action.Op) {
			paths[action.Path] = true
		}
	}
	return paths
}
