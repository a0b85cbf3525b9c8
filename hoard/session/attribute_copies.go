package session

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"hoard/sync/local/ownfile"
)

// attributeCopies is the folder that holds this machine's copy of the remote's log of modes and dates.
type attributeCopies string

func (c attributeCopies) Names() ([]string, error) {
	entries, err := os.ReadDir(string(c))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}

	var names []string
	for _, entry := range entries {
		// A file that is being written has a hidden name.
		if !strings.HasPrefix(entry.Name(), ".") {
			names = append(names, entry.Name())
		}
	}
	return names, err
}

func (c attributeCopies) Read(name string) ([]byte, error) {
	return os.ReadFile(filepath.Join(string(c), name))
}

func (c attributeCopies) Write(name string, segment []byte) error {
	const private = 0o700
	if err := os.MkdirAll(string(c), private); err != nil {
		return err
	}
	return ownfile.WriteFile(filepath.Join(string(c), name), segment)
}

func (c attributeCopies) Remove(name string) error {
	return os.Remove(filepath.Join(string(c), name))
}
