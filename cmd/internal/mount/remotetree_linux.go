package mount

import (
	"cmp"
	"io/fs"
	"strings"
	"sync"
	"syscall"

	"hoard/internal/tree"
	hsync "hoard/sync"
)

// remoteEntry is a file or folder of the remote. A hoarded file has one too, beneath its local copy, so
// that an eviction by any process leaves the name in place.
type remoteEntry struct {
	// file.Path is where the remote and the baseline have it. A rename in the mount moves the entry, and
	// leaves that path alone until a reconcile has sent the rename.
	file hsync.RemoteFile
	// children is nil for a file. Only the remoteTree may look into it, as copies of an entry share it.
	children map[string]*remoteEntry
	// hidden says that it has been deleted here, and the remote has yet to hear.
	hidden bool
	// isMoved says that a rename of it has yet to reach the remote, even if a later one leads back.
	isMoved  bool
	relation relation
}

// relation says how a remote file stands to the local file that lies over it, or did until it was deleted.
type relation uint8

const (
	// sameOrNone is for a version that has been here, and for a file with no local one.
	sameOrNone relation = iota
	// newer is for a version that replaced the one which was here.
	newer
	// covered is for a file that was never here, and over which a local one was made.
	covered
)

func relationOf(state hsync.Entry) relation {
	switch {
	case !state.Unseen:
		return sameOrNone
	case state.HasBaseline:
		return newer
	default:
		return covered
	}
}

func newRemoteFolder(path string) *remoteEntry {
	return &remoteEntry{
		file:     hsync.RemoteFile{Path: path},
		children: map[string]*remoteEntry{},
	}
}

func (e *remoteEntry) isFolder() bool {
	return e.children != nil
}

func (e *remoteEntry) isLink() bool {
	return e.file.Mode&fs.ModeSymlink != 0
}

// awaitsRename reports whether a rename of an entry that shows at path, or of a folder above it, has yet to reach the remote.
func (e *remoteEntry) awaitsRename(path string) bool {
	return e.isMoved || e.file.Path != path
}

// descend returns the entry at a path below e, hidden or not, or nil.
func (e *remoteEntry) descend(path string) *remoteEntry {
	for name := range strings.SplitSeq(path, "/") {
		if e != nil && name != "" {
			e = e.children[name]
		}
	}
	return e
}

// makeFolder returns the folder at a path below e. It makes or reveals that and the folders above it.
func (e *remoteEntry) makeFolder(path string) *remoteEntry {
	if path == "" {
		return e
	}
	parent := e.makeFolder(tree.Parent(path))
	name := tree.Base(path)

	folder := parent.children[name]
	if folder == nil || !folder.isFolder() {
		folder = newRemoteFolder(path)
		parent.children[name] = folder
	}
	folder.hidden = false
	return folder
}

// makeHiddenFolder makes the folders of a path that are missing, for those that have been removed here with their files. It
// returns nil if a file is in the way.
func (e *remoteEntry) makeHiddenFolder(path string) *remoteEntry {
	if existing := e.descend(path); existing != nil {
		return existing
	}
	parent := e.makeHiddenFolder(tree.Parent(path))
	if parent == nil || !parent.isFolder() {
		return nil
	}
	folder := newRemoteFolder(path)
	folder.hidden = true
	parent.children[tree.Base(path)] = folder
	return folder
}

// collectFiles copies the files at or below e, which shows at path.
func (e *remoteEntry) collectFiles(path string, files map[string]remoteEntry) {
	if !e.isFolder() {
		files[path] = *e
	}
	for name, child := range e.children {
		child.collectFiles(tree.Join(path, name), files)
	}
}

// collectFolders copies the folders that show at or below e, which is at path.
func (e *remoteEntry) collectFolders(path string, folders map[string]remoteEntry) {
	if !e.isFolder() || e.hidden {
		return
	}
	folders[path] = *e
	for name, child := range e.children {
		child.collectFolders(tree.Join(path, name), folders)
	}
}

// dateFolders gives each folder at or below e the time of its newest file, since a listing has none for folders.
func (e *remoteEntry) dateFolders() {
	for _, child := range e.children {
		child.dateFolders()
		e.file.ModTime = max(e.file.ModTime, child.file.ModTime)
	}
}

// remoteTree is the remote as it will be once this machine's changes have reached it. It is kept only in
// memory, and is safe for concurrent use. Its methods take the paths at which entries show in the mount.
type remoteTree struct {
	mu  sync.RWMutex
	top *remoteEntry
}

// load replaces the tree. renamesPending says that the listing shows renames which the remote has yet to
// hear of, and stateOf tells how each file stands with its local copy.
func (t *remoteTree) load(listing hsync.Listing, renamesPending bool, stateOf func(path string) hsync.Entry) {
	top := newRemoteFolder("")
	for _, folder := range listing.Folders {
		top.makeFolder(folder)
	}

	for _, file := range listing.Files {
		state := stateOf(file.Path)
		entry := &remoteEntry{file: file, hidden: state.Presence == hsync.Deleted, relation: relationOf(state)}
		if renamesPending && file.Name != "" {
			entry.file.Path = file.Name
			entry.isMoved = true
		}

		parent := top.descend(tree.Parent(file.Path))
		if parent == nil && entry.hidden {
			parent = top.makeHiddenFolder(tree.Parent(file.Path))
		}
		if parent != nil && parent.isFolder() {
			parent.children[tree.Base(file.Path)] = entry
		}
	}

	top.dateFolders()

	t.mu.Lock()
	defer t.mu.Unlock()
	t.top = top
}

// find returns a copy of the entry at path, unless it is hidden.
func (t *remoteTree) find(path string) (remoteEntry, bool) {
	t.mu.RLock()
	defer t.mu.RUnlock()

	entry := t.top.descend(path)
	if entry == nil || entry.hidden {
		return remoteEntry{}, false
	}
	return *entry, true
}

// has reports whether there is an entry at path, hidden or not.
func (t *remoteTree) has(path string) bool {
	t.mu.RLock()
	defer t.mu.RUnlock()

	return t.top.descend(path) != nil
}

// list returns the names that show in a folder, with the type of each as in a file's mode.
func (t *remoteTree) list(path string) map[string]uint32 {
	t.mu.RLock()
	defer t.mu.RUnlock()

	types := map[string]uint32{}
	folder := t.top.descend(path)
	if folder == nil || folder.hidden {
		return types
	}

	for name, child := range folder.children {
		switch {
		case child.hidden:
		case child.isFolder():
			types[name] = syscall.S_IFDIR
		case child.isLink():
			types[name] = syscall.S_IFLNK
		default:
			types[name] = syscall.S_IFREG
		}
	}
	return types
}

// filesWithin returns copies of the files at or below path, hidden ones too, by where they show.
func (t *remoteTree) filesWithin(path string) map[string]remoteEntry {
	t.mu.RLock()
	defer t.mu.RUnlock()

	files := map[string]remoteEntry{}
	if entry := t.top.descend(path); entry != nil {
		entry.collectFiles(path, files)
	}
	return files
}

// foldersWithin returns copies of the folders that show at or below path.
func (t *remoteTree) foldersWithin(path string) map[string]remoteEntry {
	t.mu.RLock()
	defer t.mu.RUnlock()

	folders := map[string]remoteEntry{}
	if entry := t.top.descend(path); entry != nil {
		entry.collectFolders(path, folders)
	}
	return folders
}

// update changes the entry at path, if there is one.
func (t *remoteTree) update(path string, change func(*remoteEntry)) {
	t.mu.Lock()
	defer t.mu.Unlock()

	if entry := t.top.descend(path); entry != nil {
		change(entry)
	}
}

// hide follows a delete that a reconcile will find for itself. The entry is kept, because the name may be
// used again before then, as it is by many editors when they save.
func (t *remoteTree) hide(path string) {
	t.update(path, func(entry *remoteEntry) {
		entry.hidden = true
	})
}

// coverWithFile follows the making of a local file. A remote file of that name lies beneath it from then
// on, even if it was hidden, and a remote folder does not.
func (t *remoteTree) coverWithFile(path string) {
	t.update(path, func(entry *remoteEntry) {
		entry.hidden = entry.isFolder()
	})
}

// coverWithFolder is coverWithFile for a local folder.
func (t *remoteTree) coverWithFolder(path string) {
	t.update(path, func(entry *remoteEntry) {
		entry.hidden = !entry.isFolder()
	})
}

// markCovered follows the making of a local file over an unhoarded one.
func (t *remoteTree) markCovered(path string) {
	t.update(path, func(entry *remoteEntry) {
		entry.relation = covered
	})
}

// uncover follows the move of a remote file to a name that has no local one.
func (t *remoteTree) uncover(path string) {
	t.update(path, func(entry *remoteEntry) {
		entry.hidden = false
		entry.relation = sameOrNone
	})
}

// setVersion follows a fetch, so that a delete names the version that the user has had.
func (t *remoteTree) setVersion(path string, version hsync.Version) {
	t.update(path, func(entry *remoteEntry) {
		entry.file.Version = version
	})
}

// setAttributes sets those that are not zero.
func (t *remoteTree) setAttributes(path string, set hsync.Attributes) {
	t.update(path, func(entry *remoteEntry) {
		entry.file.Mode = cmp.Or(set.Mode, entry.file.Mode)
		entry.file.Dated = cmp.Or(set.ModTime, entry.file.Dated)
	})
}

// remove follows a delete that has been queued.
func (t *remoteTree) remove(path string) {
	t.update(tree.Parent(path), func(parent *remoteEntry) {
		delete(parent.children, tree.Base(path))
	})
}

// move follows a rename that has been queued.
func (t *remoteTree) move(from, to string) {
	t.mu.Lock()
	defer t.mu.Unlock()

	entry := t.top.descend(from)
	if entry == nil {
		return
	}
	oldParent := t.top.descend(tree.Parent(from))
	delete(oldParent.children, tree.Base(from))

	entry.isMoved = true
	newParent := t.top.makeFolder(tree.Parent(to))
	newParent.children[tree.Base(to)] = entry
}
