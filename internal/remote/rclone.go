package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/rclone/rclone/backend/local"
	"github.com/rclone/rclone/fs"
	"github.com/rclone/rclone/fs/hash"
	"golang.org/x/time/rate"

	hsync "hoard/sync"
)

// multipartFrom is the size from which other tools upload to a bucket in parts. Such an object's
// checksum costs a request of its own, so listings go without.
const multipartFrom = 5 << 20

// backend is any rclone remote. It uses the backend's own methods and none of rclone's operations,
// which delete and overwrite on their own judgement.
type backend struct {
	fs         fs.Fs
	features   *fs.Features
	listedHash hash.Type
	latency    time.Duration
	localRoot  string
	beforeOpen func(name string)
	link       *link
	names      names

	mu      sync.Mutex
	objects map[string]fs.Object // as last listed or looked up
	batch   string
	trashed map[string]bool
}

// Wrap makes a Remote of an rclone backend, once it has answered.
func Wrap(ctx context.Context, f fs.Fs, options Options) (Remote, error) {
	b := &backend{fs: f, features: f.Features(), beforeOpen: options.BeforeOpen, objects: map[string]fs.Object{}}
	b.link = &link{ping: b.ping, pace: rate.NewLimiter(rate.Inf, 1)}
	if inner, ok := fs.UnWrapFs(f).(*local.Fs); ok {
		b.localRoot = localRoot(inner)
	}
	began := time.Now()
	if _, err := b.lookup(ctx, markerName); err != nil && !errors.Is(err, hsync.ErrAbsent) {
		return nil, err
	}
	if b.latency = time.Since(began); !b.features.SlowHash {
		b.listedHash = f.Hashes().GetOne()
	}
	return b, nil
}

func (b *backend) ping(ctx context.Context, limit time.Duration) error {
	_, err := within(ctx, limit, func(ctx context.Context) (fs.Object, error) { return b.fs.NewObject(ctx, markerName) })
	if looksOffline(err) {
		return unreachable(err)
	}
	return nil
}

func (b *backend) Ping(ctx context.Context) error { return b.link.check(ctx, patience) }

func (b *backend) Close() {
	if shutdown := b.features.Shutdown; shutdown != nil {
		_, _ = within(context.Background(), time.Second, func(ctx context.Context) (bool, error) { return true, shutdown(ctx) })
	}
}

// stages reports whether uploads would show while in progress, and can be hidden.
func (b *backend) stages() bool { return b.features.PartialUploads && b.features.Move != nil }

func (b *backend) Traits() hsync.Traits {
	return hsync.Traits{
		FoldsCase:    b.features.CaseInsensitive,
		EmptyFolders: b.features.CanHaveEmptyDirectories,
		TearsUploads: !b.stages() && !b.features.BucketBased,
	}
}

func (b *backend) Describe() Description {
	return Description{
		// The backends that show partial uploads are those with a session for each transfer: SFTP, FTP, SMB.
		Workers: workersFor(b.latency, b.features.PartialUploads), Latency: b.latency, LocalPath: b.localRoot,
		Checksums: b.listedHash != hash.None, CanMove: b.features.Move != nil || b.features.Copy != nil,
	}
}

func (b *backend) describe(ctx context.Context, name string, object fs.Object) hsync.RemoteFile {
	file := hsync.RemoteFile{Path: name, Version: hsync.Version{Size: object.Size()}}
	if modified := object.ModTime(ctx); modified.Unix() > 0 {
		if b.features.SlowModTime {
			modified = modified.Truncate(time.Second) // a bucket's listing is more precise than its lookups
		}
		file.ModTime = modified.UnixNano()
	}
	if b.listedHash != hash.None && file.Size >= 0 && (!b.features.SlowModTime || file.Size < multipartFrom) {
		sum, _ := object.Hash(ctx, b.listedHash) // without one, content is compared instead
		file.Hash = strings.ToLower(sum)
	}
	return file
}

func (b *backend) remember(name string, object fs.Object) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.objects[name] = object; object == nil {
		delete(b.objects, name)
	}
}

func (b *backend) remembered(name string) fs.Object {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.objects[name]
}

func notFound(err error) bool {
	return errors.Is(err, fs.ErrorObjectNotFound) || errors.Is(err, fs.ErrorDirNotFound) || errors.Is(err, fs.ErrorIsDir) || errors.Is(err, fs.ErrorNotAFile)
}

func (b *backend) lookup(ctx context.Context, name string) (fs.Object, error) {
	object, err := b.fs.NewObject(ctx, b.names.encode(name))
	if notFound(err) {
		b.remember(name, nil)
		return nil, hsync.ErrAbsent
	} else if err == nil {
		b.remember(name, object)
	}
	return object, err
}

func (b *backend) fresh(ctx context.Context, name string) (object fs.Object, err error) {
	err = b.link.repeatable(ctx, func(ctx context.Context) (err error) {
		object, err = b.lookup(ctx, name)
		return err
	})
	return object, err
}

func (b *backend) object(ctx context.Context, name string) (fs.Object, error) {
	if object := b.remembered(name); object != nil {
		return object, nil
	}
	return b.fresh(ctx, name)
}

func (b *backend) Stat(ctx context.Context, name string) (hsync.RemoteFile, error) {
	object, err := b.fresh(ctx, name)
	if err != nil {
		return hsync.RemoteFile{}, err
	}
	return b.describe(ctx, name, object), nil
}

func (b *backend) announce(name string) {
	if b.beforeOpen != nil {
		b.beforeOpen(name)
	}
}

func (b *backend) Open(ctx context.Context, name string, offset int64) (hsync.Download, error) {
	object, err := b.object(ctx, name)
	if err != nil {
		return hsync.Download{}, err
	}
	var options []fs.OpenOption
	if offset > 0 {
		options = append(options, &fs.RangeOption{Start: offset, End: -1})
	}
	b.announce(name)
	watched, done := b.link.watch(ctx)
	var content io.ReadCloser
	err = b.link.try(watched, requestTries, func(ctx context.Context) (err error) {
		content, err = object.Open(ctx, options...)
		return err
	})
	if errors.Is(err, fs.ErrorRangeIgnored) {
		if content, err = object.Open(watched); err == nil {
			_, _ = io.CopyN(io.Discard, content, offset) // a failure shows again at the next read
		}
	}
	if err != nil {
		done()
		if errors.Is(err, hsync.ErrUnreachable) {
			return hsync.Download{}, err
		}
		if _, lookupErr := b.fresh(ctx, name); errors.Is(lookupErr, hsync.ErrAbsent) {
			err = lookupErr
		}
		return hsync.Download{}, err
	}
	return hsync.Download{ReadCloser: &watchedReader{content, watched, b.link, done}, File: b.describe(ctx, name, object), Modified: b.modified(ctx, object)}, nil
}

// modified returns the time that the file's author gave it. A bucket lists the time of the upload
// instead, and sends the author's along with the content.
func (b *backend) modified(ctx context.Context, object fs.Object) time.Time {
	if b.features.SlowModTime {
		if metadata, err := fs.GetMetadata(ctx, object); err == nil {
			if modified, err := time.Parse(time.RFC3339Nano, metadata["mtime"]); err == nil {
				return modified
			}
		}
	}
	if modified := object.ModTime(ctx); modified.Unix() > 0 {
		return modified
	}
	return time.Time{}
}

func (b *backend) Matches(ctx context.Context, file hsync.RemoteFile, content io.Reader, compute bool) (bool, error) {
	kind, want := b.listedHash, file.Hash
	if want == "" && compute {
		if kind = b.fs.Hashes().GetOne(); kind != hash.None {
			if object, err := b.object(ctx, file.Path); err == nil {
				b.announce(file.Path)
				want, _ = object.Hash(ctx, kind)
			}
		}
	}
	if want == "" {
		return false, errors.ErrUnsupported
	}
	sums, err := hash.StreamTypes(content, hash.NewHashSet(kind))
	if err != nil {
		return false, fmt.Errorf("computing a checksum: %w", err)
	}
	return strings.EqualFold(sums[kind], want), nil
}
