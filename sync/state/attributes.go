package state

import (
	"io/fs"

	"hoard/internal/tree"
	"hoard/sync/attributes"
)

// A file's mode and date are merged apart from its content, each in three ways. A record has the local side's last values
// in Mode and Local, and the remote's in Seen. A local change is kept in Unsent until it has reached the remote, and wins
// over a change there. A side that has no value never changes the other's.
//
// This file has the rules. Package apply carries the changes, and package attributes logs what the remote cannot hold.

// Attributes is a file's permission bits and its modification time. Either is zero if it is not known.
type Attributes = attributes.Set

// IsLink reports whether a mode is that of a symbolic link.
func IsLink(mode fs.FileMode) bool {
	return mode&fs.ModeSymlink != 0
}

// CarriesDate reports whether a file's date is worth more than the transfer itself gives it. A repository's program touches
// its files as it reads them.
func CarriesDate(path string) bool {
	_, inFolderUnit := tree.UnitOfFolder(tree.Parent(path))
	return !inFolderUnit
}

// UnsentAttributes returns what the user has changed here of a file's attributes, and the remote has yet to hear. The date
// counts only while the content is the baseline's.
func (it *Item) UnsentAttributes() Attributes {
	if it.Record == nil {
		return Attributes{}
	}
	unsent := it.Record.Unsent
	if it.Local == nil || !it.HasBaseline() || IsLink(it.Local.Mode) {
		return unsent
	}

	if it.Record.Mode.Perm() != 0 && it.Local.Mode != it.Record.Mode {
		unsent.Mode = it.Local.Mode.Perm()
	}
	isRedated := it.Record.Local.ModTime != 0 && it.Local.ModTime != it.Record.Local.ModTime
	switch {
	case !it.LocalUnchanged():
		unsent.ModTime = 0
	case isRedated && CarriesDate(it.Path):
		unsent.ModTime = it.Local.ModTime
	}
	return unsent
}

// WithAttributesOf returns a fresh record of two sides that agree, with what was known of their attributes before.
func (r Record) WithAttributesOf(it *Item) Record {
	if it.Record == nil {
		return r
	}
	r.Unsent = it.UnsentAttributes()
	r.Seen.Mode = it.Record.Seen.Mode
	if it.Record.Sum == r.Sum {
		r.Seen.ModTime = it.Record.Seen.ModTime
	}
	return r
}

// HasSettledContent reports whether a file's content is as recorded on both sides, or is only on the remote.
func (it *Item) HasSettledContent() bool {
	switch {
	case it.Record == nil || it.Remote == nil || IsLink(it.Remote.Mode):
		return false
	case it.Local == nil:
		return it.Record.State == Absent
	default:
		return it.LocalStampUnchanged() && it.HasNothingToSend() && it.RemoteVersion() == it.Record.Remote
	}
}

// AttributeFolder holds the segments of the log on the remote.
const AttributeFolder = tree.Reserved + "/attributes"

// UnsentSuffix ends the name of a segment that only this machine's copy of the log has.
const UnsentSuffix = ".unsent"

// UsualMode is what most files have. It is not logged, so such a file follows the umask of each machine.
const UsualMode fs.FileMode = 0o644
