package plan

import (
	"slices"

	"hoard/cluster/projects"
	"hoard/internal/tree"
	"hoard/sync/state"
)

// Checkouts answers what a plan knows of repositories and the files that they track. A repository beside a part of its
// tracked files takes the rest for deleted.
type Checkouts struct{ plan *Plan }

// Checkouts answers questions about the repositories among the plan's files.
func (p *Plan) Checkouts() Checkouts { return Checkouts{plan: p} }

// Checkout is a repository and what it must have beside it, by their paths.
type Checkout struct {
	Folder     string
	Repository []string
	Tracked    []string
}

// Among divides some paths into the files of repositories and the others, and returns the checkouts of those
// repositories too.
func (c Checkouts) Among(paths []string) (found []Checkout, repositories, others []string) {
	p := c.plan
	byFolder := map[string]*projects.Project{}
	for _, project := range p.Ranking.Projects() {
		if project.Kind == projects.Checkout {
			byFolder[project.Path] = project
		}
	}
	seen := map[*projects.Project]bool{}
	for _, path := range paths {
		owner := c.owning(path, byFolder)
		if owner == nil {
			others = append(others, path)
			continue
		}
		repositories = append(repositories, path)
		if !seen[owner] {
			seen[owner] = true
			found = append(found, c.describe(owner))
		}
	}
	return found, repositories, others
}

func (c Checkouts) describe(project *projects.Project) Checkout {
	beside := slices.DeleteFunc(slices.Clone(project.Core), func(i int32) bool {
		_, isOwn := slices.BinarySearch(project.Repository, i)
		return isOwn
	})
	return Checkout{Folder: project.Path, Repository: c.plan.pathsAt(project.Repository), Tracked: c.plan.pathsAt(beside)}
}

// owning returns the checkout whose repository has a file, or nil.
func (c Checkouts) owning(path string, byFolder map[string]*projects.Project) *projects.Project {
	for above := range tree.Lineage(path) {
		project := byFolder[tree.Parent(above)]
		if project == nil {
			continue
		}
		if _, owns := slices.BinarySearch(project.Repository, int32(c.plan.Ranking.Index(path))); owns {
			return project
		}
	}
	return nil
}

// lacking returns the checkouts for which isHere holds of the repository, and not of some tracked file that could
// be fetched.
func (c Checkouts) lacking(isHere func(i int) bool) []string {
	var torn []string
	for _, project := range c.plan.Ranking.Projects() {
		isAbsent := func(member int32) bool {
			file := c.plan.file(int(member))
			return file.Presence == state.RemoteOnly && tree.Within(file.Path, project.Path) && !isHere(int(member))
		}
		if len(project.Repository) > 0 && isHere(int(project.Repository[0])) && slices.ContainsFunc(project.Core, isAbsent) {
			torn = append(torn, project.Path)
		}
	}
	return torn
}

// WithTrackedFiles adds to some files those that any repository among them must have beside it, and the other parts of
// any archive, unless they are here already or the user has deleted them.
func (c Checkouts) WithTrackedFiles(paths []string) []string {
	p := c.plan
	listed := tree.Set{}
	for _, path := range paths {
		listed[path] = true
	}
	isListed := func(i int32) bool { return listed[p.file(int(i)).Path] }
	for _, project := range p.Ranking.Projects() {
		leaders, followers := project.Repository, project.Core
		if project.Kind == projects.Archive {
			leaders, followers = project.Files, project.Files
		}
		if !slices.ContainsFunc(leaders, isListed) {
			continue
		}
		for _, i := range followers {
			if file := p.file(int(i)); file.Presence == state.RemoteOnly && !listed[file.Path] {
				listed[file.Path] = true
				paths = append(paths, file.Path)
			}
		}
	}
	return paths
}

// trackers returns, for each tracked file, those files of its repositories of which isHere holds.
func (c Checkouts) trackers(isHere func(i int32) bool) map[int32][]string {
	p := c.plan
	trackers := map[int32][]string{}
	for _, project := range p.Ranking.Projects() {
		here := p.pathsAt(slices.DeleteFunc(slices.Clone(project.Repository), func(i int32) bool { return !isHere(i) }))
		if len(here) == 0 {
			continue
		}
		for _, i := range project.Core {
			// A worktree without its main checkout does not work, but does no harm.
			switch {
			case !tree.Within(p.file(int(i)).Path, project.Path):
			case trackers[i] == nil:
				trackers[i] = here
			default:
				trackers[i] = slices.Concat(trackers[i], here)
			}
		}
	}
	return trackers
}

// RepositoriesTracking returns the local files of the repositories that track any local file among some, less those that
// are among them.
func (c Checkouts) RepositoriesTracking(paths []string) []string {
	p := c.plan
	trackers := c.trackers(func(i int32) bool { return p.file(int(i)).IsLocal })
	isTaken := tree.Set{}
	for _, path := range paths {
		isTaken[path] = true
	}
	var repositories []string
	isSeen := map[*string]bool{} // Most files share one list, which is gone through once.
	for _, path := range paths {
		i := p.Ranking.Index(path)
		files := trackers[int32(i)]
		if len(files) == 0 || !p.file(i).IsLocal || isSeen[&files[0]] {
			continue
		}
		isSeen[&files[0]] = true
		for _, file := range files {
			if !isTaken[file] {
				isTaken[file] = true
				repositories = append(repositories, file)
			}
		}
	}
	return repositories
}

// ProjectFoldersOf returns the folders of the projects that hold any of some files.
func (p *Plan) ProjectFoldersOf(paths []string) []string {
	holding := tree.Set{}
	for _, path := range paths {
		holding.AddParents(path)
	}
	var folders []string
	for _, project := range p.Ranking.Projects() {
		folder := project.Path
		if project.Kind == projects.Archive || project.Kind == projects.Sidecars {
			folder = tree.Parent(project.Path)
		}
		if project.Kind <= projects.Sidecars && holding[folder] {
			folders = append(folders, folder)
		}
	}
	return folders
}
