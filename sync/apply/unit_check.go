package apply

import (
	"context"
	"errors"

	"hoard/internal/tree"
	"hoard/sync/apply/worker"
	"hoard/sync/state"
	"hoard/sync/unit/manifest"
	"hoard/sync/verify"
)

// unitChecker looks at a unit a second time. A scan or a listing takes time, so it can show some files of a unit from
// before a change and some from after. If both looks agree, the unit really was like that.
type unitChecker struct {
	worker.Env
	records *unitRecords
}

// confirmLocalUnit returns ErrChanged unless the local files of a unit are those that the snapshot has.
func (c unitChecker) confirmLocalUnit(ctx context.Context, u *state.Unit) error {
	_, err := c.confirmedLocalFiles(ctx, u)
	return err
}

// confirmedLocalFiles is confirmLocalUnit, and also returns the files that it found, ignored ones included.
func (c unitChecker) confirmedLocalFiles(ctx context.Context, u *state.Unit) ([]state.LocalFile, error) {
	files, err := c.localFilesOf(ctx, u)
	if err != nil {
		return nil, err
	}
	current := map[string]state.Stamp{}
	for _, file := range files {
		current[file.Path] = file.Stamp
	}

	for _, it := range u.Members {
		stamp, exists := current[it.Path]
		delete(current, it.Path)
		if c.Snapshot.Frozen.Covers(it.Path) {
			continue
		}
		if exists != (it.Local != nil) || exists && stamp != it.Local.Stamp {
			return nil, state.ErrChanged
		}
	}
	for path := range current {
		if !c.takesNoPart(path) {
			return nil, state.ErrChanged
		}
	}
	return files, nil
}

// trashLocalFolder moves a folder to the trash in one step, if its files are still those that the snapshot has.
func (c unitChecker) trashLocalFolder(ctx context.Context, u *state.Unit) error {
	files, err := c.confirmedLocalFiles(ctx, u)
	if err != nil {
		return err
	}
	return c.Local.TrashFolder(u.Name, files)
}

// takesNoPart reports whether a file is one that a sync leaves out.
func (c unitChecker) takesNoPart(path string) bool {
	return c.Snapshot.Frozen.Covers(path) || c.Ignore.Covers(path, false)
}

func (c unitChecker) localFilesOf(ctx context.Context, u *state.Unit) ([]state.LocalFile, error) {
	if u.IsFolder {
		scan, err := c.Local.ScanFolder(ctx, u.Name)
		if errors.Is(err, state.ErrAbsent) {
			return nil, nil
		}
		return scan.Files, err
	}

	var files []state.LocalFile
	for _, path := range tree.DatabaseFiles(u.Name) {
		file, err := c.Local.Stat(path)
		if err == nil {
			files = append(files, file)
		} else if !errors.Is(err, state.ErrAbsent) {
			return nil, err
		}
	}
	return files, nil
}

// confirmRemoteUnit returns ErrChanged unless the remote files of a unit are those that the snapshot has. New objects
// do not count, as they change nothing, and this run may have just sent some.
func (c unitChecker) confirmRemoteUnit(ctx context.Context, u *state.Unit) error {
	current, err := c.remoteFilesOf(ctx, u)
	if err != nil {
		return err
	}
	for _, it := range u.Members {
		if it.Remote == nil {
			continue
		}
		file, exists := current[it.Remote.RemoteName()]
		delete(current, it.Remote.RemoteName())
		switch {
		case c.Snapshot.Frozen.Covers(it.Path), exists && state.LooksUnchanged(it.Remote.Version, file.Version):
		case !exists || file.Size != it.Remote.Size || !it.RemoteSum.IsKnown():
			return state.ErrChanged
		default:
			// Some servers give one time in a listing and another when asked, so the content decides.
			if err := c.Verifier.ConfirmRemoteContent(ctx, it.Remote.RemoteName(), it.RemoteSum); err != nil {
				return err
			}
		}
	}

	top := c.Snapshot.Listing.NameOf(u.Name)
	for name := range current {
		path := u.Name + name[min(len(top), len(name)):]
		if !c.takesNoPart(path) && !u.IsObject(path) {
			return state.ErrChanged
		}
	}
	return nil
}

// remoteFilesOf looks at a unit's remote files afresh, and returns them by name.
func (c unitChecker) remoteFilesOf(ctx context.Context, u *state.Unit) (map[string]state.RemoteFile, error) {
	files := map[string]state.RemoteFile{}
	if u.IsFolder {
		listing, err := c.Remote.List(ctx, c.Snapshot.Listing.NameOf(u.Name))
		if err != nil && !errors.Is(err, state.ErrAbsent) {
			return nil, err
		}
		for _, file := range listing.Files {
			files[file.Path] = file
		}
		return files, nil
	}

	for _, path := range tree.DatabaseFiles(u.Name) {
		name := c.Snapshot.Listing.NameOf(path)
		file, err := c.Remote.Stat(ctx, name)
		if err == nil {
			files[name] = file
		} else if !errors.Is(err, state.ErrAbsent) {
			return nil, err
		}
	}
	return files, nil
}

// confirmUnitNotInUse returns ErrInUse if a program could be upset by a change to a unit. A database's readers
// keep its pages and the index of its log in memory, so they count as well as its writers.
func (c unitChecker) confirmUnitNotInUse(u *state.Unit) error {
	for _, it := range u.Members {
		if it.Local == nil || u.IsObject(it.Path) {
			continue
		}
		if c.Local.OpenForWriting(it.Path) || !u.IsFolder && c.Local.InUse(it.Path) {
			return state.ErrInUse
		}
	}
	return nil
}

// manifestOf lists the version of a unit that one side holds.
func manifestOf(v *state.Snapshot, u *state.Unit, side state.Side) []byte {
	m := manifest.Manifest{Name: tree.Base(u.Name), IsFolder: u.IsFolder}
	for _, it := range u.Members {
		file := manifest.File{Suffix: u.Suffix(it.Path)}
		switch {
		case side == state.LocalSide && it.Local != nil:
			file.Size = it.Local.Size
			file.Sum = it.LocalSum
		case side == state.RemoteSide && it.Remote != nil:
			file.Size = it.Remote.Size
			file.Sum = it.RemoteSum
		default:
			continue
		}
		if file.Sum == state.UnseenContent {
			file.Sum = state.Digest{}
		}
		m.Files = append(m.Files, file)
	}

	if side == state.RemoteSide {
		for _, folder := range tree.Below(v.Listing.Folders, u.Name, tree.Itself) {
			m.Folders = append(m.Folders, u.Suffix(folder))
		}
	} else {
		for _, folder := range tree.Below(v.Scan.Folders, u.Name, state.FolderPath) {
			m.Folders = append(m.Folders, u.Suffix(folder.Path))
		}
	}
	return m.Encode()
}

// rememberUnit notes what the work in a unit is, if the given new records leave the two sides with the same whole
// version of it. That must be done now, because a later look would find only what each side has made of it.
func (c unitChecker) rememberUnit(u *state.Unit, updated []state.Record) error {
	members, baseline := u.AgreedVersion(updated)
	if !baseline.IsKnown() || c.records.get(u.Name).Baseline == baseline {
		return nil
	}

	digests, err := verify.LocalWork(c.Verifier, u, members)
	if err != nil {
		// The user has changed it already, or it cannot be read. Without the digest, changes on both sides
		// make a conflict, which loses nothing.
		return state.OnlyIfFatal(err)
	}
	return c.records.update(u.Name, func(record *state.UnitRecord) {
		record.Baseline = baseline
		record.Work = state.Digest{}
		if len(digests) > 0 {
			record.Work = digests[0]
		}
	})
}
