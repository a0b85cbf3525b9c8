package choose

import (
	"cmp"
	"slices"

	"hoard/cluster/contents"
	"hoard/cluster/projects"
	"hoard/cluster/series"
	"hoard/cluster/usage"
)

const (
	// askedChance is the chance of a file that the user has asked for by name, as the start of references.
	askedChance = 0.9
	// groupShare is how much of a group's chance passes to each of its files.
	groupShare = 0.7
)

// Findings is what binds the files of a draft together.
type Findings struct {
	projects []*projects.Project
	leads    map[int]lead    // by file: the strongest
	finished map[int]bool    // the files of a series that the user has left behind
	paces    map[int]float64 // by the last used file of a series, in files a day
}

// lead is a ground, besides its own use, to expect that a file will be wanted.
type lead struct {
	reason Reason
	source int // the file that brings it, which may be itself
	chance float32
}

// Investigate finds the projects and the leads. It is pure if lookup is. Which files it looks up depends on what it
// learns from others, so a caller that reads files on demand repeats it until it asks for nothing new.
func (d *Draft) Investigate(lookup contents.Lookup) *Findings {
	i := &investigation{
		Draft:    d,
		Findings: &Findings{leads: map[int]lead{}, finished: map[int]bool{}, paces: map[int]float64{}},
		lookup:   lookup,
		owners:   make([]*projects.Project, len(d.files)),
	}
	if !d.options.NoProjects {
		i.findProjects()
	}
	i.followSeries()
	i.findCompanions()
	if !d.options.NoReferences {
		i.followReferences()
	}
	i.passLeadsToProjects()
	return i.Findings
}

// investigation is findings while they are being made.
type investigation struct {
	*Draft
	*Findings
	lookup contents.Lookup
	owners []*projects.Project // by file: the outermost project that has it, or nil
}

func (i *investigation) findProjects() {
	inSeries := map[int]bool{}
	for _, s := range i.series {
		for _, file := range s.Used {
			inSeries[int(file)] = true
		}
	}

	i.projects = i.finder.Find(projects.Evidence{
		Lookup:     i.lookup,
		IsRuled:    func(file int) bool { return !i.reasons[file].Competes() },
		IsInSeries: func(file int) bool { return inSeries[file] },
	})
	for _, project := range slices.Backward(i.projects) {
		for _, file := range project.Files {
			i.owners[file] = project
		}
	}
}

// addLead keeps the strongest lead to each file.
func (i *investigation) addLead(file int, l lead) {
	if l.chance > i.leads[file].chance && i.reasons[file].Eligible() {
		i.leads[file] = l
	}
}

// isInWholeFolder reports whether a file's project has all of its folder, so that no lead within it is worth reporting.
func (i *investigation) isInWholeFolder(file int) bool {
	owner := i.owners[file]
	return owner != nil && owner.Kind <= projects.Built && !owner.SharesFolder
}

func (i *investigation) followSeries() {
	for _, s := range i.series {
		for _, file := range s.Used[:len(s.Used)-1] {
			wrote := slices.ContainsFunc(i.meter.Uses(int(file)), func(use usage.Use) bool { return use.Wrote })
			i.finished[int(file)] = !wrote && s.Activity.IsCurrent()
		}
		i.paces[s.Last()] = s.Pace

		var expected []int32
		for _, next := range s.Next {
			i.addLead(next.File, lead{reason: NextInSeries, source: s.Last(), chance: next.Chance})
			if next.IsExpected {
				expected = append(expected, int32(next.File))
			}
		}
		if len(expected) > 0 && s.Activity.IsCurrent() && !i.isInWholeFolder(s.Last()) {
			i.addSeries(s, expected)
		}
	}
}

// addSeries reports the next files as a project. Series that run side by side, such as talks and their slides, are one.
func (i *investigation) addSeries(s series.Series, expected []int32) {
	slices.Sort(expected)
	folder := series.FolderOf(i.files[s.Last()].Path, i.files[expected[len(expected)-1]].Path)
	for _, other := range i.projects {
		if other.Kind == projects.Series && other.Path == folder {
			other.Files = slices.Compact(slices.Sorted(slices.Values(append(other.Files, expected...))))
			return
		}
	}

	i.projects = append(i.projects, &projects.Project{
		Kind:         projects.Series,
		Path:         folder,
		Activity:     s.Activity,
		Files:        expected,
		Anchor:       -1,
		SharesFolder: true,
	})
}

func (i *investigation) findCompanions() {
	for _, group := range i.finder.Companions(func(file int) bool { return i.owners[file] != nil }) {
		latest := slices.MaxFunc(group.Files, func(a, b int32) int {
			return cmp.Compare(i.catalog.LastUse(int(a)), i.catalog.LastUse(int(b)))
		})
		for _, file := range group.Files {
			i.addLead(int(file), lead{reason: Companion, source: int(latest), chance: groupShare * group.Activity.Chance})
		}
		i.projects = append(i.projects, group)
	}
}

// passLeadsToProjects makes a project as likely as a lead to its manifest, or to any file of an archive or of a file with
// sidecars.
func (i *investigation) passLeadsToProjects() {
	for _, project := range i.projects {
		entries := []int32{int32(project.Anchor)}
		if project.Kind == projects.Archive || project.Kind == projects.Sidecars {
			entries = project.Files
		}
		for _, file := range entries {
			l := i.leads[int(file)]
			if l.chance > project.Activity.Chance && !project.SharesFolder {
				project.IsImplied = project.IsImplied || !project.Activity.IsCurrent() && project.Anchor < 0
				project.Activity.Chance = l.chance
			}
		}
	}
}
