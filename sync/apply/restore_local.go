package apply

import (
	"errors"
	"io"
	"slices"
	"strings"
	"time"

	"hoard/sync/state"
	"hoard/sync/verify"
)

func (r restorer) restoreHere(restoration state.Restoration, path string) error {
	if restoration.IsSingleFile() {
		if _, err := r.Local.Move(restoration.Sources[""], path); err != nil {
			return err
		}
		return r.Local.FlushNames([]string{path})
	}
	if restoration.WholeIn != "" && path == restoration.Path {
		err := r.Local.MoveFolder(restoration.WholeIn, path)
		if err == nil {
			return makeLocalFolders(r.Env, emptyFolders(restoration, path))
		}
		if !errors.Is(err, errors.ErrUnsupported) {
			return err
		}
	}

	copies := map[string]state.Staged{}
	defer func() {
		for _, staged := range copies {
			staged.Release()
		}
	}()
	if err := r.stageCopies(restoration, path, copies); err != nil {
		return err
	}
	if restoration.IsFolder {
		return r.installCopies(restoration, path, copies)
	}

	// A database takes a rename for each of its files, and a crash between them would leave a journal alone.
	if err := r.noteRestoringHere(path, true); err != nil {
		return err
	}
	if err := r.installCopies(restoration, path, copies); err != nil {
		return err
	}
	return r.noteRestoringHere(path, false)
}

func (r restorer) noteRestoringHere(path string, underWay bool) error {
	return r.records.update(path, func(record *state.UnitRecord) { record.RestoringHere = underWay })
}

// undoRestoreHere takes away the journals of a database whose restore was cut short. The database comes last, so if it
// is there, the restore was complete.
func (r restorer) undoRestoreHere(path string) error {
	scan := &r.Snapshot.Scan
	if scan.FileAt(path) == nil {
		for _, journal := range state.MembersAmong(scan.Files, path, false, state.LocalPath) {
			if err := r.Local.Trash(journal.Path, journal.Stamp); err != nil {
				return err
			}
		}
		r.Reporter.Notice(path, restoreCutShortMessage)
	}
	return r.noteRestoringHere(path, false)
}

// stageCopies adds to copies, by its new path, a flushed copy of each file of a restoration.
func (r restorer) stageCopies(restoration state.Restoration, path string, copies map[string]state.Staged) error {
	var all []state.Staged
	add := func(to string, content io.Reader, like state.LocalFile) error {
		staged, err := r.Local.Stage("", like.Size)
		if err != nil {
			return err
		}
		copies[to] = staged
		all = append(all, staged)
		if err := verify.CopyPooled(staged, content); err != nil {
			return err
		}
		return staged.Seal(like.Mode, time.Unix(0, like.ModTime))
	}

	for suffix, source := range restoration.Sources {
		file, err := r.Local.Stat(source)
		if err != nil {
			return err
		}
		_, err = r.Verifier.ReadLocal(source, &file.Stamp, func(content io.ReadSeeker) error {
			return add(path+suffix, content, file)
		})
		if err != nil {
			return err
		}
	}

	hider, canHide := hidingFile(path)
	isCopy := path != restoration.Path && restoration.IsFolder
	if isCopy && canHide && copies[hider] == nil {
		like := state.LocalFile{Stamp: state.Stamp{Size: int64(len(hidingText)), ModTime: r.Now().UnixNano()}}
		if err := add(hider, strings.NewReader(hidingText), like); err != nil {
			return err
		}
	}
	return r.Local.FlushStaged(all)
}

func (r restorer) installCopies(restoration state.Restoration, path string, copies map[string]state.Staged) error {
	folders := emptyFolders(restoration, path)
	if restoration.IsFolder {
		_, err := r.Local.InstallFolder(path, copies, folders)
		if !errors.Is(err, errors.ErrUnsupported) {
			return err
		}
	}

	if err := makeLocalFolders(r.Env, folders); err != nil {
		return err
	}
	var paths []string
	for _, suffix := range inOrder(restoration) {
		paths = append(paths, path+suffix)
	}
	for file := range copies {
		if _, isRestored := restoration.Sources[file[len(path):]]; !isRestored {
			paths = slices.Insert(paths, 0, file)
		}
	}
	for _, file := range paths {
		if _, err := r.Local.Install(copies[file], file, nil); err != nil {
			return err
		}
	}
	return r.Local.FlushNames(paths)
}
