package remote

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/rclone/rclone/fs"
	"github.com/rclone/rclone/fs/object"

	"hoard/internal/trash"
	"hoard/internal/tree"
	hsync "hoard/sync"
)

// Staging is where uploads wait on a remote that would otherwise show them half written.
const Staging = tree.Reserved + "/staging"

func (b *backend) Put(ctx context.Context, name string, upload hsync.Upload) (hsync.RemoteFile, error) {
	b.announce(name)
	var stored fs.Object
	err := b.link.once(ctx, func(ctx context.Context) (err error) {
		content := readerFunc(func(p []byte) (int, error) {
			b.link.alive()
			return upload.Content.Read(p)
		})
		as := func(name string) fs.ObjectInfo {
			return object.NewStaticObjectInfo(b.names.encode(name), upload.Modified, upload.Size, true, nil, b.fs)
		}
		if stored = b.remembered(name); b.stages() {
			stored, err = b.putStaged(ctx, content, as(Staging+"/"+rand.Text()), name)
		} else if stored != nil {
			err = stored.Update(ctx, content, as(name)) // the same object, with its links and history
		} else {
			stored, err = b.fs.Put(ctx, content, as(name))
		}
		return err
	})
	if err != nil {
		b.remember(name, nil)
		return hsync.RemoteFile{}, err
	}
	if b.features.SlowModTime { // a bucket's answer to an upload lacks the time that it will list
		return b.Stat(ctx, name)
	}
	b.remember(name, stored)
	return b.describe(ctx, name, stored), nil
}

func (b *backend) putStaged(ctx context.Context, content io.Reader, info fs.ObjectInfo, name string) (fs.Object, error) {
	staged, err := b.fs.Put(ctx, content, info)
	if err != nil {
		return nil, err
	}
	if staged.Size() != info.Size() {
		return nil, errors.Join(fmt.Errorf("the remote took %d of %d bytes", staged.Size(), info.Size()), staged.Remove(ctx))
	}
	stored, err := b.features.Move(ctx, staged, b.names.encode(name))
	if err != nil {
		_ = staged.Remove(ctx)
	}
	return stored, err
}

// respelling reports whether two names are one to this remote. A direct move between such names
// deletes the file on some servers, so it goes by way of a third.
func (b *backend) respelling(from, to string) (detour string, needed bool) {
	return from + "." + rand.Text()[:6], b.features.CaseInsensitive && strings.EqualFold(from, to)
}

func (b *backend) Move(ctx context.Context, from, to string) error {
	if detour, needed := b.respelling(from, to); needed {
		if err := b.Move(ctx, from, detour); err != nil {
			return err
		}
		from = detour
	}
	source, err := b.object(ctx, from)
	if err != nil {
		return err
	}
	defer b.remember(from, nil)
	defer b.remember(to, nil)
	if move := b.features.Move; move != nil {
		err := b.link.once(ctx, func(ctx context.Context) error {
			_, err := move(ctx, source, b.names.encode(to))
			return err
		})
		if !errors.Is(err, fs.ErrorCantMove) {
			return err
		}
	}
	// The original goes only once the copy is seen to be the same.
	if err := b.Copy(ctx, from, to); err != nil {
		return err
	}
	if err := b.confirmSame(ctx, from, to); err != nil {
		return err
	}
	return b.Remove(ctx, from)
}

func (b *backend) confirmSame(ctx context.Context, from, to string) error {
	var files [2]hsync.RemoteFile
	var sums [2][]byte
	for i, name := range []string{to, from} {
		var err error
		if files[i], err = b.Stat(ctx, name); err != nil {
			return err
		}
	}
	if files[0].Size == files[1].Size && files[0].Hash != "" && files[0].Hash == files[1].Hash {
		return nil
	}
	for i, file := range files {
		download, err := b.Open(ctx, file.Path, 0)
		if err != nil {
			return err
		}
		hash := sha256.New()
		_, err = io.Copy(hash, download)
		if err = errors.Join(err, download.Close()); err != nil {
			return err
		}
		sums[i] = hash.Sum(nil)
	}
	if !bytes.Equal(sums[0], sums[1]) {
		return hsync.ErrChanged
	}
	return nil
}

func (b *backend) Copy(ctx context.Context, from, to string) error {
	source, err := b.fresh(ctx, from)
	if err != nil {
		return err
	}
	b.remember(to, nil)
	if serverCopy := b.features.Copy; serverCopy != nil {
		err := b.link.once(ctx, func(ctx context.Context) error {
			_, err := serverCopy(ctx, source, b.names.encode(to))
			return err
		})
		if !errors.Is(err, fs.ErrorCantCopy) {
			return err
		}
	}
	return copyThrough(ctx, b, from, to)
}

func (b *backend) MoveFolder(ctx context.Context, from, to string) error {
	if b.features.DirMove == nil {
		return errors.ErrUnsupported
	}
	if _, err := b.listOne(ctx, from); notFound(err) {
		return errors.ErrUnsupported
	} else if err != nil {
		return err
	}
	if detour, needed := b.respelling(from, to); needed {
		if err := b.MoveFolder(ctx, from, detour); err != nil {
			return err
		}
		from = detour
	}
	// Not every backend refuses a destination that exists, and WebDAV would replace it.
	if _, err := b.listOne(ctx, to); err == nil {
		return errors.ErrUnsupported
	} else if !notFound(err) {
		return err
	}
	b.mu.Lock()
	clear(b.objects)
	b.mu.Unlock()
	err := b.link.once(ctx, func(ctx context.Context) error {
		return b.features.DirMove(ctx, b.fs, b.names.encode(from), b.names.encode(to))
	})
	if errors.Is(err, fs.ErrorCantDirMove) || errors.Is(err, fs.ErrorDirExists) {
		return errors.ErrUnsupported
	}
	return err
}

func (b *backend) Trash(ctx context.Context, name string) error {
	return b.Move(ctx, name, b.trashName(name))
}

func (b *backend) Archive(ctx context.Context, name string) error {
	return b.Copy(ctx, name, b.trashName(name))
}

// trashName returns a free place in the trash.
func (b *backend) trashName(name string) string {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.batch == "" || b.trashed[name+"/"] || tree.Set(b.trashed).Covers(name) {
		b.batch, b.trashed = trash.NewBatch(time.Now()), map[string]bool{}
	}
	b.trashed[name] = true
	for folder := range tree.Lineage(tree.Parent(name)) {
		b.trashed[folder+"/"] = true
	}
	return tree.Join(b.batch, name)
}

func (b *backend) Remove(ctx context.Context, name string) error {
	file, err := b.object(ctx, name)
	if err != nil {
		return err
	}
	b.remember(name, nil)
	return b.link.repeatable(ctx, file.Remove)
}

func (b *backend) MakeFolder(ctx context.Context, name string) error {
	return b.link.repeatable(ctx, func(ctx context.Context) error { return b.fs.Mkdir(ctx, b.names.encode(name)) })
}

// RemoveFolder looks first, because some servers remove a folder with all that is in it.
func (b *backend) RemoveFolder(ctx context.Context, name string) error {
	entries, err := b.listOne(ctx, name)
	switch {
	case notFound(err):
		return nil
	case err != nil:
		return err
	case len(entries) > 0:
		return hsync.ErrNotEmpty
	}
	err = b.link.repeatable(ctx, func(ctx context.Context) error { return b.fs.Rmdir(ctx, b.names.encode(name)) })
	if errors.Is(err, fs.ErrorDirectoryNotEmpty) {
		return hsync.ErrNotEmpty
	}
	return err
}
