package state

import "io/fs"

// Item is one path as the baseline, the local folder and the remote have it. Each pointer is nil
// where there is no file.
type Item struct {
	Path   string
	Record *Record
	Local  *LocalFile
	Remote *RemoteFile

	// A digest stays unknown if the content could not equal any other, and then counts as different.
	LocalSum  Digest
	RemoteSum Digest

	RemoteTorn     bool // the remote holds the start of an upload of ours that broke off
	OpenForWriting bool // a program could write to the local file while it was read
	RecordRevised  bool // the record is no longer the stored one
}

// HasBaseline reports whether the two sides once agreed on this very file.
func (it *Item) HasBaseline() bool {
	if it.Record == nil {
		return false
	}
	if it.Record.WasIgnored && it.Local == nil {
		// The file went while it was none of hoard's business.
		return false
	}
	if it.Record.State == Evicting {
		// An eviction that was cut short before the unlink leaves the file as it was. Any other file at
		// that path is a new one.
		return it.Local != nil && it.Local.Identity == it.Record.Local.Identity
	}
	return it.Record.State == Present
}

// ReviseBaseline makes sum the content that the two sides last agreed on. Nothing is known of their stamps at that
// time, so both are compared by content until a run records them afresh.
func (it *Item) ReviseBaseline(sum Digest) {
	revised := Record{Path: it.Path, State: Present, Sum: sum, Mode: it.Mode(), RecheckLocal: true, RecheckRemote: true}
	if it.Local != nil && it.LocalSum == sum {
		revised.Local = it.Local.Stamp
		revised.Remote.Size = it.Local.Size
	} else {
		revised.Local.Size = it.Remote.Size
		revised.Remote = it.Remote.Version
	}
	it.Record = &revised
	it.RecordRevised = true
}

// WithoutBaseline returns a copy of the item whose local file counts as new.
func (it *Item) WithoutBaseline() *Item {
	revised := *it
	revised.Record = new(it.Record.AsAbsent())
	return &revised
}

// BelongsHere reports whether the file is here, or was here until the user deleted it.
func (it *Item) BelongsHere() bool {
	return it.Local != nil || it.HasBaseline()
}

// UploadUnconfirmed reports whether an upload began and is not known to have ended.
func (it *Item) UploadUnconfirmed() bool {
	return it.Record != nil && it.Record.Sending.IsKnown()
}

// LocalStampUnchanged reports whether the local file looks as the baseline recorded it.
func (it *Item) LocalStampUnchanged() bool {
	return it.HasBaseline() && it.Local != nil && it.Local.Stamp == it.Record.Local
}

// LocalUnchanged reports whether the local file holds the baseline's content.
func (it *Item) LocalUnchanged() bool {
	return it.HasBaseline() && it.Local != nil && it.LocalSum == it.Record.Sum
}

// RemoteUnchanged reports whether the remote file holds the baseline's content.
func (it *Item) RemoteUnchanged() bool {
	return it.HasBaseline() && it.Remote != nil && it.RemoteSum == it.Record.Sum
}

// remoteSeemsUnchanged is RemoteUnchanged for a survey, which reads no remote file and so goes by its metadata.
func (it *Item) remoteSeemsUnchanged() bool {
	if !it.HasBaseline() || it.Remote == nil {
		return false
	}
	return it.RemoteUnchanged() || it.Remote.ProvesEqual(it.Record.Remote) || it.Remote.LooksLike(it.Record.Remote)
}

// RemoteVersion returns the listed version of the remote file. If only its checksum is missing to make it the baseline's,
// it returns that.
func (it *Item) RemoteVersion() Version {
	if it.Remote.Hash == "" && it.HasBaseline() && it.Remote.LooksLike(it.Record.Remote) {
		return it.Record.Remote
	}
	return it.Remote.Version
}

// HasNothingToSend reports whether the remote has had all that the local file holds. After an upload
// that may have failed, that is not known even of a file with the baseline's content.
func (it *Item) HasNothingToSend() bool {
	return it.LocalUnchanged() && !it.UploadUnconfirmed()
}

// SizesMatch reports whether both sides have the file, with one size.
func (it *Item) SizesMatch() bool {
	return it.Local != nil && it.Remote != nil && it.Local.Size == it.Remote.Size
}

// SidesAgree reports whether both sides are known to hold the same content.
func (it *Item) SidesAgree() bool {
	return it.Local != nil && it.Remote != nil && it.LocalSum.IsKnown() && it.LocalSum == it.RemoteSum
}

// EmptiedByCrash reports whether the local file has lost its content but kept its time. A power cut or
// a full disk does that. An edit would have changed the time.
func (it *Item) EmptiedByCrash() bool {
	if !it.HasBaseline() || it.Local == nil {
		return false
	}
	before := it.Record.Local
	return it.Local.Size == 0 && before.Size > 0 && it.Local.ModTime == before.ModTime
}

// LocalRolledBack reports whether the local file is older than the version that it would replace, as
// one restored from a backup is. Both times are from this machine. There must be a local file.
func (it *Item) LocalRolledBack() bool {
	return it.HasBaseline() && it.Remote != nil && it.Local.ModTime < it.Record.Local.ModTime
}

// Mode returns the mode that the file has here, or had before it was evicted. Zero means unknown.
func (it *Item) Mode() fs.FileMode {
	switch {
	case it.Local != nil:
		return it.Local.Mode
	case it.Record != nil:
		return it.Record.Mode
	default:
		return 0
	}
}
