package state

import (
	"crypto/sha256"
	"io/fs"
	"time"
)

// Digest is the SHA-256 of a file's content. The zero value means "not known".
type Digest [sha256.Size]byte

// IsKnown is false for the zero digest.
func (d Digest) IsKnown() bool {
	return d != Digest{}
}

// UnseenContent stands in a record for the content of a remote file that was never read here. If the record is Present,
// the user has deleted or replaced that version all the same, and only the file's metadata can show that it has changed.
var UnseenContent = Digest{0: 0xff}

// Identity follows a local file or folder across renames. Inodes are reused, so an identity is
// conclusive only with a birth time.
type Identity struct {
	Inode uint64
	Born  int64 // Unix nanoseconds; zero where the file system keeps none
}

// Stamp is what shows that a local file changed. Times are Unix nanoseconds.
type Stamp struct {
	Size, ModTime, ChangeTime int64
	Identity
}

// Version is what shows that a remote file changed. Fields that a backend lacks are zero.
type Version struct {
	Size, ModTime, ChangeTime int64
	Hash                      string // the backend's own checksum
}

// ProvesEqual reports whether the two versions must have the same content. Only a checksum shows
// that: an edit can keep both the size and the time.
func (v Version) ProvesEqual(other Version) bool {
	return v.Hash != "" && v.Hash == other.Hash && v.Size == other.Size
}

// LooksLike reports whether two looks at a file found no difference. A listing may lack the checksum that a lookup gives.
func (v Version) LooksLike(other Version) bool {
	if v.Hash == "" || other.Hash == "" {
		v.Hash = other.Hash
	}
	return v == other
}

// IsStill reports whether a file is the version that the user saw and never read, for which its metadata must do. The
// change time is missing from that if it was never known, or if a rename has altered it since.
func (v Version) IsStill(seen Version) bool {
	if seen.ChangeTime == 0 {
		v.ChangeTime = 0
	}
	return v.ProvesEqual(seen) || v.LooksLike(seen)
}

// LocalFile is a file or a symlink in the local folder.
type LocalFile struct {
	Path string
	Stamp
	// Mode is the permission bits, or zero where the file system keeps none. For a symlink it is fs.ModeSymlink alone, and
	// the content is then a zero byte and the link's target.
	Mode          fs.FileMode
	HasOtherNames bool // it is a hard link
}

// LocalFolder is a folder in the local folder.
type LocalFolder struct {
	Path string
	Identity
	MountPoint bool
	IsPrivate  bool // it denies other users something that a folder above it allows
}

// RemoteFile is a file on the remote.
type RemoteFile struct {
	Path string
	Name string // the remote's own spelling of Path, where that differs
	Version
	Mode      fs.FileMode // as for a LocalFile
	FirstSeen int64       // this machine's clock, in Unix nanoseconds
	Dated     int64       // only from Engine.Listing: the date that a fetch would give it, if that is not ModTime
}

// RemoteName returns what the remote must be asked for to get this file.
func (f *RemoteFile) RemoteName() string {
	if f.Name != "" {
		return f.Name
	}
	return f.Path
}

// Cause is why nothing can be said about a path.
type Cause uint8

// The causes. Their values are stored.
const (
	Unreadable  Cause = iota // listing or reading it failed
	Ignored                  // the settings leave it out
	Symlink                  // it is a symbolic link that cannot be synced
	Special                  // it is a device, a pipe or a socket
	UnknownSize              // it is an online document that has no size until it is exported
	Duplicate                // the remote has several things of this name
	Namesake                 // another name differs from it only in case or Unicode form
	UnsafeName               // its name would lead outside the folder
	Unmounted                // mounting or unmounting a drive has hidden its files
	HalfSent                 // another machine has begun to change this unit on the remote, and not finished
	Unstorable               // one side's file system cannot hold such a name, or a link
)

// Opaque is a path that exists but cannot be synced. Neither side is touched at or below it.
type Opaque struct {
	Path   string
	Cause  Cause
	Detail string
}

// Scan is the local folder at one time.
type Scan struct {
	Files   []LocalFile
	Folders []LocalFolder
	Opaque  []Opaque
}

// Listing is the remote at one time.
type Listing struct {
	Files    []RemoteFile
	Folders  []string
	Opaque   []Opaque
	Spelling map[string]string // the remote's own spelling of folders, where that differs
}

// State is what the baseline knows about a path.
type State uint8

// The states. Their values are stored.
const (
	Absent   State = iota // never hoarded, evicted or deleted: its absence means nothing
	Present               // durably here: the only state whose absence is a delete
	Evicting              // about to be unlinked
	Folder                // a folder that both sides had
)

// Record is the baseline of one path: what each side held when they last agreed.
type Record struct {
	Path    string
	State   State
	Sum     Digest // the content that both sides held; if Absent, what was last here or was asked for in vain
	Local   Stamp
	Remote  Version
	Mode    fs.FileMode // outlives eviction
	Sending Digest      // content whose upload began and is not known to have ended

	// Seen is the mode and date that the remote was last known to have, and Unsent those that have been set here since.
	Seen, Unsent Attributes

	// Receiving is content that was about to replace the local file, or to be installed with the rest of its unit.
	Receiving Digest

	// A file that changed just before it was looked at can change again unseen, within one tick
	// of a coarse clock. These ask the next run to compare that side by content.
	RecheckLocal, RecheckRemote bool

	MountPoint bool // for a folder: a drive was mounted on it

	// WasIgnored says that the path has been ignored since the sides agreed. Nothing that happened to it
	// in that time is a delete.
	WasIgnored bool
}

// AsAbsent returns the record of the same path with no local file. It keeps the attributes, so that a later
// fetch can restore them, and what an Absent record says of the version that was last here.
func (r *Record) AsAbsent() Record {
	absent := Record{Path: r.Path, Mode: r.Mode, Seen: r.Seen, Unsent: r.Unsent}
	if r.State == Absent {
		absent.Sum = r.Sum
		absent.Remote = r.Remote
	}
	return absent
}

// AsEvicted is absent for a file that stays on the remote. It remembers the version, which a program may still have in
// memory and save over.
func (r *Record) AsEvicted() Record {
	evicted := r.AsAbsent()
	evicted.Sum = r.Sum
	evicted.Remote = r.Remote
	return evicted
}

// AsVacated returns the record of the same path once its file has left the remote. It drops the attributes, or the next
// file to get that name would be given them.
func (r *Record) AsVacated() Record {
	return Record{Path: r.Path}
}

// UnitRecord is what is known about a unit, beyond the records of its files. A unit is a set of files that
// is corrupt in part: a repository, a bundle, or a database with its journals.
type UnitRecord struct {
	Path string

	// Baseline identifies the records that the unit's files had when it was last whole here, and Work what
	// that version holds once its program's housekeeping is left out. Work is zero if that is not known.
	Baseline Digest
	Work     Digest

	// Sending says that the cordon beside the unit on the remote, if there is one, is this machine's.
	Sending bool

	// Restoring says that this machine made the cordon to restore the unit from the trash. If that
	// is cut short, the next run undoes it.
	Restoring bool

	// RestoringHere says that a database's files are being put back one by one from the local trash. If that is
	// cut short, the next run undoes it.
	RestoringHere bool

	// Signature is set only in the record with an empty Path. This machine writes it in its cordons, and so knows them
	// wherever the rename of a folder takes them.
	Signature int64
}

// Resolution is how far a conflict is from being resolved on this machine.
type Resolution uint8

// The resolutions. Their values are stored.
const (
	Unresolved   Resolution = iota
	KeepingBoth             // both versions stay, which other machines have yet to be told
	KeptBoth                // both versions stay under their names
	KeptOne                 // the version at Path stays, and the copy is on its way out of the remote
	ClearingPath            // the version at Path is being moved to the trash, to make way for the copy
	MovingCopy              // the copy is being moved to Path
	DroppingCopy            // the copy is being moved to the trash
)

// Conflict is a path that diverged. The machine that finds that keeps its own version at Path, and puts the
// remote's at Copy. Other machines learn of the conflict from the name of the copy.
type Conflict struct {
	Path string    `json:"path"`
	Copy string    `json:"copy"`
	Time time.Time `json:"time"`
	// Whole is set when the remote's side was moved aside as a set, and Settled once it is at Copy.
	Whole   bool `json:"whole"`
	Settled bool `json:"settled"`

	// FoundElsewhere says that another machine made the copy, and MineIsCopy that the copy is the version
	// which this machine had.
	FoundElsewhere bool `json:"found_elsewhere"`
	MineIsCopy     bool `json:"mine_is_copy"`

	Resolution Resolution `json:"-"`
}

// Baseline is all that a run remembers.
type Baseline struct {
	Records    []Record // sorted by path
	Listing    Listing
	Queue      []Queued // oldest first
	Conflicts  []Conflict
	Units      []UnitRecord // sorted by path
	Reconciled int64        // when the last complete reconcile listed the remote, in Unix nanoseconds
}

const (
	// CoarsestTick is the longest that a file system or server leaves a time unchanged. FAT counts in
	// steps of two seconds.
	CoarsestTick = 2 * time.Second

	// MaxBlindRecheck is the largest file that is compared on every run where the remote gives neither
	// a time nor a checksum. Each comparison is a download, so larger files are compared only before a
	// destructive step, or on request.
	MaxBlindRecheck = 1 << 20
)

// AgreedRecord returns the record of two sides that were just seen to hold sum.
//
// A file that was written within one tick of now can be written again with no change of time, so the
// next run must read it. For the remote this compares two clocks, but only to ask for an extra look.
func AgreedRecord(local LocalFile, remote Version, sum Digest, now int64) Record {
	isRecent := func(modTime int64) bool {
		return time.Duration(now-modTime).Abs() < CoarsestTick
	}
	cannotShowEdits := remote.ModTime == 0 && remote.Size <= MaxBlindRecheck
	return Record{
		Path:          local.Path,
		State:         Present,
		Sum:           sum,
		Local:         local.Stamp,
		Remote:        remote,
		Mode:          local.Mode,
		RecheckLocal:  isRecent(local.ModTime),
		RecheckRemote: remote.Hash == "" && (isRecent(remote.ModTime) || cannotShowEdits),
	}
}

// FolderRecord returns the record of a folder that both sides have.
func FolderRecord(folder LocalFolder) Record {
	return Record{
		Path:       folder.Path,
		State:      Folder,
		Local:      Stamp{Identity: folder.Identity},
		MountPoint: folder.MountPoint,
	}
}

// IsHalfResolved reports whether a resolution has begun to move files, and not ended.
func (c Conflict) IsHalfResolved() bool {
	return c.Resolution == ClearingPath || c.Resolution == MovingCopy || c.Resolution == DroppingCopy
}

// IsHalfRestored reports whether a restore of the unit has begun, and not ended.
func (r UnitRecord) IsHalfRestored() bool {
	return r.Restoring || r.RestoringHere
}

// LooksUnchanged compares two looks at a remote file, which may differ in precision and in what they include.
func LooksUnchanged(before, after Version) bool {
	const second = int64(time.Second)
	switch {
	case before.Size != after.Size:
		return false
	case before.Hash != "" && after.Hash != "":
		return before.Hash == after.Hash
	default:
		return before.ModTime/second == after.ModTime/second && before.ChangeTime == after.ChangeTime
	}
}

// IsSameButMoved reports whether two versions look the same but for what a move on the remote can alter. A bucket dates a
// moved file anew, and a disk gives it a new change time.
func (v Version) IsSameButMoved(other Version) bool {
	if v.Hash != "" && other.Hash != "" {
		return v.ProvesEqual(other)
	}
	return v.Size == other.Size && v.ModTime == other.ModTime
}
