package rclone

import (
	"context"
	"crypto/rand"
	"errors"
	"strings"

	"github.com/rclone/rclone/fs"

	"hoard/sync/remote/driver"
	"hoard/sync/remote/governor"
	"hoard/sync/state"
)

// detourLetters is the length of the random ending of a detour. It is enough to make a clash with a
// real name unlikely, and adds little to a name that may be long already.
const detourLetters = 6

// mover moves and copies, on the server where it can and otherwise through this machine.
type mover struct {
	*server
	finder *finder
	reader *reader
	writer *writer
}

// isRespelling reports whether two names are one to this remote. A direct move between such names
// deletes the file on some servers, so it goes by way of a detour.
func (s *server) isRespelling(from, to string) bool {
	return s.features.CaseInsensitive && strings.EqualFold(from, to)
}

// detourFor returns a third name, beside the first, where it will be found if the run dies half way.
func detourFor(name string) string {
	return name + "." + rand.Text()[:detourLetters]
}

func (m *mover) Move(ctx context.Context, from, to string) error {
	if m.isRespelling(from, to) {
		detour := detourFor(from)
		if err := m.Move(ctx, from, detour); err != nil {
			return err
		}
		from = detour
	}

	source, err := m.finder.cachedObject(ctx, from)
	if err != nil {
		return err
	}
	// Even a move that fails may have changed either name.
	defer m.finder.objects.forget(from)
	defer m.finder.objects.forget(to)

	if m.features.Move != nil {
		if _, err := m.writer.moveOnServer(ctx, source, to); !errors.Is(err, fs.ErrorCantMove) {
			return m.unlessMoved(ctx, from, to, err)
		}
	}
	return m.moveByCopying(ctx, from, to)
}

// unlessMoved returns the error of a move, unless the move was made. If its answer is lost, the backend repeats it, and
// that fails.
func (m *mover) unlessMoved(ctx context.Context, from, to string, failed error) error {
	if failed == nil || governor.FailureOf(failed) == governor.EndOfRun {
		return failed
	}
	if _, err := m.finder.freshObject(ctx, from); !errors.Is(err, state.ErrAbsent) {
		return failed
	}
	if _, err := m.finder.freshObject(ctx, to); err != nil {
		return failed
	}
	return nil
}

func (w *writer) moveOnServer(ctx context.Context, source fs.Object, to string) (fs.Object, error) {
	return w.writeBelowParent(ctx, to, func(ctx context.Context) (fs.Object, error) {
		moved, err := w.features.Move(withAuthorsDates(ctx), source, w.finder.names.encode(to))
		return withTime(ctx, moved, err)
	})
}

// moveByCopying removes the original only once the copy is seen to be the same. The copy could be
// damaged, or another machine could have saved over the original while it was made.
func (m *mover) moveByCopying(ctx context.Context, from, to string) error {
	if err := m.Copy(ctx, from, to); err != nil {
		return err
	}
	if err := m.confirmCopy(ctx, from, to); err != nil {
		return err
	}
	return m.writer.Remove(ctx, from)
}

// confirmCopy returns state.ErrChanged unless two files have the same content. At each step it looks
// at the original last, to leave the least time for a save between that and its removal.
func (m *mover) confirmCopy(ctx context.Context, from, to string) error {
	copied, err := m.reader.Stat(ctx, to)
	if err != nil {
		return err
	}
	original, err := m.reader.Stat(ctx, from)
	if err != nil {
		return err
	}
	if copied.Size == original.Size && copied.Hash != "" && copied.Hash == original.Hash {
		return nil
	}

	// Equal sizes and times are no proof, so without checksums that agree both files are read.
	return driver.ConfirmSameContent(ctx, m.reader, from, to)
}

func (m *mover) Copy(ctx context.Context, from, to string) error {
	// A cached source could give the copy the size and time of an older version.
	source, err := m.finder.freshObject(ctx, from)
	if err != nil {
		return err
	}
	return m.copyObject(ctx, source, from, to)
}

// copyObject makes a copy that is independent of source, the object of from, on the server if it can.
func (m *mover) copyObject(ctx context.Context, source fs.Object, from, to string) error {
	// The destination is free, so Put must create it rather than update what was once there.
	m.finder.objects.forget(to)

	if m.features.Copy != nil && !m.profile.copiesMayBeHardLinks() {
		if err := m.writer.copyOnServer(ctx, source, to); !errors.Is(err, fs.ErrorCantCopy) {
			return err
		}
	}
	return driver.CopyThroughClient(ctx, m.reader, m.writer, from, to)
}

func (w *writer) copyOnServer(ctx context.Context, source fs.Object, to string) error {
	_, err := w.writeBelowParent(ctx, to, func(ctx context.Context) (fs.Object, error) {
		return w.features.Copy(withAuthorsDates(ctx), source, w.finder.names.encode(to))
	})
	return err
}

func (m *mover) MoveFolder(ctx context.Context, from, to string) error {
	if m.features.DirMove == nil {
		return errors.ErrUnsupported
	}
	sourceExists, err := m.finder.folderExists(ctx, from)
	if err != nil {
		return err
	}
	if !sourceExists {
		return errors.ErrUnsupported
	}

	if m.isRespelling(from, to) {
		detour := detourFor(from)
		if err := m.MoveFolder(ctx, from, detour); err != nil {
			return err
		}
		from = detour
	}

	// Not every backend refuses a destination that exists, and WebDAV would replace it.
	taken, err := m.finder.folderExists(ctx, to)
	if err != nil {
		return err
	}
	if taken {
		return errors.ErrUnsupported
	}

	// Every cached file below the folder is about to have another name.
	m.finder.objects.forgetAll()
	_, err = m.writer.writeBelowParent(ctx, to, func(ctx context.Context) (fs.Object, error) {
		return nil, m.features.DirMove(ctx, m.fs, m.finder.names.encode(from), m.finder.names.encode(to))
	})
	if errors.Is(err, fs.ErrorCantDirMove) || errors.Is(err, fs.ErrorDirExists) {
		return errors.ErrUnsupported
	}
	return err
}

func (f *finder) folderExists(ctx context.Context, name string) (bool, error) {
	_, err := f.listFolder(ctx, name)
	if governor.IsNotFound(err) {
		return false, nil
	}
	return err == nil, err
}
