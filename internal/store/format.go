package store

import (
	"errors"
	"fmt"
	"os"
	"strconv"

	"hoard/sync/local/ownfile"
)

// Format is the version of what is stored. A release opens every earlier one and refuses later ones.
const Format = 1

// CheckFormat refuses the state of a newer release, and marks new state with this one's format. The
// number is in a plain file, so that it can be read before Badger has touched anything.
func (d *database) CheckFormat() error {
	path := d.path(formatFile)
	content, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		return ownfile.WriteFile(path, []byte(strconv.Itoa(Format)+"\n"))
	}
	if err != nil {
		return err
	}

	var found int
	if _, err := fmt.Sscan(string(content), &found); err != nil {
		return fmt.Errorf(
			"%s does not hold a format number; restore it, or remove that folder to start without history",
			path)
	}
	if found > Format {
		return fmt.Errorf(
			"the state in %s has format %d, from a newer hoard; "+
				"this one reads up to format %d, so upgrade it",
			d.dir, found, Format)
	}
	return nil
}
