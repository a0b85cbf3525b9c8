package remote

import (
	"context"
	"io"

	"golang.org/x/time/rate"

	"hoard/sync/remote/driver"
	"hoard/sync/state"
)

// A limited transfer moves in bursts. Larger ones would make the flow uneven.
const (
	burstsPerSecond = 10
	maxBurstBytes   = 1 << 20
)

// Limit caps all of a remote's transfers together at so many bytes a second.
func Limit(r driver.Remote, bytesPerSecond int64) driver.Remote {
	burst := min(max(bytesPerSecond/burstsPerSecond, 1), maxBurstBytes)
	return &limited{
		Remote:  r,
		limiter: rate.NewLimiter(rate.Limit(bytesPerSecond), int(burst)),
	}
}

// limited is a Remote whose downloads and uploads share one allowance of bytes.
type limited struct {
	driver.Remote
	limiter *rate.Limiter
}

func (l *limited) Open(ctx context.Context, name string, offset int64) (state.Download, error) {
	download, err := l.Remote.Open(ctx, name, offset)
	if err != nil {
		return download, err
	}

	content := download.ReadCloser
	download.ReadCloser = driver.ReadCloser{Reader: l.throttle(ctx, content), Closer: content}
	return download, nil
}

func (l *limited) Put(ctx context.Context, name string, upload state.Upload) (state.RemoteFile, error) {
	upload.Content = l.throttleUpload(ctx, upload.Content)
	return l.Remote.Put(ctx, name, upload)
}

func (l *limited) Replace(
	ctx context.Context, name string, upload state.Upload, replacing *state.RemoteFile,
) (state.RemoteFile, error) {
	upload.Content = l.throttleUpload(ctx, upload.Content)
	return l.Remote.Replace(ctx, name, upload, replacing)
}

func (l *limited) StageUpload(ctx context.Context, upload state.Upload) (state.RemoteFile, error) {
	upload.Content = l.throttleUpload(ctx, upload.Content)
	return l.Remote.StageUpload(ctx, upload)
}

func (l *limited) throttleUpload(ctx context.Context, content io.Reader) io.Reader {
	return driver.Filtered(content, func(source io.Reader) io.Reader { return l.throttle(ctx, source) })
}

// throttle returns a reader that waits, after each read, until the allowance covers it.
func (l *limited) throttle(ctx context.Context, content io.Reader) io.Reader {
	return driver.ReaderFunc(func(p []byte) (int, error) {
		// The limiter refuses to wait for more than one burst.
		size := min(len(p), l.limiter.Burst())
		n, readErr := content.Read(p[:size])
		if err := l.limiter.WaitN(ctx, n); err != nil {
			return n, err
		}
		return n, readErr
	})
}
