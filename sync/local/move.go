package local

import "hoard/sync/state"

// mover moves files and folders within the folder.
type mover struct {
	// BeforeMove, if set, is called with the new path of each file or folder that is about to be moved.
	BeforeMove func(to string)

	root   *root
	reader *reader
}

// Move implements state.Local.
func (m *mover) Move(from, to string) (state.LocalFile, error) {
	if m.BeforeMove != nil {
		m.BeforeMove(to)
	}
	if err := m.root.Rename(from, to); err != nil {
		return state.LocalFile{}, markChanged(err)
	}
	return m.reader.Stat(to)
}
