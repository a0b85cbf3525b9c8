package rclone

import (
	"context"
	"errors"
	"io"
	"sync/atomic"

	"github.com/rclone/rclone/fs"

	"hoard/sync/remote/governor"
	"hoard/sync/state"
)

// reader reads the content of files, and asks for it early or in ranges where that is faster.
type reader struct {
	*server
	finder *finder

	readsInRanges   bool
	isReadingRanges atomic.Bool
}

func (r *reader) Open(ctx context.Context, name string, offset int64) (state.Download, error) {
	object, err := r.finder.cachedObject(ctx, name)
	if err != nil {
		return state.Download{}, err
	}
	if content := r.takeEarlyRead(ctx, name, object, offset); content != nil {
		return r.describeDownload(ctx, name, object, content), nil
	}
	r.finder.announceOpen(name)

	if r.filesAreObjects() {
		ctx = governor.PinningETag(ctx)
	}
	single, takesRanges, err := r.openFrom(ctx, object, offset)
	if err != nil {
		return state.Download{}, r.finder.absentIfGone(ctx, name, err)
	}

	download := r.describeDownload(ctx, name, object, single)
	if takesRanges {
		download.ReadCloser = r.inRanges(ctx, object, download.File, offset, single)
	}
	return download, nil
}

// describeDownload joins content, which holds a place in the gate, with what is known of its file.
func (s *server) describeDownload(ctx context.Context, name string, object fs.Object, content io.ReadCloser) state.Download {
	download := state.Download{
		ReadCloser: content,
		File:       s.describeWithChecksum(governor.InsideGate(ctx), name, object),
	}
	download.File.Mode, download.Modified = s.storedAttributes(ctx, object)
	return download
}

// openFrom returns a file's content from offset on, and whether the server may be able to send any part of it.
func (s *server) openFrom(
	ctx context.Context, object fs.Object, offset int64,
) (content io.ReadCloser, takesRanges bool, err error) {
	if offset > 0 {
		const toTheEnd = -1
		content, err = s.openObject(ctx, object, &fs.RangeOption{Start: offset, End: toTheEnd})
		if !errors.Is(err, fs.ErrorRangeIgnored) {
			return content, true, err
		}
	}

	content, err = s.openObject(ctx, object)
	if err != nil {
		return nil, false, err
	}
	// If this server can send only whole files, the start is read and thrown away.
	_, _ = io.CopyN(io.Discard, content, offset) // A stream that has failed fails again at the next read.
	return content, offset == 0, nil
}

func (s *server) openObject(ctx context.Context, object fs.Object, options ...fs.OpenOption) (io.ReadCloser, error) {
	return s.governor.OpenStream(ctx, func(ctx context.Context) (io.ReadCloser, error) {
		return object.Open(ctx, options...)
	})
}
