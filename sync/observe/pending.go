package observe

import (
	"cmp"
	"slices"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// showPending lists the queued steps and the renames of folders as pending, and shows them as done. Each file is then
// compared with the remote file that will be at its path.
func showPending(v *state.Snapshot, queue []state.Queued) {
	unrecorded := map[state.Identity]string{}
	for _, folder := range v.Scan.Folders {
		if folder.Inode != 0 && !v.IsRecordedFolder(folder.Path) {
			unrecorded[folder.Identity] = folder.Path
		}
	}
	var renamed []int // positions among the records
	for i := range v.Records {
		if v.Records[i].State == state.Folder && unrecorded[v.Records[i].Local.Identity] != "" {
			renamed = append(renamed, i)
		}
	}
	if len(queue) == 0 && len(renamed) == 0 {
		return
	}

	records := slices.Clone(v.Records)
	r := replay{snapshot: v, tree: state.NewTree[struct{}](v.Listing, records)}
	for _, step := range queue {
		r.take(step)
	}
	// A parent comes before the children that it took along. Only a queued rename can have changed that order.
	slices.SortStableFunc(renamed, func(a, b int) int { return cmp.Compare(records[a].Path, records[b].Path) })
	for _, i := range renamed {
		identity := records[i].Local.Identity
		if to := unrecorded[identity]; to != "" && r.recordedFolder(records[i].Path) == &records[i] {
			delete(unrecorded, identity)
			r.takeIfRenamed(records[i].Path, to, identity)
		}
	}
	v.Listing, v.Records = r.tree.Flatten()
}

// replay is a snapshot whose listing and records are in a tree for the time being.
type replay struct {
	snapshot *state.Snapshot
	tree     *state.Tree[struct{}]
}

func (r replay) take(step state.Queued) {
	r.tree.Apply(step)
	r.snapshot.Pending = append(r.snapshot.Pending, step)
}

func (r replay) recordedFolder(path string) *state.Record {
	if entry := r.tree.At(path); entry != nil && entry.Record != nil && entry.Record.State == state.Folder {
		return entry.Record
	}
	return nil
}

func (r replay) takeIfRenamed(from, to string, identity state.Identity) {
	if r.canMoveFolder(from, to) && r.isSameFolder(from, to, identity) {
		r.take(state.Queued{Path: from, To: to, IsFolder: true, IsFound: true})
	}
}

// canMoveFolder reports whether the remote could repeat a folder's rename. If not, the folder's files
// are dealt with one by one.
func (r replay) canMoveFolder(from, to string) bool {
	switch {
	case r.recordedFolder(to) != nil:
		return false
	case state.IsInsideUnit(from), state.IsInsideUnit(to):
		// That changes the unit, which is done with the rest of its changes.
		return false
	case r.snapshot.Frozen.Covers(from), r.snapshot.Frozen.Covers(to):
		return false
	case r.snapshot.Listing.HasCordonOf(from):
		// The cordon lies beside the unit, so the move would leave it behind and pass off a half-sent unit as whole.
		return false
	default:
		return !r.tree.HasFileAtOrAbove(from) && !r.tree.HasFileAtOrAbove(to)
	}
}

// isSameFolder reports whether the local folder at to is the one that was recorded at from, given that
// they have one identity. Without a birth time the inode may have been reused, so a file inside must
// bear it out.
func (r replay) isSameFolder(from, to string, identity state.Identity) bool {
	if identity.Born != 0 {
		return true
	}
	for entry := range r.tree.Within(from) {
		record := entry.Record
		if record == nil || record.State != state.Present {
			continue
		}
		child := r.snapshot.Scan.FileAt(tree.Rebase(record.Path, from, to))
		if child != nil && child.Identity == record.Local.Identity && child.ModTime == record.Local.ModTime {
			return true
		}
	}
	return false
}
