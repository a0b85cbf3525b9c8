package driver

import (
	"context"
	"errors"
	"io"
)

// ReaderFunc makes an io.Reader of a function.
type ReaderFunc func([]byte) (int, error)

// Read calls the function.
func (f ReaderFunc) Read(p []byte) (int, error) { return f(p) }

// ReadCloser reads through a wrapper, and closes what lies beneath it.
type ReadCloser struct {
	io.Reader
	io.Closer
}

// Cancellable returns a reader that fails, with the cause, once ctx has ended.
func Cancellable(ctx context.Context, content io.Reader) io.Reader {
	return ReaderFunc(func(p []byte) (int, error) {
		if ctx.Err() != nil {
			return 0, context.Cause(ctx)
		}
		return content.Read(p)
	})
}

// Rewind has an upload's content start again. It returns errors.ErrUnsupported if the content can be read only once.
func Rewind(content io.Reader) error {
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

// Filtered returns an upload's content seen through a filter. It can be rewound if the content can.
func Filtered(source io.Reader, filter func(io.Reader) io.Reader) io.Reader {
	return &filteredContent{Reader: filter(source), source: source, filter: filter}
}

// Seek goes only to the start.
func (c *filteredContent) Seek(offset int64, whence int) (int64, error) {
	if offset != 0 || whence != io.SeekStart {
		return 0, errors.ErrUnsupported
	}
	c.Reader = c.filter(c.source)
	return 0, Rewind(c.source)
}
