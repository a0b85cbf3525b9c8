package mount

import (
	"cmp"
	"sync"
	"syscall"

	"hoard/hoard"
	"hoard/internal/tree"
	"hoard/sync/queue"
	"hoard/sync/state"
)

// remoteEntry is a copy of what the remoteTree has for a file or folder. A hoarded file has one too, beneath its local
// copy, so that an eviction by any process leaves the name in place.
type remoteEntry struct {
	// file.Path is where the remote and the baseline have it. A rename in the mount moves the entry, and
	// leaves that path alone until a reconcile has sent the rename.
	file     state.RemoteFile
	isFolder bool
	note
}

// note is what only the mount knows of an entry.
type note struct {
	origin    string // where it was before a rename that has yet to reach the remote; empty if there is none
	hidden    bool   // it has been deleted here, and the remote has yet to hear
	isUnshown bool   // this version has arrived since its folder was last listed
	relation  relation
}

// relation says how a remote file stands to the local file that lies over it, or did until it was deleted.
type relation uint8

const (
	// sameOrNone is for a version that has been here or was replaced on purpose, and for a file with no local one.
	sameOrNone relation = iota
	// newer is for a version that replaced the one which was here.
	newer
	// covered is for a file that is in conflict with the local one that was made over it.
	covered
)

func relationOf(file *state.Entry) relation {
	switch {
	case !file.Unseen:
		return sameOrNone
	case file.HasBaseline:
		return newer
	default:
		return covered
	}
}

type treeEntry = state.TreeEntry[note]

func copyOf(entry *treeEntry) remoteEntry {
	copied := remoteEntry{file: entry.File, isFolder: !entry.IsFile, note: entry.Note}
	copied.file.Path = cmp.Or(entry.Note.origin, entry.File.Path)
	return copied
}

func (e *remoteEntry) isLink() bool {
	return state.IsLink(e.file.Mode)
}

// awaitsRename reports whether a rename of the entry, or of a folder above it, has yet to reach the remote.
func (e *remoteEntry) awaitsRename() bool {
	return e.origin != ""
}

// at describes the entry, which shows at a path, for the queue.
func (e *remoteEntry) at(path string) queue.Unhoarded {
	return queue.Unhoarded{Path: path, File: e.file, AwaitsRename: e.awaitsRename(), IsUnshown: e.isUnshown}
}

// remoteTree is the remote as it will be once this machine's changes have reached it. It is kept only in
// memory, and is safe for concurrent use. Its methods take the paths at which entries show in the mount.
type remoteTree struct {
	mu    sync.RWMutex
	shown *state.Tree[note]
}

// load replaces the tree. Nothing else may change it meanwhile.
func (t *remoteTree) load(view hoard.View) {
	fresh := state.NewTree[note](state.Listing{Folders: view.Listing.Folders}, nil)
	t.mu.RLock()
	for _, file := range view.Listing.Files {
		known := cmp.Or(tree.Find(view.Files, file.Path, state.EntryPath), &state.Entry{})
		entry := fresh.Add(file.Path)
		entry.File, entry.IsFile = file, true
		entry.Note = note{hidden: known.Presence == state.Deleted, relation: relationOf(known)}
		entry.Note.isUnshown = !known.IsLocal && t.isUnshown(file)
		if view.IsMoving {
			entry.Note.origin = file.Name
		}
		if entry.Note.hidden {
			addHiddenFolders(fresh, tree.Parent(file.Path))
		}
	}
	t.mu.RUnlock()
	dateFolders(fresh, fresh.At(""))

	t.mu.Lock()
	defer t.mu.Unlock()
	t.shown = fresh
}

// isUnshown reports whether a version is news to the user. What was there before the mount began is not. The caller holds mu.
func (t *remoteTree) isUnshown(file state.RemoteFile) bool {
	if t.shown == nil {
		return false
	}
	before := t.shown.At(file.Path)
	return before == nil || !before.IsFile || before.Note.isUnshown || !before.File.IsSameButMoved(file.Version)
}

// addHiddenFolders makes the folders of a path that are missing, because they have been removed here with their files.
func addHiddenFolders(shown *state.Tree[note], path string) {
	for folder := range tree.Lineage(path) {
		if entry := shown.Add(folder); !entry.IsListed() {
			entry.IsFolder, entry.Note.hidden = true, true
		}
	}
}

// dateFolders gives each folder at or below an entry the time of its newest file, since a listing has none for folders.
func dateFolders(shown *state.Tree[note], folder *treeEntry) {
	for _, child := range shown.Children(folder.File.Path) {
		if !child.IsFile {
			dateFolders(shown, child)
		}
		folder.File.ModTime = max(folder.File.ModTime, child.File.ModTime)
	}
}

// find returns the entry at path, unless it is hidden.
func (t *remoteTree) find(path string) (remoteEntry, bool) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	entry := t.shown.At(path)
	if !entry.IsListed() || entry.Note.hidden {
		return remoteEntry{}, false
	}
	return copyOf(entry), true
}

// has reports whether there is an entry at path, hidden or not.
func (t *remoteTree) has(path string) bool {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.shown.At(path).IsListed()
}

// list returns the names that show in a folder, with the type of each as in a file's mode.
func (t *remoteTree) list(path string) map[string]uint32 {
	t.mu.RLock()
	defer t.mu.RUnlock()
	types := map[string]uint32{}
	if !t.shown.HasFolder(path) || t.shown.At(path).Note.hidden {
		return types
	}
	for name, child := range t.shown.Children(path) {
		switch {
		case !child.IsListed() || child.Note.hidden:
		case !child.IsFile:
			types[name] = syscall.S_IFDIR
		case state.IsLink(child.File.Mode):
			types[name] = syscall.S_IFLNK
		default:
			types[name] = syscall.S_IFREG
		}
	}
	return types
}

// noteListed follows a program's listing of a folder.
func (t *remoteTree) noteListed(folder string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, child := range t.shown.Children(folder) {
		child.Note.isUnshown = false
	}
}

// filesWithin returns the files at or below path, hidden ones too, by where they show.
func (t *remoteTree) filesWithin(path string) map[string]remoteEntry {
	return t.within(path, func(entry *treeEntry) bool { return entry.IsFile })
}

// foldersWithin returns the folders that show at or below path.
func (t *remoteTree) foldersWithin(path string) map[string]remoteEntry {
	return t.within(path, func(entry *treeEntry) bool { return entry.IsFolder && !entry.Note.hidden })
}

func (t *remoteTree) within(path string, isWanted func(*treeEntry) bool) map[string]remoteEntry {
	t.mu.RLock()
	defer t.mu.RUnlock()
	entries := map[string]remoteEntry{}
	for entry := range t.shown.Within(path) {
		if isWanted(entry) {
			entries[entry.File.Path] = copyOf(entry)
		}
	}
	return entries
}

// update changes the entry at path, if there is one.
func (t *remoteTree) update(path string, change func(*treeEntry)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if entry := t.shown.At(path); entry.IsListed() {
		change(entry)
	}
}

// hide follows a delete that a reconcile will find for itself. The entry is kept, because the name may be
// used again before then, as it is by many editors when they save.
func (t *remoteTree) hide(path string) {
	t.update(path, func(entry *treeEntry) { entry.Note.hidden = true })
}

// coverWithFile follows the making of a local file. A remote file of that name lies beneath it from then
// on, even if it was hidden, and a remote folder does not.
func (t *remoteTree) coverWithFile(path string) {
	t.update(path, func(entry *treeEntry) { entry.Note.hidden = !entry.IsFile })
}

// coverWithFolder is coverWithFile for a local folder.
func (t *remoteTree) coverWithFolder(path string) {
	t.update(path, func(entry *treeEntry) { entry.Note.hidden = entry.IsFile })
}

// setRelation says how a file stands to the local one over it, and has it show.
func (t *remoteTree) setRelation(path string, to relation) {
	t.update(path, func(entry *treeEntry) { entry.Note.hidden, entry.Note.relation = false, to })
}

// setVersion follows a fetch, so that a delete names the version that the user has had.
func (t *remoteTree) setVersion(path string, version state.Version) {
	t.update(path, func(entry *treeEntry) { entry.File.Version, entry.Note.isUnshown = version, false })
}

// setAttributes sets those that are not zero.
func (t *remoteTree) setAttributes(path string, set state.Attributes) {
	t.update(path, func(entry *treeEntry) {
		entry.File.Mode = cmp.Or(set.Mode, entry.File.Mode)
		entry.File.Dated = cmp.Or(set.ModTime, entry.File.Dated)
	})
}

// apply follows a step that has been queued.
func (t *remoteTree) apply(step state.Queued) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for entry := range t.shown.Within(step.Path) {
		entry.Note.origin = cmp.Or(entry.Note.origin, entry.File.Path)
	}
	t.shown.Apply(step)
	for folder := range tree.Lineage(tree.Parent(step.To)) {
		t.shown.At(folder).Note.hidden = false
	}
}
