package sync

import (
	"context"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// memRemote is the remote that all devices share.
type memRemote struct {
	w            *world
	tree         memTree
	traits       state.Traits
	hashes       bool     // it gives checksums
	times        bool     // it keeps modification times, to the second
	dirMoves     bool     // it can move a folder in one step
	stages       bool     // as a Remote, it uploads to a hidden name first
	placeholders tree.Set // the folders that a bucket keeps although they are empty
	trash        []string
	uploads      int
	hidden       string // left out of listings
}

func (r *memRemote) Traits() state.Traits { return r.traits }

// prune removes the folders that a bucket does not have.
func (r *memRemote) prune() {
	for _, path := range slices.Backward(r.tree.paths()) {
		if !r.traits.EmptyFolders && r.tree[path].folder && !r.placeholders[path] {
			_ = r.tree.removeFolder(path) // a folder that holds something is meant to stay
		}
	}
}

func (r *memRemote) describe(path string) state.RemoteFile {
	n := r.tree[path]
	file := state.RemoteFile{Path: path, Version: state.Version{Size: int64(len(n.content))}}
	if r.times {
		file.ModTime = n.stamp.ModTime / 1e9 * 1e9
	}
	if r.hashes {
		file.Hash = "#" + n.content
	}
	return file
}

// List runs beside the local scan, so it must not draw on the world's randomness.
func (r *memRemote) List(_ context.Context, folder string) (listing state.Listing, err error) {
	if r.w.crashed {
		return listing, errCrash
	}
	if folder != "" && !r.tree.isFolder(folder) {
		return listing, state.ErrAbsent
	}
	for _, path := range r.tree.paths() {
		isHidden := folder == "" && path == r.hidden && !r.tree[path].folder
		switch {
		case path == folder || !tree.Within(path, folder) || isHidden:
		case r.tree[path].folder:
			listing.Folders = append(listing.Folders, path)
		default:
			listing.Files = append(listing.Files, r.describe(path))
		}
	}
	return listing, nil
}

func (r *memRemote) Stat(_ context.Context, name string) (state.RemoteFile, error) {
	r.w.interfereRemotely()
	if err := r.w.step(); err != nil {
		return state.RemoteFile{}, err
	}
	if r.tree.file(name) == nil {
		return state.RemoteFile{}, state.ErrAbsent
	}
	return r.describe(name), nil
}

func (r *memRemote) Open(_ context.Context, name string, offset int64) (state.Download, error) {
	if err := r.w.step(); err != nil {
		return state.Download{}, err
	}
	n := r.tree.file(name)
	if n == nil {
		return state.Download{}, state.ErrAbsent
	}
	content := n.content[min(int(offset), len(n.content)):]
	if r.w.fault(chanceOfShortDownload) {
		content = content[:len(content)/2] // the connection drops with no error
	}
	return state.Download{
		ReadCloser: io.NopCloser(strings.NewReader(content)),
		File:       r.describe(name),
		Modified:   time.Unix(0, n.stamp.ModTime),
	}, nil
}

func (r *memRemote) Matches(_ context.Context, file state.RemoteFile, content io.Reader, _ bool) (bool, error) {
	if file.Hash == "" {
		return false, errors.ErrUnsupported
	}
	all, err := io.ReadAll(content)
	return file.Hash == "#"+string(all), err
}

func (r *memRemote) set(name, content string, modTime int64) error {
	if r.tree.isFolder(name) {
		return errInTheWay
	}
	if err := r.tree.makeFolders(r.w, tree.Parent(name)); err != nil {
		return err
	}
	r.tree[name] = &node{content: content, stamp: state.Stamp{ModTime: modTime}}
	return nil
}

func (r *memRemote) Put(_ context.Context, name string, upload state.Upload) (stored state.RemoteFile, err error) {
	err = r.w.do(func() error {
		content, err := io.ReadAll(upload.Content)
		if err != nil {
			return err
		}
		if r.traits.TearsUploads && r.w.fault(chanceOfTornUpload) {
			r.tearUpload(name, string(content))
			return errFault
		}
		r.uploads++
		if err := r.set(name, string(content), upload.Modified.UnixNano()); err != nil {
			return err
		}
		stored = r.describe(name)
		return nil
	})
	return stored, err
}

// tearUpload leaves half of an upload under its name or, as rclone's WebDAV backend does, nothing.
func (r *memRemote) tearUpload(name, content string) {
	half := content[:len(content)/2]
	if r.w.coin() && r.set(name, half, r.w.tick()) == nil {
		r.w.torn[half] = true
	} else if r.tree.file(name) != nil {
		delete(r.tree, name)
	}
}

func (r *memRemote) Copy(_ context.Context, from, to string) error {
	return r.w.do(func() error {
		n := r.tree.file(from)
		if n == nil {
			return state.ErrAbsent
		}
		return r.set(to, n.content, n.stamp.ModTime)
	})
}

func (r *memRemote) Move(_ context.Context, from, to string) error {
	return r.w.do(func() error {
		if r.tree.file(from) == nil {
			return state.ErrAbsent
		}
		defer r.prune()
		return r.tree.rename(r.w, from, to)
	})
}

func (r *memRemote) MoveFolder(_ context.Context, from, to string) error {
	return r.w.do(func() error {
		if !r.dirMoves || !r.tree.isFolder(from) || r.tree[to] != nil {
			return errors.ErrUnsupported
		}
		defer r.prune()
		return r.tree.rename(r.w, from, to)
	})
}

func (r *memRemote) Trash(_ context.Context, name string) error {
	return r.w.do(func() error {
		n := r.tree.file(name)
		if n == nil {
			return state.ErrAbsent
		}
		delete(r.tree, name)
		r.prune()
		r.trash = append(r.trash, n.content)
		r.w.deleted(n.content, "on the remote")
		return nil
	})
}

func (r *memRemote) MakeFolder(_ context.Context, name string) error {
	return r.w.do(func() error {
		r.placeholders[name] = true
		return r.tree.makeFolders(r.w, name)
	})
}

func (r *memRemote) RemoveFolder(_ context.Context, name string) error {
	return r.w.do(func() error {
		if err := r.tree.removeFolder(name); err != nil {
			return err
		}
		delete(r.placeholders, name)
		r.prune()
		return nil
	})
}

func (r *memRemote) ListFolder(ctx context.Context, folder string) (state.Listing, error) {
	if err := r.w.step(); err != nil {
		return state.Listing{}, err
	}
	listing, err := r.List(ctx, folder)
	listing.Files = slices.DeleteFunc(listing.Files, func(file state.RemoteFile) bool {
		return tree.Parent(file.Path) != folder || file.Path == r.hidden
	})
	listing.Folders = slices.DeleteFunc(listing.Folders, func(path string) bool { return tree.Parent(path) != folder })
	return listing, err
}

// ListingCost has every run with a focus list folder by folder.
func (*memRemote) ListingCost(int, int) int { return math.MaxInt }

func (*memRemote) WhyNotStorable(string, bool) string { return "" }

// SetAttributes sets none, so all of them go through the log.
func (r *memRemote) SetAttributes(_ context.Context, file state.RemoteFile, _ state.Attributes) (state.RemoteFile, error) {
	return file, r.w.do(func() error { return r.expect(file.Path, &file) })
}
