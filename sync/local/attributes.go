package local

import (
	"time"

	"hoard/sync/local/handle"
	"hoard/sync/state"
)

// SetAttributes implements state.Local.
func (i *installer) SetAttributes(path string, expected state.Stamp, wanted state.Attributes) (state.LocalFile, error) {
	var changed handle.Info
	err := i.root.inParent(path, func(parent handle.Dir, name string) error {
		found, err := parent.Stat(name)
		if err != nil {
			return err
		}
		if found.Kind != handle.Regular || found.Stamp != expected {
			return state.ErrChanged
		}

		if wanted.Mode != 0 && i.reader.keepsModes.Load() {
			if err := i.setMode(parent, name, path, wanted); err != nil {
				return err
			}
		}
		if wanted.ModTime != 0 {
			if err := parent.SetModTime(name, time.Unix(0, wanted.ModTime)); err != nil {
				return err
			}
		}

		changed, err = parent.Stat(name)
		if err == nil && changed.Stamp.Size != expected.Size {
			return state.ErrChanged
		}
		return err
	})
	return i.reader.describe(changed, path), markChanged(err)
}

// setMode goes through a descriptor, since a chmod by name would follow a link that had taken the file's place.
func (i *installer) setMode(parent handle.Dir, name, path string, wanted state.Attributes) error {
	file, err := i.reader.openToRead(parent, name, path)
	if err != nil {
		return err
	}
	defer file.Close()
	return file.Chmod(wanted.Mode.Perm())
}
