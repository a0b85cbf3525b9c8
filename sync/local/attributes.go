package local

import (
	"time"

	"hoard/sync/state"
)

// SetAttributes implements state.Local.
func (f *Folder) SetAttributes(path string, expected state.Stamp, wanted state.Attributes) (state.LocalFile, error) {
	var changed info
	err := f.inParent(path, func(parent dir, name string) error {
		found, err := parent.stat(name)
		if err != nil {
			return err
		}
		if found.kind != regular || found.stamp != expected {
			return state.ErrChanged
		}

		if wanted.Mode != 0 && f.keepsModes.Load() {
			if err := f.setMode(parent, name, path, wanted); err != nil {
				return err
			}
		}
		if wanted.ModTime != 0 {
			if err := parent.setModTime(name, time.Unix(0, wanted.ModTime)); err != nil {
				return err
			}
		}

		changed, err = parent.stat(name)
		if err == nil && changed.stamp.Size != expected.Size {
			return state.ErrChanged
		}
		return err
	})
	return f.describe(changed, path), markChanged(err)
}

// setMode goes through a descriptor, since a chmod by name would follow a link that had taken the file's place.
func (f *Folder) setMode(parent dir, name, path string, wanted state.Attributes) error {
	file, err := f.openToRead(parent, name, path)
	if err != nil {
		return err
	}
	defer file.Close()
	return file.Chmod(wanted.Mode.Perm())
}
