package local

import (
	"errors"
	"fmt"
	"io/fs"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// InstallFolder implements state.Local. After errors.ErrUnsupported, which it also gives if the path
// holds anything but empty folders, each staged file can still be passed to Install.
func (f *Folder) InstallFolder(
	path string, files map[string]state.Staged, folders []string,
) (map[string]state.LocalFile, error) {
	a := &assembly{
		folder:    f,
		path:      path,
		scratch:   scratchFolder(),
		installed: map[string]state.LocalFile{},
	}

	err := a.build(files, folders)
	if err == nil {
		err = a.putInPlace()
	}
	if err != nil {
		return nil, a.takeApart(files, err)
	}

	for _, file := range files {
		asStaged(file).gone = true
	}
	return a.installed, f.FlushNames([]string{path})
}

// assembly is a folder that is being put together in staging.
type assembly struct {
	folder  *Folder
	path    string // where it is going
	scratch string // where it is

	// installed has the files that are in it, by the paths that they will have. Renaming a folder leaves
	// the stamps of its files alone, so these are read while no other program can have touched them.
	installed map[string]state.LocalFile
}

// inScratch returns where a path is while the folder is in staging.
func (a *assembly) inScratch(path string) string {
	return tree.Rebase(path, a.path, a.scratch)
}

// build makes the whole tree, and flushes its names.
func (a *assembly) build(files map[string]state.Staged, folders []string) error {
	if err := a.folder.MakeFolder(a.scratch); err != nil {
		return err
	}

	var names []string
	for _, folder := range folders {
		if !tree.Within(folder, a.path) {
			return errUnsafeName
		}
		if err := a.folder.MakeFolder(a.inScratch(folder)); err != nil {
			return err
		}
		names = append(names, a.inScratch(folder))
	}

	for path, file := range files {
		if !tree.Within(tree.Parent(path), a.path) {
			return errUnsafeName
		}
		if err := a.add(path, asStaged(file)); err != nil {
			return err
		}
		names = append(names, a.inScratch(path))
	}
	return a.folder.FlushNames(names)
}

func (a *assembly) add(path string, staged *Staged) error {
	return a.folder.inMadeParent(a.inScratch(path), func(parent dir, name string) error {
		if err := staged.dir.rename(staged.name, parent, name, renameNoReplace); err != nil {
			return err
		}
		found, err := parent.stat(name)
		a.installed[path] = a.folder.describe(found, path)
		return err
	})
}

func (a *assembly) putInPlace() error {
	if a.folder.BeforeInstall != nil {
		for path := range a.installed {
			a.folder.BeforeInstall(path)
		}
	}

	err := a.folder.renameOverSkeleton(a.scratch, a.path)
	if errors.Is(err, fs.ErrExist) {
		return errors.ErrUnsupported
	}
	return err
}

// takeApart gives each file its staged name again, and returns the error to report for failure.
func (a *assembly) takeApart(files map[string]state.Staged, failure error) error {
	for path := range a.installed {
		staged := asStaged(files[path])
		err := a.folder.inParent(a.inScratch(path), func(parent dir, name string) error {
			return parent.rename(name, staged.dir, staged.name, renameNoReplace)
		})
		if err != nil {
			// The caller must not go on to install the files one by one, so failure is not wrapped.
			return fmt.Errorf("taking back the files of a folder that was not installed (%s): %w",
				failure.Error(), err)
		}
	}

	_ = a.folder.inParent(a.scratch, removeTree) // SweepStaging takes what this leaves.
	return markNoSpace(failure)
}
