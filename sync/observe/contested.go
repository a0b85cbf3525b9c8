package observe

import (
	"context"
	"slices"

	"hoard/sync/state"
)

// reopenContested finds, among the conflicts whose copies are gone, those that this machine and another resolved in
// opposite ways before either heard of the other's choice. Neither choice may quietly beat the other, so the path loses
// its baseline. Its two versions then meet as a new conflict.
func (o Observer) reopenContested(ctx context.Context, v *state.Snapshot, vanished []state.Conflict) (forgotten []state.Record, err error) {
	for _, conflict := range vanished {
		if conflict.Resolution != state.KeptOne {
			continue
		}
		version := v.VersionAt(conflict.Path)
		isContested, err := o.sidesChoseDifferently(ctx, v, version, conflict.Copy)
		if err != nil {
			return nil, err
		}
		for _, it := range version.Members {
			if isContested && it.HasBaseline() {
				*it.Record = it.Record.AsAbsent()
				forgotten = append(forgotten, *it.Record)
			}
		}
	}
	return forgotten, nil
}

// sidesChoseDifferently reports whether, for some file, one side now holds what the copy held and the other still holds
// what the path held. The copy has a baseline only until this machine has deleted it from the remote itself.
func (o Observer) sidesChoseDifferently(ctx context.Context, v *state.Snapshot, version *state.Unit, copyPath string) (bool, error) {
	for _, it := range version.Members {
		aside := v.ItemAt(copyPath + version.Suffix(it.Path))
		if aside == nil || !aside.HasBaseline() || !it.HasBaseline() || it.Local == nil || it.Remote == nil {
			continue
		}
		pathSum, copySum := it.Record.Sum, aside.Record.Sum
		if pathSum == copySum || it.LocalSum != pathSum && it.LocalSum != copySum {
			continue
		}

		err := o.verifier.IdentifyRemote(ctx, it)
		if state.IsFatal(err) {
			return false, err
		}
		// A file that cannot be read is reported when it is synced.
		if err == nil && it.RemoteSum != it.LocalSum && slices.Contains([]state.Digest{pathSum, copySum}, it.RemoteSum) {
			return true, nil
		}
	}
	return false, nil
}
