package rclone

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rclone/rclone/fs"
	"github.com/rclone/rclone/fs/object"

	"hoard/sync/remote/driver"
	"hoard/sync/remote/governor"
	"hoard/sync/state"
)

// writer makes single changes to files and folders. It does not guard what they replace.
type writer struct {
	*server
	finder *finder
	reader *reader

	madeFolders sync.Map // from a path to its *madeFolder
}

func (w *writer) Put(ctx context.Context, name string, upload state.Upload) (state.RemoteFile, error) {
	w.finder.announceOpen(name)

	var stored fs.Object
	var err error
	if w.hidesPartialUploads() {
		stored, err = w.sendStaged(ctx, name, upload)
	} else {
		out := outgoing{name: name, upload: upload, existing: w.finder.objects.get(name)}
		stored, err = w.send(governor.KeepingFileOnFailure(ctx), out)
	}
	return w.describeStored(ctx, name, stored, err)
}

// describeStored takes the outcome of a write to name, and returns the file as it will be listed.
func (w *writer) describeStored(
	ctx context.Context, name string, stored fs.Object, writeErr error,
) (state.RemoteFile, error) {
	if writeErr != nil {
		// The name may now hold the old content, the new, a part of it, or nothing.
		w.finder.objects.forget(name)
		return state.RemoteFile{}, writeErr
	}

	if w.listsUploadTimes() {
		// A bucket's answer to an upload lacks the time that it will list.
		return w.reader.Stat(ctx, name)
	}
	w.finder.objects.remember(name, stored)
	return w.describeWithChecksum(ctx, name, stored), nil
}

// stuckUploadFactor is how many answer timeouts an upload may stand still while the server answers pings. It is more than
// one because the buffers of a slow network take in bytes by fits and starts.
const stuckUploadFactor = 3

// outgoing is an upload that goes straight to a name.
type outgoing struct {
	name   string
	upload state.Upload
	// existing, if set, is updated, and so stays the same object, with its shares and version history.
	existing fs.Object
	// recheck, if set, must pass before each try but the first.
	recheck func(context.Context) error
	// nextName, if set, gives the name for each try but the first. A session that has died may still hold the last one.
	nextName func() string
}

// send tries again after a failure that may pass, if the content can be rewound. Most backends leave that to their caller.
func (w *writer) send(ctx context.Context, out outgoing, options ...fs.OpenOption) (fs.Object, error) {
	ctx, metadata := w.withModeMetadata(ctx, out.upload)
	content := &repeatableContent{content: out.upload.Content}
	var name atomic.Pointer[string]
	name.Store(&out.name)

	how := governor.Policy{BeforeRepeat: func(ctx context.Context, failed error) error {
		switch {
		case !content.endTry():
			return failed
		case out.nextName != nil:
			name.Store(new(out.nextName()))
			return nil
		case out.recheck != nil:
			return out.recheck(ctx)
		default:
			return nil
		}
	}}
	if w.profile.kind.isFileServer() {
		// Other backends read far ahead, and may then rightly take no more for minutes.
		how.IsOverdue = func() bool { return content.isStuck(out.upload.Size, stuckUploadFactor*w.governor.AnswerTimeout) }
	}
	return governor.Ask(ctx, w.governor, how, repeatingOn(parentLockedText, func(ctx context.Context) (fs.Object, error) {
		info := w.uploadInfo(*name.Load(), out.upload).WithMetadata(metadata)
		// The server says nothing during an upload, so its taking more bytes is the only sign of life.
		reader := driver.Cancellable(ctx, content.beginTry(w.governor.NoteAlive))
		if out.existing != nil {
			return withTime(ctx, out.existing, out.existing.Update(ctx, reader, info, options...))
		}
		stored, err := w.fs.Put(ctx, reader, info, options...)
		return withTime(ctx, stored, err)
	}))
}

// sendStaged uploads under a temporary name, and moves the file into place only once it is whole.
func (w *writer) sendStaged(ctx context.Context, name string, upload state.Upload) (fs.Object, error) {
	staged, err := w.StageUpload(ctx, upload)
	if err != nil {
		return nil, err
	}
	source, err := w.finder.cachedObject(ctx, staged.Path)
	if err != nil {
		return nil, err
	}
	defer w.finder.objects.forget(staged.Path)

	stored, err := w.moveOnServer(ctx, source, name)
	if err != nil {
		_ = w.Remove(ctx, staged.Path) // A later run sweeps up what this leaves.
	}
	return stored, err
}

// uploadInfo describes an upload to rclone, under the given name.
func (w *writer) uploadInfo(name string, upload state.Upload) *object.StaticObjectInfo {
	const storable = true
	return object.NewStaticObjectInfo(w.finder.names.encode(name), w.storableDate(upload.Modified), upload.Size, storable, nil, w.fs)
}

// Remove returns state.ErrAbsent or nil for a file that is not there.
func (w *writer) Remove(ctx context.Context, name string) error {
	file, err := w.finder.cachedObject(ctx, name)
	if err != nil {
		return err
	}

	// Even a request that fails may have removed it.
	w.finder.objects.forget(name)
	err = w.governor.Do(ctx, governor.Lengthy, file.Remove)
	if err != nil {
		return w.finder.absentIfGone(ctx, name, err)
	}
	return nil
}

func (w *writer) StageUpload(ctx context.Context, upload state.Upload) (state.RemoteFile, error) {
	var name string
	nextName := func() string {
		// A later run sweeps up what an earlier try has left.
		name = driver.Staging + "/" + rand.Text()
		return name
	}
	nextName()
	if err := w.makeParent(ctx, name); err != nil {
		return state.RemoteFile{}, err
	}
	staged, err := w.send(ctx, outgoing{name: name, upload: upload, nextName: nextName})
	if err != nil {
		return state.RemoteFile{}, err
	}

	w.finder.objects.remember(name, staged)
	if staged.Size() != upload.Size {
		sizeErr := fmt.Errorf("the remote took %d of %d bytes", staged.Size(), upload.Size)
		return state.RemoteFile{}, errors.Join(sizeErr, w.Remove(ctx, name))
	}
	return w.describeWithChecksum(ctx, name, staged), nil
}

// repeatableContent hands an upload's content to one try at a time. An HTTP client may go on reading after its request has failed.
type repeatableContent struct {
	mu      sync.Mutex
	content io.Reader
	try     int
	wasRead bool

	// These are of the present try. They need no lock, which a read may hold for long.
	taken     atomic.Int64
	lastTaken atomic.Pointer[time.Time]
}

// beginTry returns a reader that works until endTry is called.
func (c *repeatableContent) beginTry(onRead func()) io.Reader {
	c.mu.Lock()
	defer c.mu.Unlock()

	try := c.try
	c.taken.Store(0)
	c.lastTaken.Store(new(time.Now()))
	return driver.ReaderFunc(func(p []byte) (int, error) {
		c.mu.Lock()
		defer c.mu.Unlock()

		if c.try != try {
			return 0, io.ErrClosedPipe
		}
		onRead()
		c.wasRead = true
		n, err := c.content.Read(p)
		c.taken.Add(int64(n))
		c.lastTaken.Store(new(time.Now()))
		return n, err
	})
}

// endTry readies the content for another try, and reports whether it could.
func (c *repeatableContent) endTry() bool {
	c.mu.Lock()
	defer c.mu.Unlock()

	c.try++
	return !c.wasRead || driver.Rewind(c.content) == nil
}

// isStuck reports whether no bytes have been taken for a while. A server may need long to store a large file that it has
// all of, so that does not count.
func (c *repeatableContent) isStuck(size int64, limit time.Duration) bool {
	isStoring := size > maxSmallUpload && c.taken.Load() >= size
	last := c.lastTaken.Load()
	return !isStoring && last != nil && time.Since(*last) > limit
}
