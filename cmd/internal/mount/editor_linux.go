package mount

import (
	"cmp"
	"errors"
	"os"
	"slices"

	"golang.org/x/sys/unix"

	"hoard/cmd/internal/mount/fetch"
	"hoard/cmd/internal/mount/overlay"
	"hoard/hoard"
	"hoard/internal/tree"
	"hoard/sync/queue"
	"hoard/sync/state"
)

const (
	// These are the modes of what the mount makes of its own accord. The user's umask narrows them.
	folderMode = 0o777
	fileMode   = 0o666

	// modeBits are the permissions, with the setuid, setgid and sticky bits.
	modeBits = 0o7777
)

// editor creates, deletes and renames. It is the only part that writes to the sync queue.
//
// A local file is simply changed in the hoard folder, where a reconcile will find the change. For an
// unhoarded one the change is stored, and then made in the remote tree so that it shows at once.
type editor struct {
	live       *hoard.Live
	queue      queue.Writer
	overlay    *overlay.Overlay
	downloads  *fetch.Downloader
	cache      *overlay.Cache
	reloader   *reloader
	reconciler *reconciler
}

func newEditor(m *mount) *editor {
	return &editor{
		live:       m.live,
		queue:      m.live.Queue(),
		overlay:    m.overlay,
		downloads:  m.downloads,
		cache:      m.cache,
		reloader:   m.reloader,
		reconciler: m.reconciler,
	}
}

// edit makes a change with Overlay.Changing held, and has it reconciled.
func (e *editor) edit(change func() error) error {
	e.overlay.Changing.Lock()
	defer e.overlay.Changing.Unlock()

	if err := change(); err != nil {
		return err
	}
	e.reconciler.request()
	return nil
}

// editNames is edit for a change to the given paths which a run that is going must not undo.
func (e *editor) editNames(paths []string, change func() error) error {
	return e.edit(func() error {
		// A run fetches nothing of what the remote lacks, such as most temporary files.
		if !slices.ContainsFunc(paths, e.overlay.Remote.Has) {
			paths = nil
		}
		return e.live.Edit(paths, change)
	})
}

// makeLocalFolders makes a folder, and those above it, in the hoard folder. Until something is put in it,
// a folder may be only on the remote.
func (e *editor) makeLocalFolders(path string) error {
	return os.MkdirAll(e.overlay.LocalPath(path), folderMode)
}

// prepareName makes it possible to put something at path in the hoard folder.
func (e *editor) prepareName(path string) error {
	if tree.IsReserved(path) {
		return unix.EPERM
	}
	return e.makeLocalFolders(tree.Parent(path))
}

// createFile makes a local file and returns its descriptor. The flags and mode are those of open.
func (e *editor) createFile(path string, flags, mode uint32) (int, error) {
	fd := noDescriptor
	err := e.edit(func() error {
		if err := e.prepareName(path); err != nil {
			return err
		}

		createFlags := localOpenFlags(flags) | unix.O_CREAT | int(flags)&unix.O_EXCL
		e.live.NoteOpen(path)
		created, err := unix.Open(e.overlay.LocalPath(path), createFlags, mode)
		if err != nil {
			return err
		}
		e.overlay.Remote.CoverWithFile(path)

		// The kernel has applied the caller's umask to the mode. This process's must not narrow it further.
		if err := unix.Fchmod(created, mode&modeBits); err != nil {
			return errors.Join(err, unix.Close(created))
		}
		fd = created
		return nil
	})
	return fd, err
}

func (e *editor) makeFolder(path string, mode uint32) error {
	return e.edit(func() error {
		if err := e.prepareName(path); err != nil {
			return err
		}
		e.overlay.Remote.CoverWithFolder(path)
		if err := unix.Mkdir(e.overlay.LocalPath(path), mode); err != nil {
			return err
		}

		// As for a file, this process's umask must not narrow the mode. A folder may also have inherited the setgid bit.
		var stat unix.Stat_t
		if err := unix.Stat(e.overlay.LocalPath(path), &stat); err != nil {
			return err
		}
		return unix.Chmod(e.overlay.LocalPath(path), (stat.Mode|mode)&modeBits)
	})
}

// isIgnored reports whether a file or folder at a path would never be synced.
func (e *editor) isIgnored(path string) bool {
	return e.live.Ignored().Covers(path, true)
}

func (e *editor) makeSymlink(path, target string) error {
	return e.edit(func() error {
		if err := e.prepareName(path); err != nil {
			return err
		}
		if err := unix.Symlink(target, e.overlay.LocalPath(path)); err != nil {
			return err
		}
		e.overlay.Remote.CoverWithFile(path)
		return nil
	})
}

// makeNode does as mknod does. Pipes and sockets stay on this machine.
func (e *editor) makeNode(path string, mode, device uint32) error {
	return e.edit(func() error {
		if err := e.prepareName(path); err != nil {
			return err
		}
		if err := unix.Mknod(e.overlay.LocalPath(path), mode, int(device)); err != nil {
			return err
		}
		e.overlay.Remote.CoverWithFile(path)

		// As for a file, this process's umask must not narrow the mode.
		return unix.Chmod(e.overlay.LocalPath(path), mode&modeBits)
	})
}

// replaceWithEmpty truncates an unhoarded file to nothing, which needs none of its content. It returns
// state.ErrChanged if the file is no longer an unhoarded one.
func (e *editor) replaceWithEmpty(path string) error {
	return e.editNames([]string{path}, func() error {
		entry, ok := e.overlay.Remote.Find(path)
		if !ok || e.overlay.IsLocal(path) {
			return state.ErrChanged
		}
		if err := e.prepareName(path); err != nil {
			return err
		}

		mode := cmp.Or(entry.File.Mode.Perm(), fileMode)
		const flags = unix.O_WRONLY | unix.O_CREAT | unix.O_EXCL | unix.O_CLOEXEC
		fd, err := unix.Open(e.overlay.LocalPath(path), flags, uint32(mode))
		if errors.Is(err, unix.EEXIST) {
			// A sync in another process has just fetched it.
			return state.ErrChanged
		}
		if err != nil {
			return err
		}
		return errors.Join(unix.Close(fd), e.coverUnhoarded(path, entry))
	})
}

// coverUnhoarded follows the making of a local file over an unhoarded one. It must be called within editNames.
func (e *editor) coverUnhoarded(path string, entry overlay.Entry) error {
	e.downloads.Removed(path)
	mayReplace, err := e.queue.MayReplace(entry.At(path))
	switch {
	case !mayReplace:
		e.overlay.Remote.SetRelation(path, overlay.Covered)
		return err
	case entry.AwaitsRename():
		// Only the queue keeps its order with the rename.
		return e.queueDelete(path, entry)
	}
	// The folders above it may be new too.
	for name := range tree.Lineage(path) {
		if err := e.overlay.FlushFolder(tree.Parent(name)); err != nil {
			return err
		}
	}
	return e.queue.Replace(entry.At(path))
}

// noteRefused follows an open or a read that could not have the content of an unhoarded file.
func (e *editor) noteRefused(path string) {
	e.overlay.Changing.Lock()
	defer e.overlay.Changing.Unlock()
	if entry, ok := e.overlay.Remote.Find(path); ok && e.queue.NoteRefused(entry.At(path)) != nil {
		// The program is given its error in any case, and this serves for as long as the folder is not listed.
		e.overlay.Remote.Update(path, func(entry *overlay.TreeEntry) { entry.Note.IsUnshown = true })
	}
}
