package usage

import (
	"cmp"
	"slices"

	"hoard/cluster"
	"hoard/internal/tree"
)

// rename moves the history of a file, or of all that is in a folder.
func (l *Log) rename(from, to string) {
	if id, ok := l.byPath[from]; ok {
		l.move(id, to)
		return
	}

	// Moving a folder takes a pass over every file, so first make sure that it holds any.
	if !l.knowsFolder(from) || tree.Within(to, from) {
		return
	}
	for id := range cluster.File(len(l.files)) {
		path := l.files[id].path
		if path != "" && tree.Within(path, from) {
			l.move(id, tree.Rebase(path, from, to))
		}
	}
}

// move gives a file a new path. If another file is there, as when a program saves under one name and
// renames the result, their histories merge. The longer one keeps its number, and so its neighbours.
func (l *Log) move(id cluster.File, to string) {
	other, taken := l.byPath[to]
	if !taken || other == id {
		l.setPath(id, to)
		return
	}

	if len(l.files[other].uses) >= len(l.files[id].uses) {
		id, other = other, id
	}
	kept := &l.files[id]
	absorbed := &l.files[other]
	kept.uses = mergeUses(kept.uses, absorbed.uses)
	kept.firstDay = min(kept.firstDay, absorbed.firstDay)
	absorbed.uses = nil
	l.setPath(other, "")
	l.setPath(id, to)
}

// mergeUses joins two files' uses into one for each day, and keeps the latest maxUses.
func mergeUses(a, b []Use) []Use {
	all := slices.Concat(a, b)
	slices.SortStableFunc(all, func(x, y Use) int { return cmp.Compare(x.Day, y.Day) })

	var merged []Use
	for _, use := range all {
		if len(merged) == 0 || merged[len(merged)-1].Day != use.Day {
			merged = append(merged, use)
			continue
		}
		sameDay := &merged[len(merged)-1]
		sameDay.Second = max(sameDay.Second, use.Second)
		sameDay.Count = min(sameDay.Count+use.Count, maxCount)
		sameDay.Wrote = sameDay.Wrote || use.Wrote
		sameDay.Missed = sameDay.Missed || use.Missed
	}
	return merged[max(len(merged)-maxUses, 0):]
}

// setPath gives a file a path, or with "" takes its path away.
func (l *Log) setPath(id cluster.File, path string) {
	old := l.files[id].path
	l.files[id].path = path

	delete(l.byPath, old)
	if path != "" {
		l.byPath[path] = id
	}
	if l.folders != nil {
		l.countInFolders(old, -1)
		l.countInFolders(path, 1)
	}
}

// knowsFolder reports whether any known file is below a folder. The counts are made at the first
// call, so a history that never asks does not pay for them.
func (l *Log) knowsFolder(folder string) bool {
	if l.folders == nil {
		l.folders = map[string]int{}
		for path := range l.byPath {
			l.countInFolders(path, 1)
		}
	}
	return l.folders[folder] > 0
}

// countInFolders changes the count of every folder above a file.
func (l *Log) countInFolders(path string, change int) {
	for folder := range tree.Lineage(tree.Parent(path)) {
		l.folders[folder] += change
	}
}
