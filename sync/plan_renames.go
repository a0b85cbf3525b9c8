package sync

import (
	"maps"
	"slices"

	"hoard/internal/tree"
)

// findFolderRenames moves, within the view, each folder that the user truly renamed: the same
// folder, by identity, is now at a path that had none. It takes its unhoarded children with it.
func (v *view) findFolderRenames() {
	fresh := map[Identity]string{}
	for _, folder := range v.scan.Folders {
		if folder.Inode != 0 && !v.recordedFolder(folder.Path) {
			fresh[folder.Identity] = folder.Path
		}
	}
	for len(fresh) > 0 {
		i := slices.IndexFunc(v.Records, func(r Record) bool { return r.State == Folder && fresh[r.Local.Identity] != "" })
		if i < 0 {
			return
		}
		from, identity := v.Records[i].Path, v.Records[i].Local.Identity
		to := fresh[identity]
		delete(fresh, identity)
		if v.mayRenameFolder(from, to, identity) {
			v.moves = append(v.moves, Action{Op: MoveRemoteFolder, Path: from, To: to})
			v.relocate(from, to)
		}
	}
}

func (v *view) mayRenameFolder(from, to string, identity Identity) bool {
	if tree.Within(to, from) || v.recordedFolder(to) || v.frozen.Covers(from) || v.frozen.Covers(to) ||
		v.Listing.fileAbove(from) != nil || v.Listing.fileAbove(to) != nil {
		return false
	}
	// Without a birth time the inode may have been reused, so a child must bear the rename out.
	return identity.Born != 0 || slices.ContainsFunc(tree.Below(v.Records, from, recordPath), func(r Record) bool {
		child := v.scan.file(tree.Rebase(r.Path, from, to))
		return r.State == Present && child != nil && child.Identity == r.Local.Identity && child.ModTime == r.Local.ModTime
	})
}

func (v *view) localFileAbove(path string) bool {
	for p := range tree.Lineage(path) {
		if v.scan.file(p) != nil {
			return true
		}
	}
	return false
}

// uncrossDeletes finds a file that is about to be deleted here under one name and on the remote
// under another. That is a rename undone after a run had half recorded it, so the file counts as new.
func (p *plan) uncrossDeletes() {
	leaving := map[Identity]bool{}
	for _, action := range p.actions {
		if action.Op == DeleteRemote && action.item.record.Local.Inode != 0 {
			leaving[action.item.record.Local.Identity] = true
		}
	}
	for i, action := range p.actions {
		if it := action.item; action.Op == DeleteLocal && leaving[it.local.Identity] {
			p.forget(it.record)
			p.actions[i].Op, it.record = Send, new(absent(it.record))
		}
	}
}

// sources holds the old ends of possible renames, as positions in a plan's actions.
type sources struct {
	named map[namedContent][]int
	taken map[int]bool
}

type namedContent struct {
	sum  Digest
	base string // empty for "under any name"
}

func (s *sources) add(index int, sum Digest, path string) {
	for _, key := range []namedContent{{sum, tree.Base(path)}, {sum, ""}} {
		s.named[key] = append(s.named[key], index)
	}
}

func (s *sources) take(key namedContent) (int, bool) {
	for len(s.named[key]) > 0 {
		index := s.named[key][0]
		if s.named[key] = s.named[key][1:]; !s.taken[index] {
			s.taken[index] = true
			return index, true
		}
	}
	return 0, false
}

// pairLocalRenames turns a delete and a new file into a move on the remote. Identity is the best
// evidence, then content under the same name, then content alone. Empty content proves nothing.
func (p *plan) pairLocalRenames(v *view) {
	old := sources{map[namedContent][]int{}, map[int]bool{}}
	byIdentity := map[Identity]int{}
	var added []int
	for i, action := range p.actions {
		switch it := action.item; {
		case action.Op == DeleteRemote:
			if action.Size > 0 {
				old.add(i, it.record.Sum, it.path)
			}
			if it.record.Local.Born != 0 {
				byIdentity[it.record.Local.Identity] = i
			}
		case action.Op == Send && it.remote == nil && !it.based() && !v.Listing.blocks(it.path):
			added = append(added, i)
		}
	}
	matchers := []func(it *item) (int, bool){
		func(it *item) (int, bool) {
			index, ok := byIdentity[it.local.Identity]
			if ok = ok && !old.taken[index]; ok {
				old.taken[index] = true
			}
			return index, ok
		},
		func(it *item) (int, bool) { return old.take(namedContent{it.localSum, tree.Base(it.path)}) },
		func(it *item) (int, bool) { return old.take(namedContent{it.localSum, ""}) },
	}
	unsent := map[*item]bool{}
	for _, match := range matchers {
		added = slices.DeleteFunc(added, func(i int) bool {
			it := p.actions[i].item
			index, ok := match(it)
			if ok {
				p.actions[index].Op, p.actions[index].To = MoveRemote, it.path
				unsent[it] = it.localSum == p.actions[index].item.record.Sum
			}
			return ok
		})
	}
	p.actions = slices.DeleteFunc(p.actions, func(a Action) bool { return a.Op == Send && unsent[a.item] })
}

// pairRemoteRenames follows a rename made elsewhere. An edited file is not taken along: equal
// content does not prove a rename, and the edit would replace what may be a conflict copy.
func (p *plan) pairRemoteRenames(v *view) {
	if len(v.arrivals) == 0 {
		return
	}
	old := sources{map[namedContent][]int{}, map[int]bool{}}
	for i, action := range p.actions {
		if action.Op == DeleteLocal {
			old.add(i, action.item.record.Sum, action.Path)
		}
	}
	arrivals := slices.Sorted(maps.Keys(v.arrivals))
	for _, sameName := range []bool{true, false} {
		arrivals = slices.DeleteFunc(arrivals, func(path string) bool {
			key := namedContent{sum: v.arrivals[path]}
			if sameName {
				key.base = tree.Base(path)
			}
			if v.localFileAbove(path) || v.scan.folder(path) != nil {
				return true
			}
			index, ok := old.take(key)
			if ok && samePlaceInUnit(p.actions[index].Path, path) {
				p.actions[index].Op, p.actions[index].To = MoveLocal, path
			}
			return ok
		})
	}
}

// samePlaceInUnit keeps a repository's files from being carried off one by one into a copy of it.
func samePlaceInUnit(from, to string) bool {
	fromUnit, inFolder := tree.Unit(from)
	toUnit, _ := tree.Unit(to)
	return !inFolder || tree.Base(fromUnit) == tree.Base(toUnit) && from[len(fromUnit):] == to[len(toUnit):]
}
