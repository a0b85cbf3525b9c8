package remote

import (
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"time"
)

// readerFunc makes an io.Reader of a function.
type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// readCloser reads through a wrapper, and closes what lies beneath it.
type readCloser struct {
	io.Reader
	io.Closer
}

// cancellable returns a reader that fails, with the cause, once ctx has ended.
func cancellable(ctx context.Context, content io.Reader) io.Reader {
	return readerFunc(func(p []byte) (int, error) {
		if ctx.Err() != nil {
			return 0, context.Cause(ctx)
		}
		return content.Read(p)
	})
}

// rewind has an upload's content start again. It returns errors.ErrUnsupported if the content can be read only once.
func rewind(content io.Reader) error {
	seeker, ok := content.(io.Seeker)
	if !ok {
		return errors.ErrUnsupported
	}
	_, err := seeker.Seek(0, io.SeekStart)
	return err
}

// filteredContent is an upload's content seen through a filter, which can still be rewound if the content can.
type filteredContent struct {
	io.Reader
	source io.Reader
	filter func(io.Reader) io.Reader
}

func filtered(source io.Reader, filter func(io.Reader) io.Reader) *filteredContent {
	return &filteredContent{Reader: filter(source), source: source, filter: filter}
}

// Seek goes only to the start.
func (c *filteredContent) Seek(offset int64, whence int) (int64, error) {
	if offset != 0 || whence != io.SeekStart {
		return 0, errors.ErrUnsupported
	}
	c.Reader = c.filter(c.source)
	return 0, rewind(c.source)
}

// lentContent hands an upload's content to one try at a time. An HTTP client may go on reading after its request has failed.
type lentContent struct {
	mu      sync.Mutex
	content io.Reader
	try     int
	wasRead bool

	// These are of the present try. They need no lock, which a read may hold for long.
	taken     atomic.Int64
	lastTaken atomic.Pointer[time.Time]
}

// lend returns a reader that works until takeBack is called.
func (c *lentContent) lend(onRead func()) io.Reader {
	c.mu.Lock()
	defer c.mu.Unlock()

	try := c.try
	c.taken.Store(0)
	c.lastTaken.Store(new(time.Now()))
	return readerFunc(func(p []byte) (int, error) {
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

// takeBack readies the content for another try, and reports whether it could.
func (c *lentContent) takeBack() bool {
	c.mu.Lock()
	defer c.mu.Unlock()

	c.try++
	return !c.wasRead || rewind(c.content) == nil
}

// isStuck reports whether no bytes have been taken for a while. A server may need long to store a large file that it has
// all of, so that does not count.
func (c *lentContent) isStuck(size int64, limit time.Duration) bool {
	isStoring := size > maxSmallUpload && c.taken.Load() >= size
	last := c.lastTaken.Load()
	return !isStoring && last != nil && time.Since(*last) > limit
}
