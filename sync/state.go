package sync

import (
	"crypto/sha256"
	"io/fs"
	"time"
)

// Digest is the SHA-256 of a file's content. The zero value means "not known".
type Digest [sha256.Size]byte

func (d Digest) known() bool {
	return d != Digest{}
}

// unseenContent stands in a record for the content of a remote file that is to be deleted unread, as the copy of a
// conflict is when the user gives it up. Only the file's metadata can then show that it has changed.
var unseenContent = Digest{0: 0xff}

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

// provesEqual reports whether the two versions must have the same content. Only a checksum shows
// that: an edit can keep both the size and the time.
func (v Version) provesEqual(other Version) bool {
	return v.Hash != "" && v.Hash == other.Hash && v.Size == other.Size
}

// looksLike reports whether two looks at a file found no difference. A listing may lack the checksum that a lookup gives.
func (v Version) looksLike(other Version) bool {
	if v.Hash == "" || other.Hash == "" {
		v.Hash = other.Hash
	}
	return v == other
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

// name returns what the remote must be asked for to get this file.
func (f *RemoteFile) name() string {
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
	Twin                     // another name differs from it only in case or Unicode form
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
	Sum     Digest // the content that both sides held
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

// absent returns the record of the same path with no local file. It keeps the attributes, so that a later
// fetch can restore them.
func (r *Record) absent() Record {
	return Record{Path: r.Path, Mode: r.Mode, Seen: r.Seen, Unsent: r.Unsent}
}

// vacated returns the record of the same path once its file has left the remote. It drops the attributes, or the next
// file to get that name would be given them.
func (r *Record) vacated() Record {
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

	// Sending says that the marker beside the unit on the remote, if there is one, is this machine's.
	Sending bool

	// Restoring says that this machine made the marker to restore the unit from the trash. If that
	// is cut short, the next run undoes it.
	Restoring bool

	// RestoringHere says that a database's files are being put back one by one from the local trash. If that is
	// cut short, the next run undoes it.
	RestoringHere bool

	// Signature is set only in the record with an empty Path. This machine writes it in its markers, and so knows them
	// wherever the rename of a folder takes them.
	Signature int64
}

// Queued is a rename or delete of something that has no local copy to show it.
type Queued struct {
	ID       uint64
	Path     string
	To       string // empty for a delete
	IsFolder bool
	Version  Version // a file is deleted only in the version that the user saw

	FailingSince int64 // when the step first failed, in Unix nanoseconds; zero if it has not
}

func (q *Queued) isDelete() bool {
	return q.To == ""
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
	Units      []UnitRecord // empty unless the journal is a UnitJournal
	Reconciled int64        // when the last complete reconcile listed the remote, in Unix nanoseconds
}
