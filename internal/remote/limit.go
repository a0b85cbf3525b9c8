package remote

import (
	"context"
	"io"

	"golang.org/x/time/rate"

	hsync "hoard/sync"
)

// Limit caps all of a remote's transfers together at so many bytes a second.
func Limit(r Remote, bytesPerSecond int64) Remote {
	return &limited{r, rate.NewLimiter(rate.Limit(bytesPerSecond), int(min(max(bytesPerSecond/10, 1), 1<<20)))}
}

type limited struct {
	Remote
	bucket *rate.Limiter
}

func (l *limited) Open(ctx context.Context, name string, offset int64) (hsync.Download, error) {
	download, err := l.Remote.Open(ctx, name, offset)
	if err == nil {
		download.ReadCloser = struct {
			io.Reader
			io.Closer
		}{l.slow(ctx, download.ReadCloser), download.ReadCloser}
	}
	return download, err
}

func (l *limited) Put(ctx context.Context, name string, upload hsync.Upload) (hsync.RemoteFile, error) {
	upload.Content = l.slow(ctx, upload.Content)
	return l.Remote.Put(ctx, name, upload)
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

func (l *limited) slow(ctx context.Context, content io.Reader) io.Reader {
	return readerFunc(func(p []byte) (int, error) {
		n, err := content.Read(p[:min(len(p), l.bucket.Burst())])
		if waitErr := l.bucket.WaitN(ctx, n); waitErr != nil {
			return n, waitErr
		}
		return n, err
	})
}
