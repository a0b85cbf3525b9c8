package remote

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/rclone/rclone/fs"
	"github.com/rclone/rclone/fs/object"

	"hoard/sync/state"
)

func (b *backend) Put(ctx context.Context, name string, upload state.Upload) (state.RemoteFile, error) {
	b.announceOpen(name)

	var stored fs.Object
	var err error
	if b.hidesPartialUploads() {
		stored, err = b.sendStaged(ctx, name, upload)
	} else {
		out := outgoing{name: name, upload: upload, existing: b.objects.get(name)}
		stored, err = b.send(keepingFileOnFailure(ctx), out)
	}
	return b.describeStored(ctx, name, stored, err)
}

// describeStored takes the outcome of a write to name, and returns the file as it will be listed.
func (b *backend) describeStored(
	ctx context.Context, name string, stored fs.Object, writeErr error,
) (state.RemoteFile, error) {
	if writeErr != nil {
		// The name may now hold the old content, the new, a part of it, or nothing.
		b.objects.forget(name)
		return state.RemoteFile{}, writeErr
	}

	if b.listsUploadTimes() {
		// A bucket's answer to an upload lacks the time that it will list.
		return b.Stat(ctx, name)
	}
	b.objects.remember(name, stored)
	return b.describeWithChecksum(ctx, name, stored), nil
}

// stuckUploadFactor is how many answer timeouts an upload may stand still while the server answers pings. It is more than
// one because the buffers of a slow link take in bytes by fits and starts.
const stuckUploadFactor = 3

// outgoing is an upload that goes straight to a name.
type outgoing struct {
	name   string
	upload state.Upload
	// existing, if set, is updated, and so stays the same object, with its shared links and version history.
	existing fs.Object
	// recheck, if set, must pass before each try but the first.
	recheck func(context.Context) error
	// nextName, if set, gives the name for each try but the first. A session that has died may still hold the last one.
	nextName func() string
}

// send tries again after a failure that may pass, if the content can be rewound. Most backends leave that to their caller.
func (b *backend) send(ctx context.Context, out outgoing, options ...fs.OpenOption) (fs.Object, error) {
	ctx, metadata := b.withModeMetadata(ctx, out.upload)
	content := &lentContent{content: out.upload.Content}
	var name atomic.Pointer[string]
	name.Store(&out.name)

	how := manner{beforeRepeat: func(ctx context.Context, failed error) error {
		switch {
		case !content.takeBack():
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
	if b.profile.kind.isFileServer() {
		// Other backends read far ahead, and may then rightly take no more for minutes.
		how.isOverdue = func() bool { return content.isStuck(out.upload.Size, stuckUploadFactor*b.link.answerTimeout) }
	}
	return ask(ctx, b.link, how, repeatingOn(parentLockedText, func(ctx context.Context) (fs.Object, error) {
		info := b.uploadInfo(*name.Load(), out.upload).WithMetadata(metadata)
		// The server says nothing during an upload, so its taking more bytes is the only sign of life.
		reader := cancellable(ctx, content.lend(b.link.noteAlive))
		if out.existing != nil {
			return withTime(ctx, out.existing, out.existing.Update(ctx, reader, info, options...))
		}
		stored, err := b.fs.Put(ctx, reader, info, options...)
		return withTime(ctx, stored, err)
	}))
}

// sendStaged uploads under a temporary name, and moves the file into place only once it is whole.
func (b *backend) sendStaged(ctx context.Context, name string, upload state.Upload) (fs.Object, error) {
	staged, err := b.StageUpload(ctx, upload)
	if err != nil {
		return nil, err
	}
	source, err := b.cachedObject(ctx, staged.Path)
	if err != nil {
		return nil, err
	}
	defer b.objects.forget(staged.Path)

	stored, err := b.moveOnServer(ctx, source, name)
	if err != nil {
		_ = b.Remove(ctx, staged.Path) // A later run sweeps up what this leaves.
	}
	return stored, err
}

// uploadInfo describes an upload to rclone, under the given name.
func (b *backend) uploadInfo(name string, upload state.Upload) *object.StaticObjectInfo {
	const storable = true
	return object.NewStaticObjectInfo(b.names.encode(name), b.storableDate(upload.Modified), upload.Size, storable, nil, b.fs)
}

// Remove returns state.ErrAbsent or nil for a file that is not there.
func (b *backend) Remove(ctx context.Context, name string) error {
	file, err := b.cachedObject(ctx, name)
	if err != nil {
		return err
	}

	// Even a request that fails may have removed it.
	b.objects.forget(name)
	err = b.link.do(ctx, patient, file.Remove)
	if err != nil {
		return b.absentIfGone(ctx, name, err)
	}
	return nil
}

// absentIfGone returns state.ErrAbsent if a file has gone since it was cached, and otherwise failed.
// Backends do not agree on an error for that, so it asks.
func (b *backend) absentIfGone(ctx context.Context, name string, failed error) error {
	if errors.Is(failed, state.ErrUnreachable) {
		return failed
	}
	if _, err := b.freshObject(ctx, name); errors.Is(err, state.ErrAbsent) {
		return err
	}
	return failed
}
