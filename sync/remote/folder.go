package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"hoard/internal/tree"
	"hoard/sync/local"
	"hoard/sync/remote/driver"
	"hoard/sync/remote/governor"
	"hoard/sync/state"
)

// folder is a remote that is a folder on this machine: an external disk, or an NFS or SMB mount.
// rclone's local backend is not used for it, because that lists an unreadable folder as empty and
// never flushes what it writes.
type folder struct {
	disk   *local.Folder
	path   string
	opened fs.FileInfo // what was at path when it was opened
	traits state.Traits

	options driver.Options
}

// OpenFolder gives any folder the interface of a remote.
func OpenFolder(path string) (driver.Remote, error) {
	return openFolder(path, driver.Options{})
}

func openFolder(path string, options driver.Options) (driver.Remote, error) {
	if options.Create {
		if err := os.MkdirAll(path, 0o777); err != nil {
			return nil, err
		}
	}

	opened, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrPermission):
		// Waiting will not cure this, so it is not "unreachable". Opening the folder reports it.
	case err != nil:
		return nil, governor.Unreachable(err)
	case !opened.IsDir():
		return nil, fmt.Errorf("%s is a file; name the folder that holds it", path)
	}

	disk, err := local.Open(path)
	if err != nil {
		return nil, err
	}
	disk.BeforeOpen = options.BeforeOpen

	return &folder{
		disk:    disk,
		path:    path,
		opened:  opened,
		traits:  state.Traits{FoldsCase: disk.FoldsCase(), EmptyFolders: true, KeepsDates: true},
		options: options,
	}, nil
}

func (f *folder) Close() {
	f.disk.Close()
}

func (f *folder) Below(name string) (driver.Remote, error) {
	// This follows no symlink, as opening by the full path would.
	if _, err := f.disk.StatFolder(name); err != nil {
		return nil, err
	}

	options := driver.Options{Timeouts: f.options.Timeouts}
	if f.options.BeforeOpen != nil {
		options.BeforeOpen = func(inner string) { f.options.BeforeOpen(tree.Join(name, inner)) }
	}
	return openFolder(filepath.Join(f.path, filepath.FromSlash(name)), options)
}

func (*folder) NotifyChanges(context.Context, func(string)) bool {
	return false
}

func (f *folder) Traits() state.Traits {
	return f.traits
}

func (f *folder) Describe() driver.Description {
	return driver.Description{
		Workers:      cmp.Or(f.options.Transfers, governor.MinWorkers),
		LocalPath:    f.path,
		CanMove:      true,
		IsFileServer: true,
	}
}

func (f *folder) Ping(ctx context.Context) error {
	limit := cmp.Or(f.options.Timeouts.Answer, driver.DefaultAnswerTimeout)
	return governor.AwaitDone(ctx, limit, func(context.Context) error { return f.checkStillThere() })
}

func (f *folder) Exists(ctx context.Context) error {
	return f.Ping(ctx)
}

// checkStillThere returns state.ErrUnreachable unless the path still leads to the folder that was
// opened. It looks by name, since an open folder outlives being moved or lazily unmounted.
func (f *folder) checkStillThere() error {
	current, err := os.Stat(f.path)
	if err != nil {
		return governor.Unreachable(err)
	}
	if !os.SameFile(current, f.opened) {
		return governor.Unreachable(fmt.Errorf("%s is no longer the same folder", f.path))
	}
	return nil
}

// classify tells a file's own failure from the loss of the whole drive. Even state.ErrAbsent goes
// through it, because every file on a drive that has gone may seem to be absent.
func (f *folder) classify(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	if gone := f.Ping(ctx); gone != nil {
		return gone
	}
	if errors.Is(err, state.ErrNoSpace) {
		// To callers that error means the local disk, so it is not wrapped.
		return errors.New("the remote is full; free some space there and run again")
	}
	return err
}

func asRemoteFile(file state.LocalFile) state.RemoteFile {
	return state.RemoteFile{
		Path: file.Path,
		Mode: file.Mode,
		Version: state.Version{
			Size:       file.Size,
			ModTime:    file.ModTime,
			ChangeTime: file.ChangeTime,
		},
	}
}

func (f *folder) List(ctx context.Context, below string) (state.Listing, error) {
	return f.list(ctx, below, f.disk.Walk)
}

func (f *folder) ListFolder(ctx context.Context, name string) (state.Listing, error) {
	return f.list(ctx, name, f.disk.WalkOneLevel)
}

func (*folder) ListingCost(_, folders int) int {
	return folders
}

func (f *folder) list(
	ctx context.Context, below string, walk func(context.Context, string, func(local.Walked)) error,
) (state.Listing, error) {
	var listing state.Listing
	var filesByFolder [][]state.RemoteFile
	err := walk(ctx, below, func(walked local.Walked) {
		files := make([]state.RemoteFile, len(walked.Files))
		for i, file := range walked.Files {
			files[i] = asRemoteFile(file)
		}
		filesByFolder = append(filesByFolder, files)

		for _, child := range walked.Folders {
			listing.Folders = append(listing.Folders, child.Path)
		}
		listing.Opaque = append(listing.Opaque, walked.Opaque...)
	})

	listing.Files = tree.Interleave(filesByFolder, state.RemotePath)
	return listing, f.classify(ctx, err)
}

func (f *folder) Stat(ctx context.Context, name string) (state.RemoteFile, error) {
	file, err := f.disk.Stat(name)
	return asRemoteFile(file), f.classify(ctx, err)
}

func (f *folder) Open(ctx context.Context, name string, offset int64) (state.Download, error) {
	// The open top would go on serving the files of a drive that has been taken away.
	if err := f.checkStillThere(); err != nil {
		return state.Download{}, err
	}

	content, file, err := f.disk.Open(name)
	if err != nil {
		return state.Download{}, f.classify(ctx, err)
	}
	if offset > 0 {
		if _, err := content.Seek(offset, io.SeekStart); err != nil {
			return state.Download{}, errors.Join(err, content.Close())
		}
	}

	return state.Download{
		ReadCloser: driver.ReadCloser{Reader: driver.Cancellable(ctx, content), Closer: content},
		File:       asRemoteFile(file),
		Modified:   time.Unix(0, file.ModTime),
	}, nil
}

// SetAttributes leaves a file that this user may not change as it is, and the engine then logs the attributes.
func (f *folder) SetAttributes(ctx context.Context, file state.RemoteFile, wanted state.Attributes) (state.RemoteFile, error) {
	current, err := f.disk.Stat(file.Path)
	if errors.Is(err, state.ErrAbsent) || err == nil && asRemoteFile(current).Version != file.Version {
		return file, state.ErrChanged
	}
	if err == nil {
		current, err = f.disk.SetAttributes(file.Path, current.Stamp, wanted)
	}
	if driver.IsRefusal(err) {
		return file, nil
	}
	return asRemoteFile(current), f.classify(ctx, err)
}

func (f *folder) WhyNotStorable(name string, isLink bool) string {
	return f.disk.WhyNotStorable(name, isLink)
}

// Matches is unsupported, since a folder keeps no checksums.
func (f *folder) Matches(context.Context, state.RemoteFile, io.Reader, bool) (bool, error) {
	return false, errors.ErrUnsupported
}

func (f *folder) BeginRun() {
	f.disk.EndBatch()
}

func (*folder) EmptyAnnexes(context.Context) error { return nil }
