package local

import (
	"errors"

	"hoard/internal/tree"
	"hoard/sync/local/handle"
	"hoard/sync/state"
)

// maxSingleFlushes is how many files or folders are flushed one by one. For more, the whole file
// system is flushed, which is one call but also waits for every other program's writes.
const maxSingleFlushes = 16

// FlushStaged implements state.Local. Call it before Install, or a power cut could leave the new
// name on content that never reached the disk.
func (s *stager) FlushStaged(files []state.Staged) error {
	if !s.root.canFlushAll {
		return nil // Seal has flushed each one.
	}
	if len(files) > maxSingleFlushes {
		return handle.MarkNoSpace(s.root.top.FlushAll())
	}

	for _, file := range files {
		if asStaged(file).isLink {
			continue // It is all in its folder's entry.
		}
		reader, err := asStaged(file).Reader()
		if err != nil {
			// Its sealed mode may forbid reading. Flushing everything covers it and the rest.
			return handle.MarkNoSpace(s.root.top.FlushAll())
		}
		syncErr := reader.Sync()
		closeErr := reader.Close()
		if err := errors.Join(syncErr, closeErr); err != nil {
			return handle.MarkNoSpace(err)
		}
	}
	return nil
}

// FlushNames implements state.Local. Call it before recording the paths as present, or a power cut
// could undo a rename and the missing file would pass for a delete. The folders above are flushed
// too, since they may be new.
func (r *root) FlushNames(paths []string) error {
	folders := tree.Set{}
	for _, path := range paths {
		folders[""] = true
		for folder := range tree.Lineage(tree.Parent(path)) {
			folders[folder] = true
		}
	}

	if r.canFlushAll && len(folders) > maxSingleFlushes {
		return handle.MarkNoSpace(r.top.FlushAll())
	}
	for folder := range folders {
		if err := r.flushFolder(folder); err != nil {
			return err
		}
	}
	return nil
}

func (r *root) flushFolder(path string) error {
	folder, err := r.top.Walk(path)
	if handle.IsMissing(err) {
		return nil // It was removed, and flushing the folder above makes that durable.
	}
	if err != nil {
		return err
	}
	defer folder.Close()

	return handle.MarkNoSpace(folder.Flush())
}
