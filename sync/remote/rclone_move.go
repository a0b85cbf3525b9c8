package remote

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"io"
	"strings"

	"github.com/rclone/rclone/fs"

	"hoard/sync/state"
)

// detourLetters is the length of the random ending of a detour. It is enough to make a clash with a
// real name unlikely, and adds little to a name that may be long already.
const detourLetters = 6

// isRespelling reports whether two names are one to this remote. A direct move between such names
// deletes the file on some servers, so it goes by way of a detour.
func (b *backend) isRespelling(from, to string) bool {
	return b.features.CaseInsensitive && strings.EqualFold(from, to)
}

// detourFor returns a third name, beside the first, where it will be found if the run dies half way.
func detourFor(name string) string {
	return name + "." + rand.Text()[:detourLetters]
}

func (b *backend) Move(ctx context.Context, from, to string) error {
	if b.isRespelling(from, to) {
		detour := detourFor(from)
		if err := b.Move(ctx, from, detour); err != nil {
			return err
		}
		from = detour
	}

	source, err := b.cachedObject(ctx, from)
	if err != nil {
		return err
	}
	// Even a move that fails may have changed either name.
	defer b.objects.forget(from)
	defer b.objects.forget(to)

	if b.features.Move != nil {
		if _, err := b.moveOnServer(ctx, source, to); !errors.Is(err, fs.ErrorCantMove) {
			return b.unlessMoved(ctx, from, to, err)
		}
	}
	return b.moveByCopying(ctx, from, to)
}

// unlessMoved returns the error of a move, unless the move was made. If its answer is lost, the backend repeats it, and
// that fails.
func (b *backend) unlessMoved(ctx context.Context, from, to string, failed error) error {
	if failed == nil || failureOf(failed) == endOfRun {
		return failed
	}
	if _, err := b.freshObject(ctx, from); !errors.Is(err, state.ErrAbsent) {
		return failed
	}
	if _, err := b.freshObject(ctx, to); err != nil {
		return failed
	}
	return nil
}

func (b *backend) moveOnServer(ctx context.Context, source fs.Object, to string) (fs.Object, error) {
	return b.writeBelowParent(ctx, to, func(ctx context.Context) (fs.Object, error) {
		moved, err := b.features.Move(withAuthorsDates(ctx), source, b.names.encode(to))
		return withTime(ctx, moved, err)
	})
}

// moveByCopying removes the original only once the copy is seen to be the same. The copy could be
// damaged, or another machine could have saved over the original while it was made.
func (b *backend) moveByCopying(ctx context.Context, from, to string) error {
	if err := b.Copy(ctx, from, to); err != nil {
		return err
	}
	if err := b.confirmCopy(ctx, from, to); err != nil {
		return err
	}
	return b.Remove(ctx, from)
}

// confirmCopy returns state.ErrChanged unless two files have the same content. At each step it looks
// at the original last, to leave the least time for a save between that and its removal.
func (b *backend) confirmCopy(ctx context.Context, from, to string) error {
	copied, err := b.Stat(ctx, to)
	if err != nil {
		return err
	}
	original, err := b.Stat(ctx, from)
	if err != nil {
		return err
	}
	if copied.Size == original.Size && copied.Hash != "" && copied.Hash == original.Hash {
		return nil
	}

	// Equal sizes and times are no proof, so without checksums that agree both files are read.
	return confirmSameContent(ctx, b, from, to)
}

// confirmSameContent downloads a copy and then its original, and returns state.ErrChanged if they differ.
func confirmSameContent(ctx context.Context, r state.Remote, from, to string) error {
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

func downloadDigest(ctx context.Context, r state.Remote, name string) (state.Digest, error) {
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

func (b *backend) Copy(ctx context.Context, from, to string) error {
	// A cached source could give the copy the size and time of an older version.
	source, err := b.freshObject(ctx, from)
	if err != nil {
		return err
	}
	return b.copyObject(ctx, source, from, to)
}

// copyObject makes a copy that is independent of source, the object of from, on the server if it can.
func (b *backend) copyObject(ctx context.Context, source fs.Object, from, to string) error {
	// The destination is free, so Put must create it rather than update what was once there.
	b.objects.forget(to)

	if b.features.Copy != nil && !b.profile.copiesMayBeLinks() {
		if err := b.copyOnServer(ctx, source, to); !errors.Is(err, fs.ErrorCantCopy) {
			return err
		}
	}
	return copyThroughClient(ctx, b, from, to)
}

func (b *backend) copyOnServer(ctx context.Context, source fs.Object, to string) error {
	_, err := b.writeBelowParent(ctx, to, func(ctx context.Context) (fs.Object, error) {
		return b.features.Copy(withAuthorsDates(ctx), source, b.names.encode(to))
	})
	return err
}

func (b *backend) MoveFolder(ctx context.Context, from, to string) error {
	if b.features.DirMove == nil {
		return errors.ErrUnsupported
	}
	sourceExists, err := b.folderExists(ctx, from)
	if err != nil {
		return err
	}
	if !sourceExists {
		return errors.ErrUnsupported
	}

	if b.isRespelling(from, to) {
		detour := detourFor(from)
		if err := b.MoveFolder(ctx, from, detour); err != nil {
			return err
		}
		from = detour
	}

	// Not every backend refuses a destination that exists, and WebDAV would replace it.
	taken, err := b.folderExists(ctx, to)
	if err != nil {
		return err
	}
	if taken {
		return errors.ErrUnsupported
	}

	// Every cached file below the folder is about to have another name.
	b.objects.forgetAll()
	_, err = b.writeBelowParent(ctx, to, func(ctx context.Context) (fs.Object, error) {
		return nil, b.features.DirMove(ctx, b.fs, b.names.encode(from), b.names.encode(to))
	})
	if errors.Is(err, fs.ErrorCantDirMove) || errors.Is(err, fs.ErrorDirExists) {
		return errors.ErrUnsupported
	}
	return err
}

func (b *backend) folderExists(ctx context.Context, name string) (bool, error) {
	_, err := b.listFolder(ctx, name)
	if isNotFound(err) {
		return false, nil
	}
	return err == nil, err
}
