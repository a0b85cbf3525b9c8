package choose

import (
	"slices"

	"hoard/cluster/projects"
	"hoard/hoard/choose/knapsack"
)

// How much of a project's chance each of its bundles has.
const (
	// workedShare is for a folder that only use shows to be a project.
	workedShare = 0.7
	// extrasShare is for the outsize files that nothing has used. In a checkout they have untrackedShare, since the user has
	// also left them out of the repository, and are then never current work.
	extrasShare    = 0.45
	untrackedShare = 0.1
)

// makeBundles makes up to three bundles of each project, each of which holds the one before: the repository with its
// tracked files, all that the project needs, and its whole folder. So a project that does not fit may still be a working
// checkout.
func (r *ranker) makeBundles() {
	for _, project := range r.projects {
		if project.Kind > projects.Sidecars {
			continue
		}
		chance := r.projectChance(project)
		if project.Kind == projects.Checkout {
			r.addCore(project, chance)
		}
		if project.Outer != nil && !project.Activity.IsCurrent() {
			// It comes with the project that it is a part of.
			continue
		}

		files := r.withoutTornRepositories(project.Files)
		r.addBundle(files, chance, Used, 0)
		if len(project.Extras) > 0 {
			all := slices.Concat(files, r.withoutTornRepositories(project.Extras))
			r.addBundle(all, shareOfExtras(project)*chance, Used, 0)
		}
	}
}

func shareOfExtras(project *projects.Project) float32 {
	if project.Kind == projects.Checkout {
		return untrackedShare
	}
	return extrasShare
}

// findTornRepositories notes the repositories that cannot come, because the user keeps a tracked file out.
func (r *ranker) findTornRepositories() {
	r.torn = map[int32]bool{}
	for _, project := range r.projects {
		if slices.ContainsFunc(project.Core, func(file int32) bool { return r.reasons[file].IsKeptOut() }) {
			for _, file := range project.Repository {
				r.torn[file] = true
			}
		}
	}
}

// addCore offers a repository with its tracked files, if it was asked for or is current.
func (r *ranker) addCore(checkout *projects.Project, chance float32) {
	leader := r.strongest(checkout.Repository)
	isCurrentPart := checkout.Activity.IsCurrent() && len(checkout.Core) < len(checkout.Files)
	if !r.torn[checkout.Repository[0]] && (r.reasons[leader].IsAsked() || isCurrentPart) {
		r.addBundle(checkout.Core, chance, r.reasons[leader], r.urgencies[leader])
	}
}

func (r *ranker) withoutTornRepositories(files []int32) []int32 {
	if len(r.torn) == 0 {
		return files
	}
	return slices.DeleteFunc(slices.Clone(files), func(file int32) bool { return r.torn[file] })
}

// projectChance is at least the chance of a dormant project's likeliest file, but never makes it current.
func (r *ranker) projectChance(project *projects.Project) float32 {
	if project.Kind == projects.Worked {
		return max(workedShare*project.Activity.Chance, currentChance)
	}
	if project.Activity.IsCurrent() {
		return project.Activity.Chance
	}

	chance := project.Activity.Chance
	for _, file := range project.Files {
		chance = max(chance, r.estimate.Chance(int(file)))
	}
	return min(chance, currentChance/justAbove)
}

// addBundle offers the knapsack some files as one. It leaves out those that can never be hoarded. The bundle competes
// unless reason is one for which the user has asked.
func (r *ranker) addBundle(files []int32, chance float32, reason Reason, urgency int16) {
	members := r.placesOf(files)
	if len(members) == 0 {
		return
	}

	bundle := knapsack.Item{ID: knapsack.BundleID(len(r.bundles)), Class: knapsack.Unused, Local: true}
	var ownValue float64
	for _, place := range members {
		item := &r.items[place]
		item.InBundle = true
		ownValue += item.Value
		bundle.Size += item.Size
		bundle.Local = bundle.Local && item.Local
		if item.Class != knapsack.Unused {
			bundle.Class = knapsack.Used
		}
	}

	// The whole is worth what one file of its size and chance would be, or what its files are, if that is more.
	value := max(ownValue, r.against.value(chance, bundle.Size, bundle.Local))
	bundle.Value = value - ownValue
	bundle.Density = float32(value / bundle.Cost())
	bundle.Tier = competingTier
	switch {
	case reason.IsAsked():
		bundle.Class = classes[reason]
		bundle.Tier = reason.tier()
		bundle.Urgency = urgency
	case chance >= currentChance:
		makeCurrent(&bundle, chance)
	}

	r.items = append(r.items, bundle)
	r.bundles = append(r.bundles, members)
}

// placesOf returns the items of some files, each once, but for the barred ones.
func (r *ranker) placesOf(files []int32) []int32 {
	var places []int32
	for _, file := range files {
		place := r.places[file]
		if r.items[place].Class != knapsack.Barred {
			places = append(places, place)
		}
	}
	slices.Sort(places)
	return slices.Clone(slices.Compact(places))
}
