package rclone

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"time"

	"github.com/rclone/rclone/fs"

	"hoard/sync/remote/governor"
	"hoard/sync/state"
)

// Many servers and long routes limit each connection, so a large file comes in several ranges at once. They are handed
// over in order, and the engine verifies and resumes the download as it does any other.
const (
	// rangeSize makes the round trips of a range small beside its transfer. A download holds rangesAtOnce of them in memory.
	rangeSize    = 8 << 20
	rangesAtOnce = 8
	// minRangedSize is the least that is left to read for ranges to be worth their requests.
	minRangedSize = 4 * rangeSize

	// The first trialSize bytes come over one connection. If that takes longer than maxTrialTime the network itself is slow.
	// Ranges would then gain nothing, and would keep the reader waiting for minutes between them.
	trialSize    = 2 << 20
	maxTrialTime = 2 * time.Second
)

// rangedDownload reads a file over one connection at first, and in ranges once the network has shown that it is fast.
type rangedDownload struct {
	reader *reader
	object fs.Object
	file   state.RemoteFile

	ctx    context.Context //nolint:containedctx // Read has no other way to get one.
	cancel context.CancelCauseFunc

	single   io.ReadCloser // the one connection; nil once ranges have taken over
	offset   int64         // of the next byte that single gives
	trialEnd int64
	began    time.Time

	ranges  chan chan fetchedRange // in the order of the file
	buffers chan []byte            // those that no range is using
	current fetchedRange
	release func() // gives up the backend's one turn at ranges
}

type fetchedRange struct {
	buffer []byte
	unread *bytes.Reader
	err    error
}

// inRanges returns a file's content from offset on, given that content over one connection.
func (r *reader) inRanges(
	ctx context.Context, object fs.Object, file state.RemoteFile, offset int64, single io.ReadCloser,
) io.ReadCloser {
	if file.Size-offset < minRangedSize || !r.readsInRanges {
		return single
	}
	ctx, cancel := context.WithCancelCause(ctx)
	return &rangedDownload{
		reader:   r,
		object:   object,
		file:     file,
		ctx:      ctx,
		cancel:   cancel,
		single:   single,
		offset:   offset,
		trialEnd: offset + trialSize,
		began:    time.Now(),
		release:  func() {},
	}
}

func (d *rangedDownload) Read(p []byte) (int, error) {
	if d.single == nil {
		return d.readRanges(p)
	}

	n, err := d.single.Read(p)
	endsTrial := d.offset < d.trialEnd && d.offset+int64(n) >= d.trialEnd
	d.offset += int64(n)
	if err == nil && endsTrial && time.Since(d.began) <= maxTrialTime {
		d.startRanges()
	}
	return n, err
}

// startRanges leaves the download as it is if another has the turn, which bounds the memory of a run.
func (d *rangedDownload) startRanges() {
	if !d.reader.isReadingRanges.CompareAndSwap(false, true) {
		return
	}
	d.release = func() { d.reader.isReadingRanges.Store(false) }
	if !d.serverSendsRanges() {
		return
	}
	_ = d.single.Close() // Closing a stream cannot fail.
	d.single = nil

	d.ranges = make(chan chan fetchedRange, rangesAtOnce)
	d.buffers = make(chan []byte, rangesAtOnce)
	for range rangesAtOnce {
		d.buffers <- make([]byte, rangeSize)
	}
	go d.requestRanges()
}

// serverSendsRanges asks for one byte while the single connection can still go on.
func (d *rangedDownload) serverSendsRanges() bool {
	content, err := d.reader.openObject(governor.InsideGate(d.ctx), d.object, &fs.RangeOption{Start: d.offset, End: d.offset})
	if err != nil {
		return false // If the fault is not the range's, the single connection meets it too.
	}
	defer content.Close()

	const moreThanAsked = 2
	sent, err := io.ReadAll(io.LimitReader(content, moreThanAsked))
	return err == nil && len(sent) == 1
}

func (d *rangedDownload) requestRanges() {
	defer close(d.ranges)
	for start := d.offset; start < d.file.Size; start += rangeSize {
		var buffer []byte
		select {
		case buffer = <-d.buffers:
		case <-d.ctx.Done():
			return
		}

		fetched := make(chan fetchedRange, 1)
		d.ranges <- fetched
		go func() {
			content := buffer[:min(rangeSize, d.file.Size-start)]
			err := d.fetchRange(start, content)
			fetched <- fetchedRange{buffer: buffer, unread: bytes.NewReader(content), err: err}
		}()
	}
}

// fetchRange returns state.ErrChanged if the file has been replaced, since the range may then be of another version.
func (d *rangedDownload) fetchRange(start int64, into []byte) error {
	content, err := d.reader.openObject(d.ctx, d.object, &fs.RangeOption{Start: start, End: start + int64(len(into)) - 1})
	if err == nil {
		defer content.Close()
		_, err = io.ReadFull(content, into)
	}
	if err == nil {
		// Reading to the end frees the connection for the next range. The bytes have all come, whatever this finds.
		_, _ = content.Read(make([]byte, 1))
	}

	_, lookupErr := d.reader.finder.confirmAsSeen(d.ctx, d.file.Path, &d.file)
	err = cmp.Or(lookupErr, err)
	if errors.Is(err, state.ErrChanged) {
		// A backend may spend minutes repeating the other ranges, which no longer fit the file.
		d.cancel(err)
	}
	return err
}

func (d *rangedDownload) readRanges(p []byte) (int, error) {
	for d.current.err == nil && (d.current.unread == nil || d.current.unread.Len() == 0) {
		if d.current.buffer != nil {
			d.buffers <- d.current.buffer
		}
		d.current = d.nextRange()
	}
	if d.current.err != nil {
		return 0, d.current.err
	}
	return d.current.unread.Read(p)
}

func (d *rangedDownload) nextRange() fetchedRange {
	next, hasMore := <-d.ranges
	switch {
	case hasMore:
		return <-next
	case d.ctx.Err() != nil:
		return fetchedRange{err: context.Cause(d.ctx)}
	default:
		return fetchedRange{err: io.EOF}
	}
}

func (d *rangedDownload) Close() error {
	d.cancel(nil)
	d.release()
	d.release = func() {}
	if d.single != nil {
		return d.single.Close()
	}
	return nil
}
