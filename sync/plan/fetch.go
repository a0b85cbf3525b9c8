package plan

import "hoard/sync/state"

const (
	changedOnBothSidesMessage = "has changed both here and on the remote, so it was left as it is; `hoard sync` keeps both versions"
	deletedOnRemoteMessage    = "is no longer on the remote; `hoard sync` moves the copy here to the trash"
	halfSentByUsMessage       = "was not fetched, because this machine has not finished changing it on the remote; run `hoard sync`"
)

// Fetches plans to bring the remote's version of each of the paths, first ones first. A file of a unit
// brings all of that unit. The decisions are those of a reconcile, so no edit here is ever replaced.
func Fetches(v *state.Snapshot, paths []string) *Plan {
	p := &Plan{}
	awaitingRename := v.PendingDestinations()
	seen := map[*state.Unit]bool{}
	for _, path := range paths {
		u := v.UnitOf(path)
		switch {
		case awaitingRename.Covers(path), seen[u]:
		case u == nil:
			p.fetchFile(v, path)
		default:
			seen[u] = true
			p.fetchUnit(v, u)
		}
	}
	return p
}

func (p *Plan) fetchFile(v *state.Snapshot, path string) {
	it := v.ItemAt(path)
	if it == nil {
		it = &state.Item{Path: path, Remote: v.Listing.FileAt(path)}
	}

	switch {
	case it.Remote != nil && it.EmptiedByCrash():
		// It is frozen so that it is not sent, and a fetch is what mends it.
		p.addStep(state.Fetch, it, it.Remote.Size)
	case v.Frozen.Covers(path):
	case it.Local != nil:
		merged := &Plan{}
		merged.mergeFile(it, v.ListedAt)
		p.takeInbound(merged)
	case it.Remote != nil:
		// If the user deleted the file, asking for it takes the delete back.
		p.addStep(state.Fetch, it, it.Remote.Size)
	}
}

func (p *Plan) fetchUnit(v *state.Snapshot, u *state.Unit) {
	var emptied, onRemote []*state.Item
	for _, it := range u.Members {
		if it.Remote != nil && it.EmptiedByCrash() {
			emptied = append(emptied, it)
		}
		if it.Remote != nil && !v.Frozen.Covers(it.Path) {
			onRemote = append(onRemote, it)
		}
	}

	switch {
	case len(emptied) > 0:
		p.addUnitFetches(u, emptied)
		return
	case v.IsBlocked(u):
		return
	case !u.IsLocal() && v.Cordoned[u.Name]:
		p.Problems = append(p.Problems, state.Problem{Path: u.Name, Message: halfSentByUsMessage})
		return
	case !u.IsLocal():
		p.addUnitFetches(u, onRemote)
		return
	}

	merged := &Plan{}
	merged.mergeUnit(v, u)
	p.takeInbound(merged)

	// A file that its program deleted here stays deleted. One that was never fetched belongs to our version.
	changes := CompareUnit(v, u)
	if !changes.remote {
		p.addUnitFetches(u, changes.Unfetched)
	}
}

// takeInbound takes from a merge of one file or unit the steps that bring it up to date here. If it cannot be
// brought up to date, the plan says why.
func (p *Plan) takeInbound(merged *Plan) {
	for _, step := range merged.Steps {
		u := step.Unit
		switch {
		case step.Op == state.SetAside:
			p.Problems = append(p.Problems, state.Problem{Path: step.Path, Message: changedOnBothSidesMessage})
			return
		case step.Op.WritesRemote():
			// Ours is the newer version.
			return
		case step.Op == state.DeleteLocal && u == nil:
			p.Problems = append(p.Problems, state.Problem{Path: step.Path, Message: deletedOnRemoteMessage})
			return
		case step.Op == state.DeleteLocal && !u.IsRemote():
			p.Problems = append(p.Problems, state.Problem{Path: u.Name, Message: deletedOnRemoteMessage})
			return
		}
	}
	if len(merged.Steps) > 0 {
		p.Steps = append(p.Steps, merged.Steps...)
		p.Records = append(p.Records, merged.Records...)
	}
}

// Evictions returns the evictions for those of paths that are here, and for the rest of their units. Each
// must still be approved.
func Evictions(v *state.Snapshot, paths []string) []Step {
	var steps []Step
	add := func(it *state.Item, u *state.Unit) {
		if it != nil && it.Local != nil {
			steps = append(steps, Step{Op: state.Evict, Path: it.Path, Size: it.Local.Size, Item: it, Unit: u})
		}
	}

	seen := map[*state.Unit]bool{}
	for _, path := range paths {
		u := v.UnitOf(path)
		if u == nil {
			add(v.ItemAt(path), nil)
		} else if !seen[u] {
			seen[u] = true
			for _, it := range u.Members {
				add(it, u)
			}
		}
	}
	return steps
}
