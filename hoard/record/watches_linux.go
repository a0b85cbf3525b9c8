package record

import (
	"errors"
	"io/fs"
	"maps"
	"os"

	"golang.org/x/sys/unix"

	"hoard/internal/tree"
)

// location is a file or folder within a root.
type location struct {
	root *Root
	path string // It is the path in the hoard.
}

func (l location) child(name string) location {
	return location{root: l.root, path: tree.Join(l.path, name)}
}

func (l location) key() fileKey {
	return fileKey{side: l.root.Side, path: l.path}
}

func (l location) onDisk() string {
	return l.root.onDisk(l.path)
}

// throughSymlink spells a folder so that a call which does not follow symlinks still reaches it.
func throughSymlink(folder string) string {
	return folder + "/."
}

// watchSet keeps a watch on every folder of the roots, and knows which folder each watch is on.
type watchSet struct {
	options Options
	kernel  notifier

	folders map[watchKey]location
	// tops has the top folder of each root as it was when the root's watches were placed.
	tops map[*Root]fs.FileInfo

	// What fails for one folder tends to fail for thousands, so each warning is given once.
	warnedOfLimit   bool
	warnedOfFailure bool
}

func newWatchSet(options Options, kernel notifier) *watchSet {
	return &watchSet{
		options: options,
		kernel:  kernel,
		folders: map[watchKey]location{},
		tops:    map[*Root]fs.FileInfo{},
	}
}

// addRoots takes up any root that has appeared, or been mounted anew, since it was last called.
func (s *watchSet) addRoots() {
	for i := range s.options.Roots {
		root := &s.options.Roots[i]
		top, err := os.Stat(root.Folder)
		if err != nil {
			// The root is away for now, and a later call will find it.
			continue
		}
		if watched, ok := s.tops[root]; ok && os.SameFile(top, watched) {
			continue
		}

		s.tops[root] = top
		s.addTree(location{root: root, path: root.To}, nil)
	}
}

// readdRoots walks every root again, to find folders whose creation went unseen.
func (s *watchSet) readdRoots() {
	clear(s.tops)
	s.addRoots()
}

func (s *watchSet) warnOfAbsentRoots() {
	for i := range s.options.Roots {
		root := &s.options.Roots[i]
		if s.tops[root] == nil {
			s.options.Warn(root.Folder + " is not there; it will be watched when it is")
		}
	}
}

// addTree watches a folder and all below it. It calls foundFile, if given, for each regular file.
func (s *watchSet) addTree(top location, foundFile func(location)) {
	top.root.walk(top.path, s.options.Ignore, func(path string, entry fs.DirEntry) bool {
		found := location{root: top.root, path: path}
		switch {
		case entry.IsDir():
			s.add(found)
		case foundFile != nil && entry.Type().IsRegular():
			foundFile(found)
		}
		return true
	})
}

func (s *watchSet) add(folder location) {
	key, err := s.kernel.add(throughSymlink(folder.onDisk()))
	switch {
	case err == nil:
		s.folders[key] = folder

	case errors.Is(err, unix.ENOENT), errors.Is(err, unix.ENOTDIR), errors.Is(err, unix.EACCES):
		// The folder has gone since it was listed, or the user cannot read it. There is no use to miss.

	case errors.Is(err, unix.ENOSPC):
		s.warnOnce(&s.warnedOfLimit, "there are too few inotify watches, so "+folder.onDisk()+
			" and other folders are not recorded; raise the limit with "+raiseWatchLimit+" and start again")

	default:
		s.warnOnce(&s.warnedOfFailure, folder.onDisk()+" cannot be watched ("+err.Error()+
			"), so it and perhaps other folders are not recorded; try another --recorder")
	}
}

func (s *watchSet) warnOnce(warned *bool, message string) {
	if !*warned {
		*warned = true
		s.options.Warn(message)
	}
}

// forgetTree stops attributing notifications to a folder that has moved, and to those below it. If it
// stayed in view, the other half of the rename adds it again under its new name.
func (s *watchSet) forgetTree(top location) {
	maps.DeleteFunc(s.folders, func(_ watchKey, folder location) bool {
		return folder.root == top.root && tree.Within(folder.path, top.path)
	})
}

// forget drops a watch that the kernel has ended.
func (s *watchSet) forget(key watchKey) {
	delete(s.folders, key)
}

// find returns the folder that a watch is on, unless that has been forgotten.
func (s *watchSet) find(key watchKey) (location, bool) {
	folder, ok := s.folders[key]
	return folder, ok
}

func (s *watchSet) count() int {
	return len(s.folders)
}
