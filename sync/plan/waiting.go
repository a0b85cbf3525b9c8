package plan

import (
	"slices"

	"hoard/internal/tree"
	"hoard/sync/state"
)

const waitsMessage = "waits for an earlier rename or delete that has not been sent"

// holdUpPending keeps only the pending steps that can be taken now. One that has failed, or that a guard or the run's
// direction has dropped, holds up the later ones that build on it, and whatever was planned on the strength of those.
func (p *Plan) holdUpPending(v *state.Snapshot, failed tree.Set) {
	isPlanned := map[*state.Queued]bool{}
	for _, step := range p.Steps {
		isPlanned[step.Queued] = true
	}
	var ready, waiting []Step
	var unsent state.Touched
	for i := range v.Pending {
		queued := &v.Pending[i]
		isOpen := isPlanned[queued] && !failed[queued.Path]
		if isOpen && !unsent.Overlaps(queued) {
			ready = append(ready, pendingStep(queued))
			continue
		}
		if isOpen {
			p.Problems = append(p.Problems, state.Problem{Path: queued.Path, Message: waitsMessage})
		}
		unsent.Add(queued)
		waiting = append(waiting, pendingStep(queued))
	}

	p.dropSteps(func(step Step) bool { return step.Queued != nil || step.Op.Reshapes() && failed[step.Path] })
	p.dropDependentsOf(waiting)
	p.Steps = append(ready, p.Steps...)
}

// postponeRepositories leaves a repository as it is while its new version may track files that are not here. It would
// take those for deleted, and the next commit of all changes would delete them for everyone.
func (p *Plan) postponeRepositories(v *state.Snapshot, isPrepared func(repository string) bool) {
	_, batches := SplitByUnit(p.Steps)
	var postponed []Step
	for _, batch := range batches {
		u := batch.Unit
		isUpdate := u.Repository() != tree.NoRepository && u.IsLocal() && batch.Transfers() && !batch.WritesRemote()
		isUnhoarded := func(file state.RemoteFile) bool { return !tree.Within(file.Path, u.Name) && !v.BelongsHere(file.Path) }
		if isUpdate && !isPrepared(u.Name) && slices.ContainsFunc(v.Listing.FilesBelow(tree.Parent(u.Name)), isUnhoarded) {
			p.Unprepared = append(p.Unprepared, u.Name)
			postponed = append(postponed, Step{Path: u.Name})
		}
	}
	p.dropDependentsOf(postponed)
}
