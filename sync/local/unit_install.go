package local

import (
	"errors"
	"fmt"
	"io/fs"

	"hoard/internal/tree"
	"hoard/sync/local/handle"
	"hoard/sync/state"
)

// InstallFolder implements state.Local. After errors.ErrUnsupported, which it also gives if the path
// holds anything but empty folders, each staged file can still be passed to Install.
func (i *installer) InstallFolder(
	path string, files map[string]state.Staged, folders []string,
) (map[string]state.LocalFile, error) {
	a := &assembly{
		installer: i,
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
	return a.installed, i.root.FlushNames([]string{path})
}

// assembly is a folder that is being put together in staging.
type assembly struct {
	installer *installer
	path      string // where it is going
	scratch   string // where it is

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
	if err := a.installer.root.MakeFolder(a.scratch); err != nil {
		return err
	}

	var names []string
	for _, folder := range folders {
		if !tree.Within(folder, a.path) {
			return errUnsafeName
		}
		if err := a.installer.root.MakeFolder(a.inScratch(folder)); err != nil {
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
	return a.installer.root.FlushNames(names)
}

func (a *assembly) add(path string, staged *Staged) error {
	return a.installer.root.inMadeParent(a.inScratch(path), func(parent handle.Dir, name string) error {
		if err := staged.dir.Rename(staged.name, parent, name, handle.RenameNoReplace); err != nil {
			return err
		}
		found, err := parent.Stat(name)
		a.installed[path] = a.installer.reader.describe(found, path)
		return err
	})
}

func (a *assembly) putInPlace() error {
	if a.installer.BeforeInstall != nil {
		for path := range a.installed {
			a.installer.BeforeInstall(path)
		}
	}

	err := a.installer.mover.renameOverSkeleton(a.scratch, a.path)
	if errors.Is(err, fs.ErrExist) {
		return errors.ErrUnsupported
	}
	return err
}

// takeApart gives each file its staged name again, and returns the error to report for failure.
func (a *assembly) takeApart(files map[string]state.Staged, failure error) error {
	for path := range a.installed {
		staged := asStaged(files[path])
		err := a.installer.root.inParent(a.inScratch(path), func(parent handle.Dir, name string) error {
			return parent.Rename(name, staged.dir, staged.name, handle.RenameNoReplace)
		})
		if err != nil {
			// The caller must not go on to install the files one by one, so failure is not wrapped.
			return fmt.Errorf("taking back the files of a folder that was not installed (%s): %w",
				failure.Error(), err)
		}
	}

	_ = a.installer.root.inParent(a.scratch, handle.RemoveTree) // SweepStaging takes what this leaves.
	return handle.MarkNoSpace(failure)
}
