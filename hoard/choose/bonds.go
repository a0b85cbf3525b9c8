package choose

import (
	"cmp"
	"slices"

	"hoard/cluster/projects"
	"hoard/cluster/usage"
)

// finishedShare is what is left of the chance of a file that a series has passed.
const finishedShare = 0.1

// applyLeads raises the chances of the files that leads point to, and lowers those of finished ones.
func (r *ranker) applyLeads() {
	for file, isFinished := range r.findings.finished {
		if isFinished && r.reasons[file] == Used {
			r.chances[file] *= finishedShare
			r.reasons[file] = Finished
		}
	}

	for file, l := range r.findings.leads {
		if l.chance <= r.chances[file] {
			continue
		}
		r.chances[file] = l.chance
		if l.source != file && r.reasons[file] > Woken && r.reasons[file].Competes() {
			r.reasons[file] = l.reason
			r.sources[file] = l.source
		}
	}
}

// applyProjects passes on what the user has asked of a file to those that it is useless or dangerous without, and
// gives the files of current projects their reason.
func (r *ranker) applyProjects() {
	for _, project := range r.projects {
		switch project.Kind {
		case projects.Checkout:
			r.keepTrackedFiles(project)
		case projects.Archive, projects.Sidecars:
			r.keepOtherParts(project)
		default:
		}

		if project.Kind > projects.Sidecars || !project.Activity.IsCurrent() {
			continue
		}
		for _, file := range project.Files {
			if r.reasons[file] > Woken && r.reasons[file].Competes() && r.reasons[file] != Referenced {
				r.reasons[file] = InProject
			}
		}
	}
}

// keepTrackedFiles gives the tracked files the reason of a repository that must be hoarded. That overrules an exclude or
// an eviction, since the alternative is to have the repository record deletes.
func (r *ranker) keepTrackedFiles(checkout *projects.Project) {
	leader := r.strongest(checkout.Repository)
	if r.reasons[leader] > Missed {
		return
	}
	for _, file := range checkout.Core {
		if r.reasons[file] != Gone {
			r.follow(int(file), leader)
		}
	}
}

// keepOtherParts gives all of an archive, or of a file and its sidecars, the reason for which the user asked for one.
func (r *ranker) keepOtherParts(project *projects.Project) {
	leader := r.strongest(project.Files)
	if !r.reasons[leader].IsAsked() {
		return
	}
	for _, file := range project.Files {
		if r.reasons[file].Eligible() {
			r.follow(int(file), leader)
		}
	}
}

// strongest returns the one of some files that has the strongest reason.
func (r *ranker) strongest(files []int32) int {
	return int(slices.MinFunc(files, func(a, b int32) int { return cmp.Compare(r.reasons[a], r.reasons[b]) }))
}

// follow gives a file the reason of another, unless its own is as strong.
func (r *ranker) follow(file, leader int) {
	reason := r.reasons[leader]
	if reason == Unsent && !r.files[file].IsLocal {
		reason = Requested
	}
	if reason < r.reasons[file] {
		r.reasons[file] = reason
		r.urgencies[file] = r.urgencies[leader]
		r.leaders[file] = leader
	}
}

// boundFiles says, by file, which may be hoarded only with the rest of a project. That is every repository, and what
// nothing but a dormant project speaks for.
func (r *ranker) boundFiles() []bool {
	bound := make([]bool, len(r.files))
	for _, project := range r.projects {
		isDormant := !project.Activity.IsCurrent() && !project.SharesFolder && project.Outer == nil
		if !isDormant && project.Kind != projects.Archive {
			continue
		}
		for _, file := range slices.Concat(project.Files, project.Extras) {
			bound[file] = r.reasons[file].Competes() && (project.Kind == projects.Archive || !r.standsAlone(int(file)))
		}
	}

	for _, project := range r.projects {
		for _, file := range project.Repository {
			bound[file] = true
		}
	}
	return bound
}

// standsAlone reports whether a file is wanted for its own sake.
func (r *ranker) standsAlone(file int) bool {
	hasLead := r.findings.leads[file].chance >= usage.RecentChance
	return r.reasons[file] <= Woken || hasLead || len(r.meter.Uses(file)) > 0 && r.meter.OfFile(file).IsRecent()
}
