package remote

import (
	"context"
	"errors"
	"io"

	"github.com/rclone/rclone/fs"

	"hoard/sync/state"
)

func (b *backend) Open(ctx context.Context, name string, offset int64) (state.Download, error) {
	object, err := b.cachedObject(ctx, name)
	if err != nil {
		return state.Download{}, err
	}
	if content := b.takeEarlyRead(ctx, name, object, offset); content != nil {
		return b.describeDownload(ctx, name, object, content), nil
	}
	b.announceOpen(name)

	if b.filesAreObjects() {
		ctx = pinningETag(ctx)
	}
	single, takesRanges, err := b.openFrom(ctx, object, offset)
	if err != nil {
		return state.Download{}, b.absentIfGone(ctx, name, err)
	}

	download := b.describeDownload(ctx, name, object, single)
	if takesRanges {
		download.ReadCloser = b.inRanges(ctx, object, download.File, offset, single)
	}
	return download, nil
}

// describeDownload joins content, which holds a place in the gate, with what is known of its file.
func (b *backend) describeDownload(ctx context.Context, name string, object fs.Object, content io.ReadCloser) state.Download {
	download := state.Download{
		ReadCloser: content,
		File:       b.describeWithChecksum(insideGate(ctx), name, object),
	}
	download.File.Mode, download.Modified = b.storedAttributes(ctx, object)
	return download
}

// openFrom returns a file's content from offset on, and whether the server may be able to send any part of it.
func (b *backend) openFrom(
	ctx context.Context, object fs.Object, offset int64,
) (content io.ReadCloser, takesRanges bool, err error) {
	if offset > 0 {
		const toTheEnd = -1
		content, err = b.openObject(ctx, object, &fs.RangeOption{Start: offset, End: toTheEnd})
		if !errors.Is(err, fs.ErrorRangeIgnored) {
			return content, true, err
		}
	}

	content, err = b.openObject(ctx, object)
	if err != nil {
		return nil, false, err
	}
	// If this server can send only whole files, the start is read and thrown away.
	_, _ = io.CopyN(io.Discard, content, offset) // A stream that has failed fails again at the next read.
	return content, offset == 0, nil
}

func (b *backend) openObject(ctx context.Context, object fs.Object, options ...fs.OpenOption) (io.ReadCloser, error) {
	return b.link.openStream(ctx, func(ctx context.Context) (io.ReadCloser, error) {
		return object.Open(ctx, options...)
	})
}
