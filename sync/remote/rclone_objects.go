package remote

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/rclone/rclone/fs"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// absenceLife is how long a lookup that found nothing can stand in for another. It is a judgement: long
// enough for the caller to record what it is about to send, and short beside the time between two saves.
const absenceLife = time.Second

// objectCache holds rclone's handle on each file, as it was last listed or looked up. rclone needs
// one to read, update, move or remove a file, and getting it afresh costs a request. It is safe for concurrent use.
type objectCache struct {
	mu     *sync.Mutex
	byName map[string]fs.Object
	absent map[string]time.Time // when each name was found to hold nothing
	root   string               // the folder from which names start
}

func newObjectCache() objectCache {
	return objectCache{mu: &sync.Mutex{}, byName: map[string]fs.Object{}, absent: map[string]time.Time{}}
}

// below returns the same cache, for names that start from a folder.
func (c objectCache) below(folder string) objectCache {
	c.root = tree.Join(c.root, folder)
	return c
}

// get returns nil for a name that is not known.
func (c objectCache) get(name string) fs.Object {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.byName[tree.Join(c.root, name)]
}

func (c objectCache) remember(name string, object fs.Object) {
	name = tree.Join(c.root, name)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.byName[name] = object
	delete(c.absent, name)
}

func (c objectCache) rememberAbsent(name string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.absent[tree.Join(c.root, name)] = time.Now()
}

// wasJustAbsent reports whether a lookup found nothing at a name within absenceLife.
func (c objectCache) wasJustAbsent(name string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	when, ok := c.absent[tree.Join(c.root, name)]
	return ok && time.Since(when) < absenceLife
}

func (c objectCache) forget(name string) {
	name = tree.Join(c.root, name)
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.byName, name)
	delete(c.absent, name)
}

func (c objectCache) forgetAll() {
	c.mu.Lock()
	defer c.mu.Unlock()
	clear(c.byName)
	clear(c.absent)
}

// isNotFound reports whether the server said for certain that nothing of the kind asked for is there.
func isNotFound(err error) bool {
	return errors.Is(err, fs.ErrorObjectNotFound) || errors.Is(err, fs.ErrorDirNotFound) || isFolder(err)
}

// isFolder reports whether the lookup of a file found a folder, or something else that is not a file.
func isFolder(err error) bool {
	return errors.Is(err, fs.ErrorIsDir) || errors.Is(err, fs.ErrorNotAFile)
}

// findObject makes one bare request for a file.
func (b *backend) findObject(ctx context.Context, name string) (fs.Object, error) {
	object, err := b.fs.NewObject(ctx, b.names.encode(name))
	if errors.Is(err, fs.ErrorObjectNotFound) {
		return nil, cmp.Or(b.confirmNotHidden(ctx, name), err)
	}
	return withTime(ctx, object, err)
}

// withTime takes the outcome of a request for an object, and has the object learn its time. On FTP that is a request of
// its own, which must be made while the link is still watching.
func withTime(ctx context.Context, object fs.Object, err error) (fs.Object, error) {
	if err == nil {
		object.ModTime(ctx)
	}
	return object, err
}

// lookUp makes one bare request for a file, and updates the cache with the answer.
func (b *backend) lookUp(ctx context.Context, name string) (fs.Object, error) {
	object, err := b.findObject(ctx, name)
	if isNotFound(err) {
		b.objects.forget(name)
		if !isFolder(err) {
			b.objects.rememberAbsent(name)
		}
		return nil, state.ErrAbsent
	}
	if err != nil {
		return nil, err
	}

	b.objects.remember(name, object)
	return object, nil
}

// freshObject asks the server for a file, whatever the cache holds.
func (b *backend) freshObject(ctx context.Context, name string) (fs.Object, error) {
	return ask(ctx, b.link, b.lookupManner(), func(ctx context.Context) (fs.Object, error) {
		return b.lookUp(ctx, name)
	})
}

// lookupManner allows for FTP, where a lookup may list all of a large folder.
func (b *backend) lookupManner() manner {
	if b.profile.kind == kindFTP {
		return patient
	}
	return quick
}

// cachedObject asks the server for a file only if the cache lacks it.
func (b *backend) cachedObject(ctx context.Context, name string) (fs.Object, error) {
	if object := b.objects.get(name); object != nil {
		return object, nil
	}
	return b.freshObject(ctx, name)
}

func (b *backend) Stat(ctx context.Context, name string) (state.RemoteFile, error) {
	ctx, endLookUp := b.beginEarlyRead(ctx, name)
	defer endLookUp()

	object, err := b.freshObject(ctx, name)
	if err != nil {
		return state.RemoteFile{}, err
	}
	return b.describeWithChecksum(ctx, name, object), nil
}

// describeObject gives the version of a file. An unchanged file must get the same one whether it was
// listed or looked up, or it would seem to have been edited. Only the checksum may be missing from one of them.
func (b *backend) describeObject(ctx context.Context, name string, object fs.Object) state.RemoteFile {
	version := state.Version{Size: object.Size()}

	modified := object.ModTime(ctx)
	if isKnownTime(modified) {
		if b.listsUploadTimes() {
			// A bucket's listing is more precise than its lookups.
			modified = modified.Truncate(time.Second)
		}
		version.ModTime = tree.ClampDate(modified).UnixNano()
	}

	if b.checksumCost == listed && version.Size >= 0 {
		version.Hash = b.knownChecksum(ctx, object)
	}
	return state.RemoteFile{Path: name, Version: version}
}

// isKnownTime reports whether a time is real. Backends that keep none give the zero time or 1970.
func isKnownTime(t time.Time) bool {
	return t.Unix() > 0
}
