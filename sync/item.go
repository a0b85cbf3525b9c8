package sync

import "io/fs"

// item is one path as the baseline, the local folder and the remote have it. Each pointer is nil
// where there is no file.
type item struct {
	path   string
	record *Record
	local  *LocalFile
	remote *RemoteFile

	// A digest stays unknown if the content could not equal any other, and then counts as different.
	localSum  Digest
	remoteSum Digest

	remoteTorn     bool // the remote holds the start of an upload of ours that broke off
	openForWriting bool // a program could write to the local file while it was read
	recordRevised  bool // the record is no longer the stored one
}

// hasBaseline reports whether the two sides once agreed on this very file.
func (it *item) hasBaseline() bool {
	if it.record == nil {
		return false
	}
	if it.record.WasIgnored && it.local == nil {
		// The file went while it was none of hoard's business.
		return false
	}
	if it.record.State == Evicting {
		// An eviction that was cut short before the unlink leaves the file as it was. Any other file at
		// that path is a new one.
		return it.local != nil && it.local.Identity == it.record.Local.Identity
	}
	return it.record.State == Present
}

// reviseBaseline makes sum the content that the two sides last agreed on. Nothing is known of their stamps at that
// time, so both are compared by content until a run records them afresh.
func (it *item) reviseBaseline(sum Digest) {
	revised := Record{Path: it.path, State: Present, Sum: sum, Mode: it.mode(), RecheckLocal: true, RecheckRemote: true}
	if it.local != nil && it.localSum == sum {
		revised.Local = it.local.Stamp
		revised.Remote.Size = it.local.Size
	} else {
		revised.Local.Size = it.remote.Size
		revised.Remote = it.remote.Version
	}
	it.record = &revised
	it.recordRevised = true
}

// isHeld reports whether the file is here, or was here until the user deleted it.
func (it *item) isHeld() bool {
	return it.local != nil || it.hasBaseline()
}

// uploadUnconfirmed reports whether an upload began and is not known to have ended.
func (it *item) uploadUnconfirmed() bool {
	return it.record != nil && it.record.Sending.known()
}

func (it *item) localStampUnchanged() bool {
	return it.hasBaseline() && it.local != nil && it.local.Stamp == it.record.Local
}

// localUnchanged reports whether the local file holds the baseline's content.
func (it *item) localUnchanged() bool {
	return it.hasBaseline() && it.local != nil && it.localSum == it.record.Sum
}

// remoteUnchanged reports whether the remote file holds the baseline's content.
func (it *item) remoteUnchanged() bool {
	return it.hasBaseline() && it.remote != nil && it.remoteSum == it.record.Sum
}

// remoteSeemsUnchanged is remoteUnchanged for a survey, which reads no remote file and so goes by its metadata.
func (it *item) remoteSeemsUnchanged() bool {
	if !it.hasBaseline() || it.remote == nil {
		return false
	}
	return it.remoteUnchanged() || it.remote.provesEqual(it.record.Remote) || it.remote.looksLike(it.record.Remote)
}

// remoteVersion returns the listed version of the remote file. If only its checksum is missing to make it the baseline's,
// it returns that.
func (it *item) remoteVersion() Version {
	if it.remote.Hash == "" && it.hasBaseline() && it.remote.looksLike(it.record.Remote) {
		return it.record.Remote
	}
	return it.remote.Version
}

// hasNothingToSend reports whether the remote has had all that the local file holds. After an upload
// that may have failed, that is not known even of a file with the baseline's content.
func (it *item) hasNothingToSend() bool {
	return it.localUnchanged() && !it.uploadUnconfirmed()
}

func (it *item) sizesMatch() bool {
	return it.local != nil && it.remote != nil && it.local.Size == it.remote.Size
}

// sidesAgree reports whether both sides are known to hold the same content.
func (it *item) sidesAgree() bool {
	return it.local != nil && it.remote != nil && it.localSum.known() && it.localSum == it.remoteSum
}

// emptiedByCrash reports whether the local file has lost its content but kept its time. A power cut or
// a full disk does that. An edit would have changed the time.
func (it *item) emptiedByCrash() bool {
	if !it.hasBaseline() || it.local == nil {
		return false
	}
	before := it.record.Local
	return it.local.Size == 0 && before.Size > 0 && it.local.ModTime == before.ModTime
}

// localRolledBack reports whether the local file is older than the version that it would replace, as
// one restored from a backup is. Both times are from this machine. There must be a local file.
func (it *item) localRolledBack() bool {
	return it.hasBaseline() && it.remote != nil && it.local.ModTime < it.record.Local.ModTime
}

// mode returns the mode that the file has here, or had before it was evicted. Zero means unknown.
func (it *item) mode() fs.FileMode {
	switch {
	case it.local != nil:
		return it.local.Mode
	case it.record != nil:
		return it.record.Mode
	default:
		return 0
	}
}
