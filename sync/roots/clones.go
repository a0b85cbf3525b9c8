package roots

import (
	"context"
	"errors"

	"hoard/internal/tree"
	"hoard/sync/remote"
	"hoard/sync/state"
)

// A laptop that is cloned has all of the first one's state, and so its name on the remote. Two such clones would overwrite each
// other's shared history and counts. Nothing on the machine shows that for certain, as a disk image keeps even the inodes. The
// remote does: a machine advances its count there before it writes anything under its name. So whichever clone first finds a
// count that it did not write takes a new name. A laptop that merely replaces another keeps the old one.

// OriginFile tells the cordons of a clone's half-sent units from the other's. It is in the folder, because an origin must
// outlast the state.
const (
	OriginFile    = tree.Reserved + "/origin"
	maxOriginFile = 64
)

// SeparateFromClone gives this machine a new name if another is using its present one, and reports whether it did. The caller has
// the run lock, and has just checked the remote. forgetSent must forget what has been written there under the old name.
func (g Guard) SeparateFromClone(ctx context.Context, forgetSent func() error) (bool, error) {
	cell := StoredBinding(g.Store)
	bound, err := cell.Get()
	if err != nil {
		return false, err
	}
	hasClone, err := g.remoteCounts().hasClone(bound.Device)
	if err != nil || !hasClone {
		return false, err
	}

	// The name is changed last, so that all this is done again if it is cut short.
	bound.Device = newIdentity()
	originErr := remote.WriteFile(ctx, g.Folder, OriginFile, []byte(bound.Device))
	sharingErr := forgetSent()
	if err := errors.Join(originErr, sharingErr); err != nil {
		return false, err
	}
	return true, cell.Set(bound)
}

// ReadOrigin returns "" for a hoard that has never had a clone. If the file cannot be read, this hoard's own cordons pass for
// another machine's, which only holds their units back.
func (g Guard) ReadOrigin() string {
	content, _ := state.ReadSmallFile(context.Background(), g.Folder, OriginFile, maxOriginFile)
	return string(content)
}
