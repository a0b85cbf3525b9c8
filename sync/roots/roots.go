// Package roots checks that the hoard folder and the remote are the ones that the baseline describes, and have not been
// swapped, restored or cloned.
package roots

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"

	"hoard/internal/store"
	"hoard/sync/remote"
	"hoard/sync/remote/driver"
	"hoard/sync/state"
)

// ErrMarkerNotWritten is a failure to write the remote's marker that the remote's being read-only does
// not explain.
var ErrMarkerNotWritten = errors.New("could not be written on the remote")

// binding ties the baseline to the two roots that it describes. Each root is known by a random identity
// in its .hoard/marker. The binding is stored, so its fields keep their names.
type binding struct {
	Local      string // the folder's identity; empty if the state is new or was lost
	Remote     string // the remote's identity; a read-only remote has none
	RemoteSpec string // the remote as the settings gave it
	Device     string // names this machine's history on the remote
}

// StoredBinding is where the state says which folder and remote it describes.
func StoredBinding(stored *store.Store) store.Cell[binding] {
	return store.NewCell[binding](stored, "binding")
}

// Guard keeps a baseline from being used with a folder or a remote that it does not describe. Every
// file that such a root lacks would otherwise be read as a delete. Its rules are in guards.go.
type Guard struct {
	FolderPath string // from the settings
	RemoteSpec string // from the settings
	LockPath   string // of the lock that is held while the folder's generation is read or advanced

	Store  *store.Store
	Folder driver.Remote // the hoard folder, for hoard's own files in it
	Remote driver.Remote // nil when offline

	DryRun bool // check stores nothing
	Locked bool // the caller has the run lock
}

// Counts returns the counts of changes by which a restored folder or state is noticed.
func (g Guard) Counts() Generations {
	return Generations{inState: store.NewCell[generation](g.Store, "generation"), folder: g.Folder, lockPath: g.LockPath}
}

// CountOnRemote advances this machine's count on the remote: always, or only if the baseline has changed since it was
// last advanced.
func (g Guard) CountOnRemote(ctx context.Context, always bool) error {
	return g.remoteCounts().advance(ctx, g.Counts(), always)
}

// DeviceName returns the name under which this machine writes on the remote.
func DeviceName(stored *store.Store) (string, error) {
	bound, err := StoredBinding(stored).Get()
	return bound.Device, err
}

// Check stops a run whose folder or remote is not the one that the baseline describes.
func (g Guard) Check(ctx context.Context) error {
	seen, err := g.observeFolder(ctx)
	if err != nil {
		return err
	}
	if err := checkGuards(folderGuards, seen); err != nil {
		return err
	}

	// The baseline was lost with the state, so there is nothing that other roots could contradict.
	stateLost := seen.bound.Local == ""
	if stateLost && !g.DryRun {
		return g.Rebind(ctx)
	}

	if g.Locked && !stateLost {
		if err := g.CheckGeneration(ctx); err != nil {
			return err
		}
		// That check may have bound the roots afresh.
		seen.bound, err = StoredBinding(g.Store).Get()
		if err != nil {
			return err
		}
	}

	if g.Remote == nil {
		return nil
	}
	return g.checkRemote(ctx, seen)
}

// CheckForMount is check for a mount, which adds to the baseline without the run lock. It refuses a folder that was
// restored from a backup, and leaves a state that was restored to the next run.
func (g Guard) CheckForMount(ctx context.Context) error {
	if err := g.Check(ctx); err != nil {
		return err
	}
	inState, inFolder, err := g.Counts().read(ctx)
	if err == nil && inFolder < inState.Ended {
		return folderRestored(g.FolderPath)
	}
	return err
}

func (g Guard) observeFolder(ctx context.Context) (observedRoots, error) {
	bound, err := StoredBinding(g.Store).Get()
	if err != nil {
		return observedRoots{}, err
	}
	marker, err := readMarker(ctx, g.Folder)
	if err != nil {
		return observedRoots{}, err
	}

	return observedRoots{
		bound:        bound,
		folder:       g.FolderPath,
		remoteSpec:   g.RemoteSpec,
		folderMarker: marker,
	}, nil
}

func (g Guard) checkRemote(ctx context.Context, seen observedRoots) error {
	marker, err := readMarker(ctx, g.Remote)
	if err != nil {
		return err
	}
	seen.remoteMarker = marker
	if err := checkGuards(remoteGuards, seen); err != nil {
		return err
	}

	if marker != "" {
		if err := g.remoteCounts().check(ctx, g.Locked && !g.DryRun); err != nil {
			return err
		}
	}

	// Another machine may have marked the remote since this one last saw it.
	newlyMarked := seen.bound.Remote == "" && marker != ""
	if !newlyMarked || g.DryRun {
		return nil
	}
	seen.bound.Remote = marker
	return StoredBinding(g.Store).Set(seen.bound)
}

// CheckGeneration notices a folder or a state that was restored from a backup without the other. It
// needs the run lock, because it may forget the baseline.
func (g Guard) CheckGeneration(ctx context.Context) error {
	inState, inFolder, err := g.Counts().read(ctx)
	switch {
	case err != nil:
		return err
	case inFolder > inState.Begun:
		// A state that is older than the folder is as good as lost.
		if err := g.Rebind(ctx); err != nil {
			return err
		}
		if g.Remote == nil {
			return nil
		}
		return g.remoteCounts().claimOwnCount()
	case inFolder < inState.Ended:
		return folderRestored(g.FolderPath)
	default:
		return nil
	}
}

// Rebind accepts the roots as they are. The baseline goes first, so that the next run deletes nothing
// wherever this is cut short.
func (g Guard) Rebind(ctx context.Context) error {
	cell := StoredBinding(g.Store)
	previous, err := cell.Get()
	if err != nil {
		return err
	}
	if err := g.Store.ForgetBaseline(); err != nil {
		return err
	}

	bound := binding{
		// The identity is always new, since any other state that knew this folder must not trust it again.
		Local:      newIdentity(),
		RemoteSpec: g.RemoteSpec,
		Device:     previous.Device,
	}
	if bound.Device == "" {
		bound.Device = newIdentity()
	}
	if g.Remote != nil {
		bound.Remote, err = readMarker(ctx, g.Remote)
		if err != nil {
			return err
		}
		if err := g.remoteCounts().accept(ctx, bound.Device); err != nil {
			return err
		}
	}

	// The state is unbound while the marker changes. A crash between the two then looks like lost state,
	// which the next run mends, and not like a swapped folder, which would stop it.
	if err := cell.Set(binding{Device: bound.Device}); err != nil {
		return err
	}
	if err := remote.WriteMarker(ctx, g.Folder, bound.Local); err != nil {
		return fmt.Errorf("marking the folder: %w", err)
	}

	advanceErr := g.Counts().restart(ctx)
	bindErr := cell.Set(bound)
	return errors.Join(advanceErr, bindErr)
}

func (g Guard) remoteCounts() remoteGenerations {
	return newRemoteGenerations(g.Store, g.Remote)
}

// MarkRemote gives the remote an identity if it has none. One that refuses to be written goes without.
// Any other failure to write to a remote that is still there is ErrMarkerNotWritten.
func (g Guard) MarkRemote(ctx context.Context) error {
	cell := StoredBinding(g.Store)
	bound, err := cell.Get()
	if err != nil {
		return err
	}
	if bound.Remote != "" {
		return nil
	}

	err = remote.WriteMarker(ctx, g.Remote, newIdentity())
	switch {
	case err == nil:
	case errors.Is(err, state.ErrUnreachable) || ctx.Err() != nil:
		return err
	case driver.IsRefusal(err):
		return nil
	default:
		return fmt.Errorf("%w (%w)", ErrMarkerNotWritten, err)
	}

	// The marker is read back, because another machine may have written its own at the same moment.
	bound.Remote, err = readMarker(ctx, g.Remote)
	if err != nil {
		return err
	}
	return cell.Set(bound)
}

// readMarker returns a root's identity, which is empty if it has no marker.
func readMarker(ctx context.Context, root state.Remote) (string, error) {
	identity, err := remote.ReadMarker(ctx, root)
	if errors.Is(err, state.ErrAbsent) {
		return "", nil
	}
	if err != nil {
		return "", fmt.Errorf("reading .hoard/marker: %w", err)
	}
	return identity, nil
}

// newIdentity returns a random name. It has one case, as it also names a folder on remotes that fold case.
func newIdentity() string {
	return strings.ToLower(rand.Text())
}
