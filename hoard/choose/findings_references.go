package choose

import (
	"slices"

	"hoard/cluster/projects"
	"hoard/cluster/references"
	"hoard/cluster/usage"
	"hoard/internal/tree"
)

const (
	// namesakeShare is how much of a current file's chance passes to files that differ from it only in their extension.
	namesakeShare = 0.55
	// settingsChance is the chance of the settings and plug-ins of the program in which a current file is edited. It is just
	// short of current work, since the file can be edited without them.
	settingsChance = usage.CurrentChance / justAbove
	// maxRootsPerProject keeps the thousand files that a build has read from using up the reading of references.
	maxRootsPerProject = 10
	// maxLinksPerProject does the same for a project that is full of symlinks.
	maxLinksPerProject = 30
)

func (i *investigation) followReferences() {
	anchors := map[string]int{}
	for _, project := range i.projects {
		if project.Anchor >= 0 && !project.SharesFolder {
			anchors[project.Path] = project.Anchor
		}
	}

	follower := references.Follower{
		Matcher:  i.matcher,
		Lookup:   i.lookup,
		IsBarred: func(file int) bool { return !i.reasons[file].Eligible() },
		ProjectAt: func(folder string) (int, bool) {
			anchor, ok := anchors[folder]
			return anchor, ok
		},
	}

	roots := i.roots()
	roots = append(roots, i.findIncluders(follower)...)
	rootChances := map[int]float32{}
	for _, root := range roots {
		rootChances[root.File] = max(rootChances[root.File], root.Chance)
		i.addNamesakes(root)
	}
	i.addEditorSettings()

	documents := map[int]*projects.Project{}
	for _, reference := range follower.Follow(roots) {
		i.addLead(reference.File, lead{reason: Referenced, source: reference.Source, chance: reference.Chance})
		if reference.Chance < usage.CurrentChance {
			continue
		}
		// A text's parts are of no use without the text.
		root := reference.Root
		i.addLead(root, lead{reason: Used, source: root, chance: rootChances[root]})
		if reference.IsPart && (i.owners[root] == nil || i.owners[root] != i.owners[reference.File]) {
			i.addToDocument(documents, reference, rootChances[root])
		}
	}
	for _, document := range documents {
		slices.Sort(document.Files)
		document.Files = slices.Compact(document.Files)
	}
}

// currentLooseFiles returns the current files that no project brings with all of their folder, the likeliest first.
func (i *investigation) currentLooseFiles() []references.Root {
	return slices.DeleteFunc(slices.Clone(i.activeFiles), func(root references.Root) bool {
		return root.Chance < usage.CurrentChance || i.finished[root.File] || i.isInWholeFolder(root.File)
	})
}

// findIncluders gives a lead to each text that includes a current one, and returns them as further roots.
func (i *investigation) findIncluders(follower references.Follower) []references.Root {
	var roots []references.Root
	for _, includer := range follower.Includers(i.currentLooseFiles()) {
		i.addLead(includer.File, lead{reason: Companion, source: includer.Source, chance: includer.Chance})
		roots = append(roots, references.Root{File: includer.File, Chance: includer.Chance})
	}
	return roots
}

// addEditorSettings gives leads to what an editor keeps at the top of a folder of notes, if a file below there is current.
func (i *investigation) addEditorSettings() {
	seen := tree.Set{}
	for _, root := range i.currentLooseFiles() {
		for folder := range tree.Lineage(i.files[root.File].Path) {
			folder = tree.Parent(folder)
			if seen[folder] {
				break
			}
			seen[folder] = true
			for _, file := range projects.EditorSettings(i.catalog, folder) {
				i.addLead(file, lead{reason: Companion, source: root.File, chance: settingsChance})
			}
		}
	}
}

func (i *investigation) addToDocument(documents map[int]*projects.Project, part references.Reference, chance float32) {
	document := documents[part.Root]
	if document == nil {
		document = &projects.Project{
			Kind:         projects.Document,
			Path:         i.files[part.Root].Path,
			Activity:     usage.Activity{Chance: chance, Last: i.meter.OfFile(part.Root).Last},
			Files:        []int32{int32(part.Root)},
			Anchor:       -1,
			SharesFolder: true,
		}
		documents[part.Root] = document
		i.projects = append(i.projects, document)
	}
	document.Files = append(document.Files, int32(part.File))
}

func (i *investigation) addNamesakes(root references.Root) {
	if root.Chance < usage.CurrentChance || i.isInWholeFolder(root.File) {
		return
	}
	for _, namesake := range projects.Namesakes(i.catalog, root.File) {
		i.addLead(namesake.File, lead{reason: Companion, source: root.File, chance: namesakeShare * root.Chance})
	}
}

// roots returns the files whose references are followed: those that were lately used or asked for, the next ones of each
// series, and those through which a current project reaches outside itself.
func (i *investigation) roots() []references.Root {
	var roots []references.Root
	perProject := map[*projects.Project]int{}
	for _, root := range i.activeFiles {
		owner := i.owners[root.File]
		perProject[owner]++
		if !i.finished[root.File] && (!i.isInWholeFolder(root.File) || perProject[owner] <= maxRootsPerProject) {
			roots = append(roots, root)
		}
	}

	for _, s := range i.series {
		for _, next := range s.Next {
			roots = append(roots, references.Root{File: next.File, Chance: next.Chance})
		}
	}
	for _, project := range i.projects {
		if !project.Activity.IsCurrent() {
			continue
		}
		for _, file := range i.outwardFiles(project) {
			roots = append(roots, references.Root{File: file, Chance: project.Activity.Chance})
		}
	}
	return roots
}

// outwardFiles returns the files of a project that may name others, although nobody opens them: its manifest, its symlinks, and
// the sidecars of a file, such as the materials of a model.
func (i *investigation) outwardFiles(project *projects.Project) []int {
	if project.Kind > projects.Sidecars {
		return nil
	}

	var files []int
	for _, file := range project.Files {
		entry := &i.files[file]
		isOwnLink := entry.IsLink && !projects.IsToolsOwn(entry.Path)
		if (isOwnLink || project.Kind == projects.Sidecars) && len(files) < maxLinksPerProject {
			files = append(files, int(file))
		}
	}
	if project.Anchor >= 0 && !project.SharesFolder {
		files = append(files, project.Anchor)
	}
	return files
}
