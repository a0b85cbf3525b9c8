package plan

import (
	"cmp"
	"slices"
	"time"

	"hoard/cluster/projects"
	"hoard/internal/tree"
	"hoard/profiles"
)

// Completeness is how much of a project a plan holds.
type Completeness uint8

// The degrees of completeness.
const (
	Whole Completeness = iota
	Partial
	LeftOut
)

var completenessNames = [...]string{Whole: "whole", Partial: "partial", LeftOut: "left out"}

func (c Completeness) String() string { return completenessNames[c] }

// MarshalText gives the name used in JSON.
func (c Completeness) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// Project is a set of files that is worked on as one, and what a plan does with it.
type Project struct {
	Path     string        `json:"path"` // its folder, or its main file
	Kind     projects.Kind `json:"kind"`
	Current  bool          `json:"current"`
	LastUsed time.Time     `json:"last_used,omitzero"`

	Amount              // all that it needs
	State  Completeness `json:"state"`
	Absent Amount       `json:"absent"` // what the plan holds of it, and no pull has fetched yet

	// These say what the plan lacks of it.
	Lacking         Amount   `json:"lacking"`
	Lacks           []string `json:"lacks"` // the largest few
	LacksRepository bool     `json:"lacks_repository"`
	KeptOut         []string `json:"kept_out"`     // the first few tracked files that the user has excluded or evicted
	QuotaNeeded     int64    `json:"quota_needed"` // zero if it is whole, or no quota would complete it

	Outsize  Amount `json:"outsize"`  // what its folder holds besides, and the plan leaves out
	Accepted bool   `json:"accepted"` // the user has agreed to leave without all of it
	Pinned   bool   `json:"pinned"`
	Excluded bool   `json:"excluded"`
}

// maxLacksNamed is how many of the files that a project lacks are named.
const maxLacksNamed = 3

// Projects returns the current projects, and then the dormant checkouts and folders with a manifest, each kind the most
// recently used first. A project inside another is given only if that one is not whole.
func (p *Plan) Projects() []Project {
	return p.describeProjects(func(project *projects.Project) bool {
		return project.Activity.IsCurrent() || project.Kind <= projects.Built && project.Outer == nil
	})
}

// CurrentProjects is the start of Projects.
func (p *Plan) CurrentProjects() []Project {
	return p.describeProjects(func(project *projects.Project) bool { return project.Activity.IsCurrent() })
}

func (p *Plan) describeProjects(isListed func(*projects.Project) bool) []Project {
	described := []Project{}
	isWhole := map[*projects.Project]bool{}
	for _, project := range p.Ranking.Projects() {
		if isWhole[project.Outer] {
			isWhole[project] = true
			continue
		}
		if isListed(project) && !project.IsImplied {
			description := p.describeProject(project)
			isWhole[project] = description.State == Whole
			described = append(described, description)
		}
	}

	slices.SortStableFunc(described, func(a, b Project) int {
		return cmp.Or(compareTrueFirst(a.Current, b.Current), b.LastUsed.Compare(a.LastUsed), cmp.Compare(a.Path, b.Path))
	})
	return described
}

func compareTrueFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	default:
		return 1
	}
}

func (p *Plan) describeProject(project *projects.Project) Project {
	d := Project{
		Path:     project.Path,
		Kind:     project.Kind,
		Current:  project.Activity.IsCurrent(),
		Accepted: p.rules.accepted[project.Path],
		Lacks:    []string{},
		KeptOut:  []string{},
	}
	lastUse := project.Activity.Last

	var lacking []int
	for _, member := range project.Files {
		i := int(member)
		file := p.file(i)
		lastUse = max(lastUse, p.Ranking.LastUse(i))
		if !p.Ranking.Reason(i).Eligible() {
			continue
		}

		d.Add(file.Size)
		if !p.selection.Has(i) {
			lacking = append(lacking, i)
		} else if !file.IsLocal {
			d.Absent.Add(file.Size)
		}
	}
	for _, extra := range project.Extras {
		if !p.selection.Has(int(extra)) {
			d.Outsize.Add(p.file(int(extra)).Size)
		}
	}

	if lastUse > 0 {
		d.LastUsed = time.Unix(0, lastUse)
	}
	paths := p.pathsOfProject(project)
	d.Pinned = !slices.ContainsFunc(paths, func(path string) bool { return !p.hasPin(path) })
	d.Excluded = p.rules.Exclude.Cover(paths[0]) || p.rules.Exclude.Match(paths[0], true)
	p.describeLack(&d, project, lacking)
	return d
}

func (p *Plan) hasPin(path string) bool {
	return slices.ContainsFunc(p.rules.Pins, func(pin profiles.Pin) bool { return pin.Path == path })
}

func (p *Plan) describeLack(d *Project, project *projects.Project, lacking []int) {
	switch len(lacking) {
	case d.Files:
		d.State = LeftOut
	case 0:
		d.State = Whole
	default:
		d.State = Partial
	}

	isInReach := true
	for _, i := range lacking {
		d.Lacking.Add(p.file(i).Size)
		d.QuotaNeeded = max(d.QuotaNeeded, p.Ranking.QuotaFor(i))
		isInReach = isInReach && p.Ranking.QuotaFor(i) > 0
	}
	if !isInReach {
		d.QuotaNeeded = 0
	}

	if len(lacking) > 0 && len(project.Repository) > 0 {
		d.LacksRepository = !p.selection.Has(int(project.Repository[0]))
		for _, file := range project.Core {
			if p.Ranking.Reason(int(file)).IsKeptOut() && len(d.KeptOut) < maxLacksNamed {
				d.KeptOut = append(d.KeptOut, p.file(int(file)).Path)
			}
		}
	}

	slices.SortStableFunc(lacking, func(a, b int) int { return cmp.Compare(p.file(b).Size, p.file(a).Size) })
	for _, i := range lacking {
		unit, _ := tree.Unit(p.file(i).Path)
		if len(d.Lacks) == maxLacksNamed {
			break
		}
		if !slices.Contains(d.Lacks, unit) {
			d.Lacks = append(d.Lacks, unit)
		}
	}
}

// projectOf returns the outermost project that has a file, or nil.
func (p *Plan) projectOf(i int) *projects.Project {
	path := p.file(i).Path
	var elsewhere *projects.Project
	for _, project := range p.Ranking.Projects() {
		_, isNeeded := slices.BinarySearch(project.Files, int32(i))
		_, isExtra := slices.BinarySearch(project.Extras, int32(i))
		switch {
		case !isNeeded && !isExtra:
		case project.Kind == projects.Checkout && !tree.Within(path, project.Path):
			// A worktree has the files of its main checkout, which is the better answer.
			elsewhere = project
		default:
			return project
		}
	}
	return elsewhere
}

// pathsOfProject returns what to pin or exclude for a project: its folder, its main text, or else each of its files.
func (p *Plan) pathsOfProject(project *projects.Project) []string {
	switch {
	case project.Kind == projects.Checkout && project.SharesFolder:
		// A repository brings its tracked files, and the rest of this folder is not its own.
		repository, _ := tree.Unit(p.file(int(project.Repository[0])).Path)
		return []string{repository}
	case project.Kind == projects.Archive, project.Kind == projects.Sidecars, project.Kind == projects.Group:
		return p.pathsAt(project.Files)
	default:
		return []string{project.Path}
	}
}

// ProjectPaths returns what to pin or exclude for the project that Projects gives under a path.
func (p *Plan) ProjectPaths(path string) []string {
	for _, project := range p.Ranking.Projects() {
		if project.Path == path {
			return p.pathsOfProject(project)
		}
	}
	return []string{path}
}

func (p *Plan) pathsAt(positions []int32) []string {
	paths := make([]string, len(positions))
	for n, i := range positions {
		paths[n] = p.file(int(i)).Path
	}
	return paths
}
