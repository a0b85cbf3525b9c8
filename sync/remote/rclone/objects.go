package rclone

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/rclone/rclone/fs"

	"hoard/internal/tree"
	"hoard/sync/remote/driver"
	"hoard/sync/remote/governor"
	"hoard/sync/state"
)

// absenceLife is how long a lookup that found nothing can stand in for another. It is long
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

// finder looks files up and lists folders, and remembers what it has found. It changes nothing on the server.
type finder struct {
	*server
	names      nameCodec
	objects    objectCache
	beforeOpen func(name string)

	takesPatterns lazyAnswer
	hidesDotFiles lazyAnswer
}

// findObject makes one bare request for a file.
func (f *finder) findObject(ctx context.Context, name string) (fs.Object, error) {
	object, err := f.fs.NewObject(ctx, f.names.encode(name))
	if errors.Is(err, fs.ErrorObjectNotFound) {
		return nil, cmp.Or(f.confirmNotHidden(ctx, name), err)
	}
	return withTime(ctx, object, err)
}

// withTime takes the outcome of a request for an object, and has the object learn its time. On FTP that is a request of
// its own, which must be made while the governor is still watching.
func withTime(ctx context.Context, object fs.Object, err error) (fs.Object, error) {
	if err == nil {
		object.ModTime(ctx)
	}
	return object, err
}

// lookUp makes one bare request for a file, and updates the cache with the answer.
func (f *finder) lookUp(ctx context.Context, name string) (fs.Object, error) {
	object, err := f.findObject(ctx, name)
	if governor.IsNotFound(err) {
		f.objects.forget(name)
		if !governor.IsFolder(err) {
			f.objects.rememberAbsent(name)
		}
		return nil, state.ErrAbsent
	}
	if err != nil {
		return nil, err
	}

	f.objects.remember(name, object)
	return object, nil
}

// freshObject asks the server for a file, whatever the cache holds.
func (f *finder) freshObject(ctx context.Context, name string) (fs.Object, error) {
	return governor.Ask(ctx, f.governor, f.lookupPolicy(), func(ctx context.Context) (fs.Object, error) {
		return f.lookUp(ctx, name)
	})
}

// lookupPolicy allows for FTP, where a lookup may list all of a large folder.
func (s *server) lookupPolicy() governor.Policy {
	if s.profile.kind == kindFTP {
		return governor.Lengthy
	}
	return governor.Quick
}

// cachedObject asks the server for a file only if the cache lacks it.
func (f *finder) cachedObject(ctx context.Context, name string) (fs.Object, error) {
	if object := f.objects.get(name); object != nil {
		return object, nil
	}
	return f.freshObject(ctx, name)
}

func (r *reader) Stat(ctx context.Context, name string) (state.RemoteFile, error) {
	ctx, endLookUp := r.beginEarlyRead(ctx, name)
	defer endLookUp()

	object, err := r.finder.freshObject(ctx, name)
	if err != nil {
		return state.RemoteFile{}, err
	}
	return r.describeWithChecksum(ctx, name, object), nil
}

// describeObject gives the version of a file. An unchanged file must get the same one whether it was
// listed or looked up, or it would seem to have been edited. Only the checksum may be missing from one of them.
func (s *server) describeObject(ctx context.Context, name string, object fs.Object) state.RemoteFile {
	version := state.Version{Size: object.Size()}

	modified := object.ModTime(ctx)
	if isKnownTime(modified) {
		if s.listsUploadTimes() {
			// A bucket's listing is more precise than its lookups.
			modified = modified.Truncate(time.Second)
		}
		version.ModTime = tree.ClampDate(modified).UnixNano()
	}

	if s.checksumCost == listed && version.Size >= 0 {
		version.Hash = s.knownChecksum(ctx, object)
	}
	return state.RemoteFile{Path: name, Version: version}
}

// isKnownTime reports whether a time is real. Backends that keep none give the zero time or 1970.
func isKnownTime(t time.Time) bool {
	return t.Unix() > 0
}

// announceOpen tells Options.BeforeOpen that a file's content is about to be read or written.
func (f *finder) announceOpen(name string) {
	if f.beforeOpen != nil {
		f.beforeOpen(name)
	}
}

// confirmAsSeen asks the server for a file, and returns state.ErrChanged unless it is as seen, or is absent
// and seen is nil. The object is nil for an absent file.
func (f *finder) confirmAsSeen(ctx context.Context, name string, seen *state.RemoteFile) (fs.Object, error) {
	return governor.Ask(ctx, f.governor, f.lookupPolicy(), func(ctx context.Context) (fs.Object, error) {
		return f.lookUpAsSeen(ctx, name, seen)
	})
}

// lookUpAsSeen is confirmAsSeen as one bare request. With state.ErrChanged it returns the file that is
// there, if one is.
func (f *finder) lookUpAsSeen(ctx context.Context, name string, seen *state.RemoteFile) (fs.Object, error) {
	object, err := f.findObject(ctx, name)
	switch {
	case governor.IsFolder(err):
		// WebDAV would replace the folder and all that is in it.
		return nil, state.ErrChanged
	case governor.IsNotFound(err) && seen == nil:
		return nil, nil
	case governor.IsNotFound(err):
		return nil, state.ErrChanged
	case err != nil:
		return nil, err
	case seen == nil || !driver.IsSameVersion(f.describeObject(ctx, name, object).Version, seen.Version):
		return object, state.ErrChanged
	default:
		return object, nil
	}
}

// objectAsSeen returns the object of a file that was just seen. It asks only if the cache lacks that version.
func (f *finder) objectAsSeen(ctx context.Context, name string, seen *state.RemoteFile) (fs.Object, error) {
	cached := f.objects.get(name)
	if cached != nil && driver.IsSameVersion(f.describeObject(ctx, name, cached).Version, seen.Version) {
		return cached, nil
	}

	object, err := f.confirmAsSeen(ctx, name, seen)
	if err != nil {
		return nil, err
	}
	f.objects.remember(name, object)
	return object, nil
}

// absentIfGone returns state.ErrAbsent if a file has gone since it was cached, and otherwise failed.
// Backends do not agree on an error for that, so it asks.
func (f *finder) absentIfGone(ctx context.Context, name string, failed error) error {
	if errors.Is(failed, state.ErrUnreachable) {
		return failed
	}
	if _, err := f.freshObject(ctx, name); errors.Is(err, state.ErrAbsent) {
		return err
	}
	return failed
}
