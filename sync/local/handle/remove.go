package handle

import "errors"

// RemoveTree deletes an entry for good, with all that is in it. It follows no link and enters no mount,
// and goes on past what it cannot delete.
func RemoveTree(parent Dir, name string) error {
	found, err := parent.Stat(name)
	if err != nil {
		return err
	}
	if found.Kind != Directory {
		return parent.Unlink(name)
	}

	if err := emptyFolder(parent, name); err != nil {
		return err
	}
	return parent.Rmdir(name)
}

func emptyFolder(parent Dir, name string) error {
	folder, err := parent.Walk(name)
	if err != nil {
		return err
	}
	defer folder.Close()

	if OnDifferentDevices(parent, folder) {
		return errors.New("another file system is mounted in it")
	}
	names, err := folder.Names()
	for _, child := range names {
		err = errors.Join(err, RemoveTree(folder, child))
	}
	return err
}
