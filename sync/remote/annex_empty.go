package remote

import (
	"context"
	"errors"
	"slices"

	"hoard/internal/tree"
	"hoard/sync/remote/driver"
	"hoard/sync/state"
	"hoard/sync/trash"
)

// maxEmptiedBytes is the most that is carried from an annex to the top's trash, since it travels through this machine.
// Documents should end up where every machine finds them, and films need not.
const maxEmptiedBytes = 64 << 20

func (a *annexed) EmptyAnnexes(ctx context.Context) error {
	folders, err := a.annexes.known()
	errs := []error{err}
	for _, folder := range folders {
		if err := a.empty(ctx, folder); !driver.IsRefusal(err) && !errors.Is(err, state.ErrAbsent) {
			errs = append(errs, err)
		}
	}
	return errors.Join(errs...)
}

func (a *annexed) empty(ctx context.Context, folder string) error {
	annex := tree.Join(folder, tree.Reserved)
	if _, err := a.Remote.ListFolder(ctx, annex); err != nil {
		return err
	}
	// A top that has no marker cannot be written, or has not yet been.
	if _, err := a.Remote.Stat(ctx, driver.MarkerName); err != nil {
		return err
	}
	trashed, err := state.ListIfThere(ctx, a.Remote, tree.Join(folder, trash.Folder))
	if err != nil {
		return err
	}

	var carried int64
	for _, file := range trashed.Files {
		if carried+file.Size > maxEmptiedBytes {
			continue
		}
		carried += file.Size
		if err := a.carry(ctx, file.Path, shownName(file.Path, folder)); err != nil {
			return err
		}
	}

	// In reverse order a folder comes after everything in it.
	folders := slices.Concat(trashed.Folders, []string{annex, tree.Join(folder, trash.Folder), tree.Join(folder, driver.Staging)})
	slices.Sort(folders)
	for _, emptied := range slices.Backward(folders) {
		_ = a.Remote.RemoveFolder(ctx, emptied) // One that still holds something rightly stays.
	}
	return nil
}

func (a *annexed) carry(ctx context.Context, from, to string) error {
	err := driver.CopyThroughClient(ctx, a.Remote, a.Remote, from, to)
	if err == nil {
		err = driver.ConfirmSameContent(ctx, a.Remote, from, to)
	}
	if err != nil {
		return err
	}

	a.realNames.Delete(to)
	return a.Remote.Remove(ctx, from)
}
