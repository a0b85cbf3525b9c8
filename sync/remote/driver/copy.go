package driver

import (
	"context"
	"crypto/sha256"
	"errors"
	"io"

	"hoard/sync/remote/governor"
	"hoard/sync/state"
)

// CopyThroughClient copies a file by downloading it and uploading it again.
func CopyThroughClient(ctx context.Context, source opener, target putter, from, to string) error {
	return SendAgain(ctx, source, from, func(ctx context.Context, upload state.Upload) error {
		_, err := target.Put(ctx, to, upload)
		return err
	})
}

// SendAgain downloads a file, and hands it to send as an upload.
func SendAgain(ctx context.Context, r opener, name string, send func(context.Context, state.Upload) error) error {
	download, err := r.Open(ctx, name, 0)
	if err != nil {
		return err
	}
	defer download.Close()

	return send(governor.InsideGate(ctx), state.Upload{
		Content:  download,
		Size:     download.File.Size,
		Modified: download.Modified,
		Mode:     download.File.Mode,
	})
}

// opener is the part of a remote that downloads.
type opener interface {
	Open(ctx context.Context, name string, offset int64) (state.Download, error)
}

// putter is the part of a remote that uploads with no check.
type putter interface {
	Put(ctx context.Context, name string, upload state.Upload) (state.RemoteFile, error)
}

// ConfirmSameContent downloads a copy and then its original, and returns state.ErrChanged if they differ.
func ConfirmSameContent(ctx context.Context, r opener, from, to string) error {
	copiedDigest, err := downloadDigest(ctx, r, to)
	if err != nil {
		return err
	}
	originalDigest, err := downloadDigest(ctx, r, from)
	if err != nil {
		return err
	}
	if copiedDigest != originalDigest {
		return state.ErrChanged
	}
	return nil
}

func downloadDigest(ctx context.Context, r opener, name string) (state.Digest, error) {
	download, err := r.Open(ctx, name, 0)
	if err != nil {
		return state.Digest{}, err
	}

	hash := sha256.New()
	_, readErr := io.Copy(hash, download)
	closeErr := download.Close()
	if err := errors.Join(readErr, closeErr); err != nil {
		return state.Digest{}, err
	}
	return state.Digest(hash.Sum(nil)), nil
}
