// Package local reads and changes a folder on this machine without risking the files in it. It
// serves as the local side of every hoard, and as the remote when that is a plain path.
//
// Three rules hold throughout, and docs/promises.md gives the promises that rest on them.
//
//   - It stays in its folder. Every path is opened from the top, and a symlink on the way is refused. One at the
//     end of a path is treated as a small file.
//   - A path holds its old content or its new. Content is written to a staging folder, flushed, and
//     renamed into place. The folder that holds the new name is flushed before anything is recorded.
//   - No edit is lost. A program could save over a file between a check and an unlink, so a file is
//     renamed into the trash first, checked again there, and put back if it differs.
//
// Package handle hides the differences between systems.
package local

import (
	"io/fs"
	"sync"

	"hoard/sync/local/handle"
	"hoard/sync/state"
)

// Folder implements state.Local. It holds its top open, so it stays in the same folder even if that is moved or something is
// mounted over it.
//
// Paths are relative to the top and separated by slashes. Set the callbacks BeforeOpen, BeforeInstall and BeforeMove before
// the first call; the methods are then safe for concurrent use. Each part knows only those before it that it needs.
type Folder struct {
	*root
	*nameTester
	*reader
	*stager
	*mover
	*batches
	*installer
	*remover
}

var (
	_ state.Local       = (*Folder)(nil)
	_ state.Staged      = (*Staged)(nil)
	_ state.NameChecker = (*Folder)(nil)
)

// Open opens an existing folder. The path itself may lead through symlinks.
func Open(path string) (*Folder, error) {
	top, err := handle.Open(path)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: handle.ExplainDenial(err)}
	}

	f := &Folder{root: &root{top: top, canFlushAll: top.CanFlushAll()}}
	f.nameTester = &nameTester{root: f.root}
	f.reader = &reader{root: f.root}
	f.stager = &stager{root: f.root, reader: f.reader}
	f.mover = &mover{root: f.root, reader: f.reader}
	f.batches = &batches{root: f.root, mover: f.mover}
	f.installer = &installer{root: f.root, reader: f.reader, mover: f.mover, batches: f.batches}
	f.remover = &remover{root: f.root, reader: f.reader, mover: f.mover, batches: f.batches}

	f.staging = sync.OnceValues(f.openStaging)
	f.keepsModes.Store(f.probeModes())
	return f, nil
}

// Close releases the folder.
func (f *Folder) Close() {
	if staging := f.openedStaging.Load(); staging != nil {
		staging.Close()
	}
	f.top.Close()
}
