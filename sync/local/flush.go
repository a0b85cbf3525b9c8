package local

import (
	"errors"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// maxSingleFlushes is how many files or folders are flushed one by one. For more, the whole file
// system is flushed, which is one call but also waits for every other program's writes. The value
// is a judgement.
const maxSingleFlushes = 16

// FlushStaged implements state.Local. Call it before Install, or a power cut could leave the new
// name on content that never reached the disk.
func (f *Folder) FlushStaged(files []state.Staged) error {
	if !f.canFlushAll {
		return nil // Seal has flushed each one.
	}
	if len(files) > maxSingleFlushes {
		return markNoSpace(f.top.flushAll())
	}

	for _, file := range files {
		if asStaged(file).isLink {
			continue // It is all in its folder's entry.
		}
		reader, err := asStaged(file).Reader()
		if err != nil {
			// Its sealed mode may forbid reading. Flushing everything covers it and the rest.
			return markNoSpace(f.top.flushAll())
		}
		syncErr := reader.Sync()
		closeErr := reader.Close()
		if err := errors.Join(syncErr, closeErr); err != nil {
			return markNoSpace(err)
		}
	}
	return nil
}

// FlushNames implements state.Local. Call it before recording the paths as present, or a power cut
// could undo a rename and the missing file would pass for a delete. The folders above are flushed
// too, since they may be new.
func (f *Folder) FlushNames(paths []string) error {
	folders := tree.Set{}
	for _, path := range paths {
		folders[""] = true
		for folder := range tree.Lineage(tree.Parent(path)) {
			folders[folder] = true
		}
	}

	if f.canFlushAll && len(folders) > maxSingleFlushes {
		return markNoSpace(f.top.flushAll())
	}
	for folder := range folders {
		if err := f.flushFolder(folder); err != nil {
			return err
		}
	}
	return nil
}

func (f *Folder) flushFolder(path string) error {
	folder, err := f.top.walk(path)
	if isMissing(err) {
		return nil // It was removed, and flushing the folder above makes that durable.
	}
	if err != nil {
		return err
	}
	defer folder.close()

	return markNoSpace(folder.flush())
}
