package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"hoard/internal/localfs"
	"hoard/internal/tree"
	hsync "hoard/sync"
)

// folder is a remote that is a folder on this machine: an external disk, or an NFS or SMB mount.
// rclone's local backend is not used for it, because that lists an unreadable folder as empty and
// never flushes what it writes.
type folder struct {
	*localfs.Folder
	path   string
	opened fs.FileInfo
	traits hsync.Traits
}

// OpenFolder gives any folder the interface of a remote.
func OpenFolder(path string) (Remote, error) { return openFolder(path, Options{}) }

func openFolder(path string, options Options) (Remote, error) {
	if options.Create {
		if err := os.MkdirAll(path, 0o777); err != nil {
			return nil, err
		}
	}
	opened, err := os.Stat(path)
	if err == nil && !opened.IsDir() {
		return nil, fmt.Errorf("%s is a file; name the folder that holds it", path)
	} else if err != nil && !errors.Is(err, fs.ErrPermission) {
		return nil, unreachable(err)
	}
	top, err := localfs.Open(path)
	if err != nil {
		return nil, err
	}
	top.BeforeOpen = options.BeforeOpen
	return &folder{top, path, opened, hsync.Traits{FoldsCase: top.FoldsCase(), EmptyFolders: true}}, nil
}

func (f *folder) Traits() hsync.Traits { return f.traits }

func (f *folder) Describe() Description {
	return Description{Workers: nearWorkers, LocalPath: f.path, CanMove: true}
}

func (f *folder) Ping(ctx context.Context) error {
	_, err := within(ctx, patience, func(context.Context) (bool, error) { return true, f.stillThere() })
	return err
}

// stillThere looks by name, since an open folder outlives its being moved or lazily unmounted.
func (f *folder) stillThere() error {
	now, err := os.Stat(f.path)
	if err == nil && !os.SameFile(now, f.opened) {
		err = fmt.Errorf("%s is no longer the same folder", f.path)
	}
	if err != nil {
		return unreachable(err)
	}
	return nil
}

func (f *folder) Exists(ctx context.Context) error { return f.Ping(ctx) }

// checked tells a file's own failure from the loss of the whole drive.
func (f *folder) checked(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	if gone := f.Ping(ctx); gone != nil {
		return gone
	}
	if errors.Is(err, hsync.ErrNoSpace) {
		return errors.New("the remote is full; free some space there and run again")
	}
	return err
}

func asRemote(file hsync.LocalFile) hsync.RemoteFile {
	return hsync.RemoteFile{Path: file.Path, Mode: file.Mode, Version: hsync.Version{Size: file.Size, ModTime: file.ModTime, ChangeTime: file.ChangeTime}}
}

func (f *folder) List(ctx context.Context, below string) (listing hsync.Listing, err error) {
	var groups [][]hsync.RemoteFile
	err = f.Walk(ctx, below, func(walked localfs.Walked) {
		files := make([]hsync.RemoteFile, len(walked.Files))
		for i, file := range walked.Files {
			files[i] = asRemote(file)
		}
		groups = append(groups, files)
		for _, child := range walked.Folders {
			listing.Folders = append(listing.Folders, child.Path)
		}
		listing.Opaque = append(listing.Opaque, walked.Opaque...)
	})
	listing.Files = tree.Interleave(groups, func(file *hsync.RemoteFile) string { return file.Path })
	return listing, f.checked(ctx, err)
}

func (f *folder) Stat(ctx context.Context, name string) (hsync.RemoteFile, error) {
	file, err := f.Folder.Stat(name)
	return asRemote(file), f.checked(ctx, err)
}

func (f *folder) Open(ctx context.Context, name string, offset int64) (hsync.Download, error) {
	if err := f.stillThere(); err != nil {
		return hsync.Download{}, err
	}
	content, file, err := f.Folder.Open(name)
	if err != nil {
		return hsync.Download{}, f.checked(ctx, err)
	}
	if offset > 0 {
		if _, err := content.Seek(offset, io.SeekStart); err != nil {
			return hsync.Download{}, errors.Join(err, content.Close())
		}
	}
	// A share that reports every file as rwx for all must not make it so here.
	remote := asRemote(file)
	remote.Mode &^= 0o002
	return hsync.Download{ReadCloser: &watchedReader{ctx: ctx, ReadCloser: content}, File: remote, Modified: time.Unix(0, file.ModTime)}, nil
}

func (f *folder) Matches(context.Context, hsync.RemoteFile, io.Reader, bool) (bool, error) {
	return false, errors.ErrUnsupported
}

func (f *folder) Put(ctx context.Context, name string, upload hsync.Upload) (hsync.RemoteFile, error) {
	if err := f.put(ctx, name, upload); err != nil {
		return hsync.RemoteFile{}, f.checked(ctx, err)
	}
	return f.Stat(ctx, name)
}

func (f *folder) put(ctx context.Context, name string, upload hsync.Upload) error {
	staged, err := f.Stage("", upload.Size)
	if err != nil {
		return err
	}
	defer staged.Release()
	if _, err := io.Copy(staged, &watchedReader{ctx: ctx, ReadCloser: io.NopCloser(upload.Content)}); err != nil {
		return err
	}
	if staged.Size() != upload.Size {
		return hsync.ErrChanged
	}
	if err := staged.Seal(upload.Mode, upload.Modified); err != nil {
		return err
	}
	if err := f.FlushStaged([]hsync.Staged{staged}); err != nil {
		return err
	}
	if err := f.Overwrite(staged, name); err != nil {
		return err
	}
	return f.FlushNames([]string{name})
}

func (f *folder) Move(ctx context.Context, from, to string) error {
	_, err := f.Folder.Move(from, to)
	if err == nil {
		err = f.FlushNames([]string{from, to})
	}
	return f.checked(ctx, err)
}

func (f *folder) Copy(ctx context.Context, from, to string) error {
	return copyThrough(ctx, f, from, to)
}

func (f *folder) MoveFolder(ctx context.Context, from, to string) error {
	if _, err := f.StatFolder(from); err != nil {
		return errors.ErrUnsupported
	}
	err := f.Rename(from, to)
	if errors.Is(err, fs.ErrExist) {
		return errors.ErrUnsupported
	} else if err == nil {
		err = f.FlushNames([]string{from, to})
	}
	return f.checked(ctx, err)
}

func (f *folder) Trash(ctx context.Context, name string) error {
	return f.Move(ctx, name, f.TrashName(name))
}

func (f *folder) Archive(ctx context.Context, name string) error {
	return f.Copy(ctx, name, f.TrashName(name))
}

func (f *folder) Remove(ctx context.Context, name string) error {
	return f.checked(ctx, f.Folder.Remove(name))
}

func (f *folder) MakeFolder(ctx context.Context, name string) error {
	return f.checked(ctx, f.Folder.MakeFolder(name))
}

func (f *folder) RemoveFolder(ctx context.Context, name string) error {
	return f.checked(ctx, f.Folder.RemoveFolder(name))
}

// copyThrough copies by way of this machine.
func copyThrough(ctx context.Context, r hsync.Remote, from, to string) error {
	download, err := r.Open(ctx, from, 0)
	if err != nil {
		return err
	}
	defer download.Close()
	_, err = r.Put(ctx, to, hsync.Upload{Content: download, Size: download.File.Size, Modified: download.Modified, Mode: download.File.Mode})
	return err
}
