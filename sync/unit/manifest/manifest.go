// Package manifest is the list of the files that made up one version of a unit.
//
// When a sync changes a repository, a bundle or a database, only the files that change go to the trash. The
// manifest goes there with them, so that a restore can find the rest and put together exactly that version.
package manifest

import (
	"crypto/sha256"
	"errors"
	"fmt"

	"hoard/internal/wire"
)

// signature starts every manifest. A later format gets another, which this release then refuses.
const signature = "hoard manifest 1"

// Manifest is one version of a unit.
type Manifest struct {
	Name     string // the last name in the unit's path
	IsFolder bool
	Files    []File
	Folders  []string // named as the files are
	Change   string   // is in the cordon under which this version was replaced on the remote; may be empty
}

// File is one file of a unit.
type File struct {
	// Suffix is what follows the unit's path in the file's: "/HEAD" in a repository, "-wal" for a
	// database's log, and nothing for the database itself.
	Suffix string
	Size   int64
	Sum    [sha256.Size]byte // zero if it was not known
}

// Encode returns the stored form.
func (m Manifest) Encode() []byte {
	var w wire.Writer
	w.Text(signature)
	w.Text(m.Name)
	w.Bool(m.IsFolder)
	w.Len(len(m.Files))
	for _, file := range m.Files {
		w.Text(file.Suffix)
		w.Int(file.Size)
		w.Text(string(file.Sum[:]))
	}
	w.Len(len(m.Folders))
	for _, folder := range m.Folders {
		w.Text(folder)
	}
	if m.Change != "" {
		w.Text(m.Change)
	}
	return w.Bytes
}

// Decode reads what Encode wrote.
func Decode(stored []byte) (Manifest, error) {
	r := wire.NewReader(stored)
	if r.Text() != signature {
		return Manifest{}, errors.New("it is damaged, or was written by a later release of hoard")
	}

	m := Manifest{Name: r.Text(), IsFolder: r.Bool()}
	for range r.Len() {
		file := File{Suffix: r.Text(), Size: r.Int()}
		copy(file.Sum[:], r.Text())
		m.Files = append(m.Files, file)
	}
	for range r.Len() {
		m.Folders = append(m.Folders, r.Text())
	}
	if r.More() {
		m.Change = r.Text()
	}
	if err := r.Err(); err != nil {
		return Manifest{}, fmt.Errorf("it is damaged: %w", err)
	}
	return m, nil
}
