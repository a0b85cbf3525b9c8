// Package state holds the values that the engine's parts pass to one another: records, listings, snapshots and queued steps.
// It also declares the three interfaces through which they reach the world: Local, Remote and Store.
package state

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"
)

// The errors by which a side tells the engine what happened. Any other error means "unknown".
var (
	ErrAbsent      = errors.New("not there")
	ErrChanged     = errors.New("changed while it was being synced; run again")
	ErrNotEmpty    = errors.New("the folder is not empty")
	ErrInUse       = errors.New("a program has it open; close it and run again")
	ErrNoSpace     = errors.New("the disk is too full")
	ErrUnreachable = errors.New("the remote is unreachable")
)

// Staged is a file on its way in or out.
type Staged interface {
	io.Writer // appends
	io.ReaderAt
	Size() int64
	Reset() error
	// Seal ends writing. A zero mode means the default, and fs.ModeSymlink makes a link of the content.
	Seal(mode fs.FileMode, modTime time.Time) error
	// Release keeps a keyed file for a later run; Discard removes it.
	Release()
	Discard()
}

// Traits says what a remote can do.
type Traits struct {
	FoldsCase        bool // names that differ only in letter case are one file
	EmptyFolders     bool // it can hold a folder with nothing in it
	TearsUploads     bool // a failed upload can leave the start of the new content under the real name
	KeepsDates       bool // a file's ModTime is the date that it was given
	ListsUploadTimes bool // it keeps that date, and tells it only with the content
}

// Download is an open remote file.
type Download struct {
	io.ReadCloser
	File     RemoteFile // the version being read
	Modified time.Time  // what the local copy's modification time should be
}

// Upload is content for the remote.
type Upload struct {
	Content  io.Reader // if it can seek to its start, an upload that fails may be tried again
	Size     int64
	Modified time.Time
	Mode     fs.FileMode
	For      string // the name that a staged upload is to get, if that is known
}

// ErrEdited is the ErrChanged of a Local that will not put a file at a path, because the user has touched that in a mount
// since the baseline was read.
var ErrEdited = fmt.Errorf("%w", ErrChanged)

// NameChecker is a side whose file system may refuse some names.
type NameChecker interface {
	// WhyNotStorable takes the last name of a path, and returns "" if there is no objection. It may write to find out.
	WhyNotStorable(name string, isLink bool) string
}

// Local is the folder on this machine. No method follows a symlink. All are safe for concurrent use.
type Local interface {
	NameChecker

	// FoldsCase reports whether names that differ only in letter case are one file here.
	FoldsCase() bool
	// Scan lists everything. What it cannot read it reports as opaque, never as missing.
	Scan(ctx context.Context) (Scan, error)
	// ScanFolder lists what is below a folder, or returns ErrAbsent. Paths are from the top, as Scan's are.
	ScanFolder(ctx context.Context, path string) (Scan, error)
	// Stat and StatFolder return ErrAbsent only when nothing of that kind is there for certain.
	Stat(path string) (LocalFile, error)
	StatFolder(path string) (LocalFolder, error)
	Open(path string) (io.ReadSeekCloser, LocalFile, error)
	// InUse reports whether a program is known to have the file open, and OpenForWriting whether one can write to it,
	// perhaps through a mapping, which need not change its stamp.
	InUse(path string) bool
	OpenForWriting(path string) bool

	// Stage returns room for size bytes outside the synced tree, or ErrNoSpace. A staged file with
	// a key keeps its bytes from run to run until it is installed or discarded.
	Stage(key string, size int64) (Staged, error)
	// FlushStaged makes sealed files durable, and FlushNames the folder entries of paths.
	FlushStaged(files []Staged) error
	FlushNames(paths []string) error

	// The next five return ErrChanged unless the path is as stated (nil: absent). What Install
	// replaces goes to the trash. SetAttributes sets those that are not zero.
	Install(file Staged, path string, replacing *Stamp) (LocalFile, error)
	Trash(path string, expected Stamp) error
	Evict(path string, expected Stamp) error
	Move(from, to string) (LocalFile, error)
	SetAttributes(path string, expected Stamp, wanted Attributes) (LocalFile, error)

	MakeFolder(path string) error
	RemoveFolder(path string) error // ErrNotEmpty

	// The next four take effect in one step or not at all, and are durable when they return. They return
	// errors.ErrUnsupported, having changed nothing, where one step is not possible.

	// InstallFolder makes a folder appear with the given files, which are flushed already, and the given
	// folders inside it. All paths are from the top. Nothing may be at path but folders with no files.
	InstallFolder(path string, files map[string]Staged, folders []string) (map[string]LocalFile, error)
	// MoveFolder renames a folder. Nothing may be at the destination but folders with no files. It
	// returns ErrChanged if something is, or if the source is gone.
	MoveFolder(from, to string) error
	// TrashFolder moves a folder to the trash, with any links and special files in it. It returns ErrChanged unless
	// its files are the expected ones, and ErrInUse if a program has one of them open for writing.
	TrashFolder(path string, expected []LocalFile) error
	// EvictFolder removes a folder for good. It returns ErrChanged unless the folder holds the expected
	// files, ErrInUse if one is open, and errors.ErrUnsupported if it holds anything else but folders.
	EvictFolder(path string, expected []LocalFile) error

	// AddToTrash writes a small file straight into the trash, as though it had been trashed from path.
	AddToTrash(path string, content []byte) error
}

// Remote is the storage that holds every file. Names are in its own spelling. All methods are safe for concurrent use.
type Remote interface {
	NameChecker

	Traits() Traits
	// List returns everything below folder ("" is the top), or ErrAbsent. ListFolder leaves out what lies in the folders below.
	List(ctx context.Context, folder string) (Listing, error)
	ListFolder(ctx context.Context, folder string) (Listing, error)
	// ListingCost estimates how many calls of ListFolder cost as much as a List of so many files and folders.
	ListingCost(files, folders int) int
	// Stat asks afresh, and returns ErrAbsent only when no file is there for certain.
	Stat(ctx context.Context, name string) (RemoteFile, error)
	// Open reads from offset. It may rely on the last List or Stat for the version it reports.
	Open(ctx context.Context, name string, offset int64) (Download, error)
	// Matches compares content with the checksum of file, as Stat or Open gave it. It returns
	// errors.ErrUnsupported if there is none. With compute set, it may have the server make one.
	Matches(ctx context.Context, file RemoteFile, content io.Reader, compute bool) (bool, error)

	// Replace uploads a file and gives it its name. replacing is what Stat last gave for name, or nil if it gave
	// ErrAbsent. If the file no longer has that version at the last moment at which the remote can tell, nothing changes
	// and the error is ErrChanged. The replaced version goes to the trash, unless the remote keeps versions itself.
	Replace(ctx context.Context, name string, upload Upload, replacing *RemoteFile) (RemoteFile, error)
	// StagesUploads reports whether Replace can be done in two steps, of which the second is quick. StageUpload then
	// uploads to a hidden name, which the result gives as its Path. After an error of CommitUpload the caller removes that.
	StagesUploads() bool
	StageUpload(ctx context.Context, upload Upload) (RemoteFile, error)
	CommitUpload(ctx context.Context, staged RemoteFile, name string, replacing *RemoteFile) (RemoteFile, error)
	// SetAttributes sets what it can of those that are not zero, and returns the file as it then is. It returns ErrChanged
	// if the file no longer has the given version.
	SetAttributes(ctx context.Context, file RemoteFile, wanted Attributes) (RemoteFile, error)

	// Move and Copy need a free destination.
	Move(ctx context.Context, from, to string) error
	Copy(ctx context.Context, from, to string) error
	// MoveFolder returns errors.ErrUnsupported if it cannot do the move in one step.
	MoveFolder(ctx context.Context, from, to string) error
	Trash(ctx context.Context, name string) error
	// Where Traits.EmptyFolders is false, MakeFolder makes the folder show in listings by way of a hidden
	// placeholder, and RemoveFolder takes that away. The engine asks for that only inside units.
	MakeFolder(ctx context.Context, name string) error
	RemoveFolder(ctx context.Context, name string) error // ErrNotEmpty

	// The rest is for hoard's own files, and keeps no old version.

	// Put creates or updates the file that the last Stat of name found.
	Put(ctx context.Context, name string, upload Upload) (RemoteFile, error)
	Remove(ctx context.Context, name string) error
	// AddToTrash writes a small file straight into the trash, as though it had been trashed from name.
	AddToTrash(ctx context.Context, name string, content []byte) error
}

// BaselineReader is the part of a Store that changes nothing.
type BaselineReader interface {
	// Baseline returns all of it, as of one moment.
	Baseline() (Baseline, error)
	// Record returns that of one path, which is Absent if there is none.
	Record(path string) (Record, error)
	// RecordsWithin returns those at and below a path, sorted. It costs by their number.
	RecordsWithin(top string) ([]Record, error)
	// ConfirmUnedited returns ErrEdited if the user has touched a path in a mount since the baseline was read.
	ConfirmUnedited(path string) error
	// Queue returns the queued steps, oldest first.
	Queue() ([]Queued, error)
}

// Store keeps the baseline. A write is durable when it returns.
type Store interface {
	BaselineReader

	// SaveRecords writes in the given order. A crash may leave only the first few written.
	SaveRecords(records ...Record) error
	// SaveUnlessEdited leaves out the paths that the user has touched in a mount since the baseline was read.
	SaveUnlessEdited(records ...Record) error
	DropRecords(paths ...string) error
	SaveListing(listing Listing) error
	// SaveReconciled sets the baseline's Reconciled.
	SaveReconciled(at int64) error

	// SaveConflict replaces the stored conflict that has the same Copy, if there is one.
	SaveConflict(conflict Conflict) error
	DropConflict(conflict Conflict) error
	// SaveUnit replaces the record that has the same Path.
	SaveUnit(unit UnitRecord) error
	DropUnit(path string) error

	// Enqueue adds a step after all that are waiting, and chooses its ID. Requeue replaces the one that has the same ID.
	Enqueue(step Queued) error
	Requeue(step Queued) error
	Dequeue(id uint64) error
}

// Progress hears of transfers, from several goroutines at once.
type Progress interface {
	// Expect adds to the total. A run calls it before each batch of transfers.
	Expect(files int, bytes int64)
	// Transferred counts bytes as they move. Retries count again.
	Transferred(bytes int64)
	// Done is called for each step that succeeded, whether or not it was a transfer.
	Done(action Action)
}

// Opener is the part of a Remote that reads a file.
type Opener interface {
	Open(ctx context.Context, name string, offset int64) (Download, error)
}

// ReadSmallFile returns up to limit bytes of one of hoard's own files on a side.
func ReadSmallFile(ctx context.Context, side Opener, name string, limit int64) ([]byte, error) {
	download, err := side.Open(ctx, name, 0)
	if err != nil {
		return nil, err
	}
	defer download.Close()
	return io.ReadAll(io.LimitReader(download, limit))
}

// UploadOf describes content that hoard has just made.
func UploadOf(content []byte, now time.Time) Upload {
	return Upload{Content: bytes.NewReader(content), Size: int64(len(content)), Modified: now}
}

// ListIfThere is Remote.List for a folder that need not exist.
func ListIfThere(ctx context.Context, side Remote, folder string) (Listing, error) {
	listing, err := side.List(ctx, folder)
	if errors.Is(err, ErrAbsent) {
		return Listing{}, nil
	}
	return listing, err
}
