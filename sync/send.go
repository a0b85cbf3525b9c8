package sync

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"time"
)

// maxMemorySnapshot is the largest file that is held in memory, not staged, while it is sent.
const maxMemorySnapshot = 1 << 20

// snapshot is a local file's content at one time, so that a program that goes on writing cannot
// tear the upload.
type snapshot struct {
	file    LocalFile
	sum     Digest
	open    func() (io.Reader, error)
	release func()
}

func (e *Engine) snapshot(path string, size int64) (*snapshot, error) {
	s := &snapshot{release: func() {}}
	var keep io.Writer
	if size <= maxMemorySnapshot {
		var buffer bytes.Buffer
		keep, s.open = &buffer, func() (io.Reader, error) { return bytes.NewReader(buffer.Bytes()), nil }
	} else if staged, err := e.Local.Stage("", size); err == nil {
		keep, s.release = staged, staged.Discard
		s.open = func() (io.Reader, error) { return io.NewSectionReader(staged, 0, staged.Size()), nil }
	} else if errors.Is(err, ErrNoSpace) {
		// A full disk is when edits most need to leave. Send the file itself, and fail before its
		// last bytes if it has changed.
		keep, s.open = io.Discard, func() (io.Reader, error) { return e.reopen(s) }
	} else {
		return nil, err
	}
	var err error
	s.file, err = e.readLocal(path, nil, func(content io.ReadSeeker) (err error) {
		s.sum, err = digestOf(io.TeeReader(content, keep))
		return err
	})
	if err != nil {
		s.release()
	}
	return s, err
}

func (e *Engine) reopen(s *snapshot) (io.Reader, error) {
	content, _, err := e.Local.Open(s.file.Path)
	if err != nil {
		return nil, err
	}
	s.release()
	s.release = func() { _ = content.Close() }
	return &pinnedReader{content: io.LimitReader(content, s.file.Size), left: s.file.Size, hash: sha256.New(), want: s.sum}, nil
}

// pinnedReader withholds the end of content that does not have the wanted digest.
type pinnedReader struct {
	content io.Reader
	left    int64
	hash    hash.Hash
	want    Digest
}

func (r *pinnedReader) Read(p []byte) (int, error) {
	n, err := r.content.Read(p)
	r.hash.Write(p[:n])
	if r.left -= int64(n); (r.left == 0 || errors.Is(err, io.EOF)) && Digest(r.hash.Sum(nil)) != r.want {
		return 0, ErrChanged
	}
	return n, err
}

func (e *Engine) send(ctx context.Context, v *view, it *item) error {
	s, err := e.snapshot(it.path, it.local.Size)
	if err != nil {
		return err
	}
	defer func() { s.release() }()

	name := v.Listing.nameOf(it.path)
	if err := e.confirmReplaceable(ctx, it, name); err != nil {
		return err
	}
	intent := Record{Path: it.path, Mode: s.file.Mode}
	if it.based() {
		intent = *it.record
	}
	intent.Sending = s.sum
	if err := e.save(intent); err != nil {
		return err
	}
	content, err := s.open()
	if err != nil {
		return err
	}
	stored, err := e.Remote.Put(ctx, name, Upload{e.counted(content), s.file.Size, time.Unix(0, s.file.ModTime), s.file.Mode})
	if err != nil {
		return err
	}
	e.wrote(it.path, &stored)
	if intact, err := e.arrivedIntact(ctx, stored, s); err != nil {
		return err
	} else if !intact {
		return e.keepUnsent(ctx, intent, stored)
	}
	return e.save(agreement(s.file, stored.Version, s.sum, e.Now().UnixNano()))
}

// confirmReplaceable returns ErrChanged unless the remote holds nothing, or what this side has had.
func (e *Engine) confirmReplaceable(ctx context.Context, it *item, name string) error {
	if it.remote == nil {
		return confirmAbsent(e.Remote.Stat(ctx, name))
	}
	if it.rolledBack() {
		if err := e.Remote.Archive(ctx, name); err != nil {
			return err
		}
	}
	if err := e.confirmRemote(ctx, name, it.remote.Version, it.remoteSum); err != nil || !it.torn {
		return err
	}
	// It could be someone's edit that only cut the file short, so it is kept.
	if err := e.Remote.Trash(ctx, name); err != nil {
		return err
	}
	return confirmAbsent(e.Remote.Stat(ctx, name))
}

func (e *Engine) arrivedIntact(ctx context.Context, stored RemoteFile, s *snapshot) (bool, error) {
	if stored.Size != s.file.Size || stored.Hash == "" {
		return stored.Size == s.file.Size, nil
	}
	content, err := s.open()
	if err != nil {
		return false, err
	}
	return e.Remote.Matches(ctx, stored, content, false)
}

// keepUnsent handles a server that stored something else than it was sent. What it holds becomes
// the baseline, which leaves the local file an unsent edit that cannot be evicted.
func (e *Engine) keepUnsent(ctx context.Context, intent Record, stored RemoteFile) error {
	theirs, err := e.digestRemote(ctx, stored.Path)
	if err != nil {
		return err
	}
	altered := Record{Path: intent.Path, State: Present, Sum: theirs, Local: Stamp{Size: stored.Size}, Remote: stored.Version, Mode: intent.Mode}
	if err := e.save(altered); err != nil {
		return err
	}
	return fmt.Errorf("the remote stored different content (%d bytes) than was sent; the local file stays unsent", stored.Size)
}
