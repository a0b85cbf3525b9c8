package sync

import (
	"context"
	"fmt"
)

// The interfaces here add to Local, Remote and Journal. The engine works with sides that lack them, but
// then keeps weaker promises, as each one says. All of hoard's own adapters have them.

// UnitLocal is a Local that can deal with a folder as one thing. Without it, a repository or bundle is
// installed and removed file by file, in an order that keeps a repository readable.
type UnitLocal interface {
	Local

	// ScanFolder lists what is below a folder, or returns ErrAbsent. Paths are from the top, as Scan's are.
	ScanFolder(ctx context.Context, path string) (Scan, error)

	// OpenForWriting reports whether a program is known to have the file open, or mapped, for writing.
	OpenForWriting(path string) bool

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

// GuardedRemote is a Remote that replaces a file only if it is still as last seen, and keeps the version
// that it replaces. Without it, an upload overwrites whatever was saved since the engine's last look, and
// other machines are not warned off a unit that is half sent.
//
// In each method, replacing is what Stat last gave for name, or nil if it gave ErrAbsent. If the file no
// longer has that version at the last moment at which the remote can tell, the method changes nothing and
// returns ErrChanged. The replaced version goes to the trash, unless the remote keeps versions itself.
//
// Where Traits.EmptyFolders is false, MakeFolder must make the folder show in listings by way of a hidden
// placeholder, and RemoveFolder must take that away. The engine asks for that only inside units.
type GuardedRemote interface {
	Remote

	// Replace uploads a file and gives it its name.
	Replace(ctx context.Context, name string, upload Upload, replacing *RemoteFile) (RemoteFile, error)

	// StagesUploads reports whether a hidden file can be given its name in one quick step. The next two
	// methods are used only if it can.
	StagesUploads() bool
	// StageUpload uploads a file to a hidden name, which the result gives as its Path.
	StageUpload(ctx context.Context, upload Upload) (RemoteFile, error)
	// CommitUpload gives a staged file its name. After an error the caller removes the staged file.
	CommitUpload(ctx context.Context, staged RemoteFile, name string, replacing *RemoteFile) (RemoteFile, error)

	// Remove deletes a file for good. It is for hoard's own files.
	Remove(ctx context.Context, name string) error
	// AddToTrash writes a small file straight into the trash, as though it had been trashed from name.
	AddToTrash(ctx context.Context, name string, content []byte) error
}

// AttributeLocal is what a Local needs to take a change of only the mode or the date.
type AttributeLocal interface {
	// SetAttributes sets those that are not zero. It returns ErrChanged unless the file is as expected.
	SetAttributes(path string, expected Stamp, wanted Attributes) (LocalFile, error)
}

// AttributeRemote is what a Remote needs to hold such a change itself. Without it, the change is only logged.
type AttributeRemote interface {
	// SetAttributes sets what it can of those that are not zero, and returns the file as it then is. It returns ErrChanged
	// if the file no longer has the given version.
	SetAttributes(ctx context.Context, file RemoteFile, wanted Attributes) (RemoteFile, error)
}

// NameChecker is for a side whose file system may refuse some names. Without it, each transfer of such a name fails.
type NameChecker interface {
	// WhyNotStorable takes the last name of a path, and returns "" if there is no objection. It may write to find out.
	WhyNotStorable(name string, isLink bool) string
}

// FolderLister is what a Remote needs for a run with a Focus. Without it, every run lists everything.
type FolderLister interface {
	// ListFolder is List without what lies in the folders below.
	ListFolder(ctx context.Context, folder string) (Listing, error)
	// ListingCost estimates how many calls of ListFolder cost as much as a List of so many files and folders.
	ListingCost(files, folders int) int
}

// UnitJournal is a Journal that also stores what is known of whole units. Without it, a unit that only
// one side really worked on may become a conflict, and no marker warns of a unit that is half sent.
type UnitJournal interface {
	Journal

	// SaveUnit replaces the record that has the same Path. Baseline returns the records as its Units.
	SaveUnit(unit UnitRecord) error
	DropUnit(path string) error
	DropConflict(conflict Conflict) error
}

// QueueJournal is a Journal that can read and amend its queue. Without it, a queued step that keeps failing is given up
// only if the remote refuses it, and a Demand knows of no queued rename but that of its own file.
type QueueJournal interface {
	// Queue returns the queued steps, oldest first.
	Queue() ([]Queued, error)
	// Requeue replaces the step that has the same ID.
	Requeue(step Queued) error
}

// ErrEdited is the ErrChanged of a Local that will not put a file at a path, because the user has touched that in a mount
// since the baseline was read.
var ErrEdited = fmt.Errorf("%w", ErrChanged)

// SharedJournal is a Journal in which a mount may store the mode or date of an unhoarded file while a run is going. Without
// it, a run that is sending an earlier mode or date of that file overwrites the new one.
type SharedJournal interface {
	// SaveUnlessEdited is SaveRecords, but leaves out the paths that the user has touched since the baseline was read.
	SaveUnlessEdited(records ...Record) error
}
