package overlay

import (
	"cmp"
	"sync"
	"syscall"

	"hoard/hoard"
	"hoard/internal/tree"
	"hoard/sync/queue"
	"hoard/sync/state"
)

// Entry is a copy of what the remoteTree has for a file or folder. A hoarded file has one too, beneath its local
// copy, so that an eviction by any process leaves the name in place.
type Entry struct {
	// file.Path is where the remote and the baseline have it. A rename in the mount moves the entry, and
	// leaves that path alone until a reconcile has sent the rename.
	File     state.RemoteFile
	IsFolder bool
	note
}

// note is what only the mount knows of an entry.
type note struct {
	origin    string // where it was before a rename that has yet to reach the remote; empty if there is none
	Hidden    bool   // it has been deleted here, and the remote has yet to hear
	IsUnshown bool   // this version has arrived since its folder was last listed
	Relation  relation
}

// relation says how a remote file stands to the local file that lies over it, or did until it was deleted.
type relation uint8

const (
	// SameOrNone is for a version that has been here or was replaced on purpose, and for a file with no local one.
	SameOrNone relation = iota
	// newer is for a version that replaced the one which was here.
	newer
	// Covered is for a file that is in conflict with the local one that was made over it.
	Covered
)

func relationOf(file *state.Entry) relation {
	switch {
	case !file.Unseen:
		return SameOrNone
	case file.HasBaseline:
		return newer
	default:
		return Covered
	}
}

// TreeEntry is a name in the tree of the remote, with what the mount has noted of it.
type TreeEntry = state.TreeEntry[note]

func copyOf(entry *TreeEntry) Entry {
	copied := Entry{File: entry.File, IsFolder: !entry.IsFile, note: entry.Note}
	copied.File.Path = cmp.Or(entry.Note.origin, entry.File.Path)
	return copied
}

// IsLink reports whether the entry stands for a symbolic link.
func (e *Entry) IsLink() bool {
	return state.IsLink(e.File.Mode)
}

// AwaitsRename reports whether a rename of the entry, or of a folder above it, has yet to reach the remote.
func (e *Entry) AwaitsRename() bool {
	return e.origin != ""
}

// At describes the entry, which shows at a path, for the queue.
func (e *Entry) At(path string) queue.Unhoarded {
	return queue.Unhoarded{Path: path, File: e.File, AwaitsRename: e.AwaitsRename(), IsUnshown: e.IsUnshown}
}

// remoteTree is the remote as it will be once this machine's changes have reached it. It is kept only in
// memory, and is safe for concurrent use. Its methods take the paths at which entries show in the mount.
type remoteTree struct {
	mu    sync.RWMutex
	shown *state.Tree[note]
}

// Load replaces the tree. Nothing else may change it meanwhile.
func (t *remoteTree) Load(view hoard.View) {
	fresh := state.NewTree[note](state.Listing{Folders: view.Listing.Folders}, nil)
	t.mu.RLock()
	for _, file := range view.Listing.Files {
		known := cmp.Or(tree.Find(view.Files, file.Path, state.EntryPath), &state.Entry{})
		entry := fresh.Add(file.Path)
		entry.File, entry.IsFile = file, true
		entry.Note = note{Hidden: known.Presence == state.Deleted, Relation: relationOf(known)}
		entry.Note.IsUnshown = !known.IsLocal && t.isUnshown(file)
		if view.IsMoving {
			entry.Note.origin = file.Name
		}
		if entry.Note.Hidden {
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
	return before == nil || !before.IsFile || before.Note.IsUnshown || !before.File.IsSameButMoved(file.Version)
}

// addHiddenFolders makes the folders of a path that are missing, because they have been removed here with their files.
func addHiddenFolders(shown *state.Tree[note], path string) {
	for folder := range tree.Lineage(path) {
		if entry := shown.Add(folder); !entry.IsListed() {
			entry.IsFolder, entry.Note.Hidden = true, true
		}
	}
}

// dateFolders gives each folder at or below an entry the time of its newest file, since a listing has none for folders.
func dateFolders(shown *state.Tree[note], folder *TreeEntry) {
	for _, child := range shown.Children(folder.File.Path) {
		if !child.IsFile {
			dateFolders(shown, child)
		}
		folder.File.ModTime = max(folder.File.ModTime, child.File.ModTime)
	}
}

// Find returns the entry at path, unless it is hidden.
func (t *remoteTree) Find(path string) (Entry, bool) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	entry := t.shown.At(path)
	if !entry.IsListed() || entry.Note.Hidden {
		return Entry{}, false
	}
	return copyOf(entry), true
}

// Has reports whether there is an entry at path, hidden or not.
func (t *remoteTree) Has(path string) bool {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.shown.At(path).IsListed()
}

// list returns the names that show in a folder, with the type of each as in a file's mode.
func (t *remoteTree) list(path string) map[string]uint32 {
	t.mu.RLock()
	defer t.mu.RUnlock()
	types := map[string]uint32{}
	if !t.shown.HasFolder(path) || t.shown.At(path).Note.Hidden {
		return types
	}
	for name, child := range t.shown.Children(path) {
		switch {
		case !child.IsListed() || child.Note.Hidden:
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

// NoteListed follows a program's listing of a folder.
func (t *remoteTree) NoteListed(folder string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, child := range t.shown.Children(folder) {
		child.Note.IsUnshown = false
	}
}

// FilesWithin returns the files at or below path, hidden ones too, by where they show.
func (t *remoteTree) FilesWithin(path string) map[string]Entry {
	return t.within(path, func(entry *TreeEntry) bool { return entry.IsFile })
}

// FoldersWithin returns the folders that show at or below path.
func (t *remoteTree) FoldersWithin(path string) map[string]Entry {
	return t.within(path, func(entry *TreeEntry) bool { return entry.IsFolder && !entry.Note.Hidden })
}

func (t *remoteTree) within(path string, isWanted func(*TreeEntry) bool) map[string]Entry {
	t.mu.RLock()
	defer t.mu.RUnlock()
	entries := map[string]Entry{}
	for entry := range t.shown.Within(path) {
		if isWanted(entry) {
			entries[entry.File.Path] = copyOf(entry)
		}
	}
	return entries
}

// Update changes the entry at path, if there is one.
func (t *remoteTree) Update(path string, change func(*TreeEntry)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if entry := t.shown.At(path); entry.IsListed() {
		change(entry)
	}
}

// Hide follows a delete that a reconcile will find for itself. The entry is kept, because the name may be
// used again before then, as it is by many editors when they save.
func (t *remoteTree) Hide(path string) {
	t.Update(path, func(entry *TreeEntry) { entry.Note.Hidden = true })
}

// CoverWithFile follows the making of a local file. A remote file of that name lies beneath it from then
// on, even if it was hidden, and a remote folder does not.
func (t *remoteTree) CoverWithFile(path string) {
	t.Update(path, func(entry *TreeEntry) { entry.Note.Hidden = !entry.IsFile })
}

// CoverWithFolder is CoverWithFile for a local folder.
func (t *remoteTree) CoverWithFolder(path string) {
	t.Update(path, func(entry *TreeEntry) { entry.Note.Hidden = entry.IsFile })
}

// SetRelation says how a file stands to the local one over it, and has it show.
func (t *remoteTree) SetRelation(path string, to relation) {
	t.Update(path, func(entry *TreeEntry) { entry.Note.Hidden, entry.Note.Relation = false, to })
}

// SetVersion follows a fetch, so that a delete names the version that the user has had.
func (t *remoteTree) SetVersion(path string, version state.Version) {
	t.Update(path, func(entry *TreeEntry) { entry.File.Version, entry.Note.IsUnshown = version, false })
}

// SetAttributes sets those that are not zero.
func (t *remoteTree) SetAttributes(path string, set state.Attributes) {
	t.Update(path, func(entry *TreeEntry) {
		entry.File.Mode = cmp.Or(set.Mode, entry.File.Mode)
		entry.File.Dated = cmp.Or(set.ModTime, entry.File.Dated)
	})
}

// Apply follows a step that has been queued.
func (t *remoteTree) Apply(step state.Queued) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for entry := range t.shown.Within(step.Path) {
		entry.Note.origin = cmp.Or(entry.Note.origin, entry.File.Path)
	}
	t.shown.Apply(step)
	for folder := range tree.Lineage(tree.Parent(step.To)) {
		t.shown.At(folder).Note.Hidden = false
	}
}
