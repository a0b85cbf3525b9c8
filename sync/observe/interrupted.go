package observe

import (
	"context"
	"slices"

	"hoard/sync/state"
	"hoard/sync/verify"
)

// onlyReadSinceInterruption reports whether a repository that was being received holds no work that was done here. It is given
// the work of each side.
func (o Observer) onlyReadSinceInterruption(ctx context.Context, v *state.Snapshot, u *state.Unit, local, remote []state.Digest) (bool, error) {
	if !u.IsFolder || !u.WasBeingReceived() {
		return false, nil
	}

	// If no file that holds work had arrived, the work is still that of the last whole version.
	if slices.Contains(local, v.UnitRecordOf(u.Name).Work) {
		return true, nil
	}

	// Otherwise the question is whether the local changes would add anything to the finished update.
	finished, err := verify.WorkOf(u, verify.NewFinishedVersion(ctx, o.verifier, u))
	return slices.Contains(finished, remote[0]), err
}
