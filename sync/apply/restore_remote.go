package apply

import (
	"context"
	"errors"
	"fmt"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// assemblyFolder is where a folder is put together on the remote before it gets its name. What a crash leaves there is
// swept up with the uploads that were never finished.
const assemblyFolder = tree.Reserved + "/staging"

func (r restorer) restoreOnRemote(ctx context.Context, restoration state.Restoration, path string) error {
	name := r.Snapshot.Listing.NameOf(path)
	if restoration.IsSingleFile() {
		return r.mover.moveIfFree(ctx, restoration.Sources[""], name)
	}

	// Remotes that hold empty folders can nearly all rename one, and buckets cannot.
	if restoration.IsFolder && r.Snapshot.Traits.EmptyFolders {
		err := r.restoreInOneStep(ctx, restoration, path)
		if !errors.Is(err, errors.ErrUnsupported) {
			return err
		}
	}

	if err := r.cordonRestoring(ctx, path); err != nil {
		return err
	}
	if err := r.copyInto(ctx, restoration, path, name); err != nil {
		return err
	}
	return r.cordons.remove(ctx, path)
}

// restoreInOneStep gives a whole folder its name by a rename, or returns errors.ErrUnsupported.
func (r restorer) restoreInOneStep(ctx context.Context, restoration state.Restoration, path string) error {
	source := restoration.WholeIn
	if source == "" || path != restoration.Path {
		source = fmt.Sprintf("%s/restore-%d/%s", assemblyFolder, r.Now().UnixNano(), tree.Base(path))
		if err := r.copyInto(ctx, restoration, path, source); err != nil {
			return err
		}
		// An empty folder that stays behind does no harm.
		defer func() { _ = r.Remote.RemoveFolder(ctx, tree.Parent(source)) }()
	} else if err := r.makeRemoteFolders(ctx, emptyFolders(restoration, source)); err != nil {
		return err
	}
	return r.Remote.MoveFolder(ctx, source, r.Snapshot.Listing.NameOf(path))
}

// copyInto copies the files of a restoration that is bound for path to a remote name.
func (r restorer) copyInto(ctx context.Context, restoration state.Restoration, path, name string) error {
	for _, suffix := range inOrder(restoration) {
		if err := r.Verifier.ConfirmNoRemoteFile(ctx, name+suffix); err != nil {
			return err
		}
		if err := r.Remote.Copy(ctx, restoration.Sources[suffix], name+suffix); err != nil {
			return err
		}
	}
	if restoration.IsFolder && path != restoration.Path {
		if err := hideCopy(ctx, r.Env, name); err != nil {
			return err
		}
	}
	return r.makeRemoteFolders(ctx, emptyFolders(restoration, name))
}

func (r restorer) makeRemoteFolders(ctx context.Context, names []string) error {
	for _, name := range names {
		if !r.Snapshot.RemoteCanHoldEmpty(name) {
			continue
		}
		if err := r.Remote.MakeFolder(ctx, name); err != nil {
			return err
		}
	}
	return nil
}

// cordonRestoring cordons a unit that is about to be put together on the remote. The cordon has no signature, since a sync
// must not take the unit for one that it can finish sending.
func (r restorer) cordonRestoring(ctx context.Context, path string) error {
	if err := r.records.update(path, func(record *state.UnitRecord) { record.Restoring = true }); err != nil {
		return err
	}
	err := r.cordons.write(ctx, path, 0, "")
	if errors.Is(err, state.ErrChanged) {
		return errors.Join(errCordonedElsewhere, r.cordons.disown(path))
	}
	return err
}
