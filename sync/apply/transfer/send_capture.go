package transfer

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"hash"
	"io"

	"hoard/sync/state"
	"hoard/sync/unit/work"
	"hoard/sync/verify"
)

// maxMemoryCapture is the largest file that is held in memory, not staged on disk, while it is sent. It
// covers most files, and bounds the memory to a megabyte for each worker.
const maxMemoryCapture = 1 << 20

// capture is a local file's content at one time, so that a program that goes on writing cannot tear the
// upload. The content is in memory or in a staged file. If the disk has no room for that, it is read from
// the file itself, because a full disk is when edits most need to leave.
type capture struct {
	file state.LocalFile
	sum  state.Digest
	head headWriter

	memory   *bytes.Buffer
	staged   state.Staged
	local    state.Local
	reopened io.Closer // the file itself, while it is being read
}

// takeCapture copies the file at path, which had the given size when it was scanned. The caller must
// release the snapshot.
func takeCapture(verifier verify.Verifier, path string, size int64) (*capture, error) {
	s := &capture{local: verifier.Local}
	store, err := s.makeRoom(size)
	if err != nil {
		return nil, err
	}
	s.file, err = verifier.ReadLocal(path, nil, func(content io.ReadSeeker) error {
		var err error
		s.sum, err = verify.DigestOf(io.TeeReader(content, io.MultiWriter(store, &s.head)))
		return err
	})
	if err != nil {
		s.release()
		return nil, err
	}
	return s, nil
}

func (s *capture) isSQLite() bool {
	return work.IsSQLite(s.head)
}

// headWriter keeps as much of the start of a file as shows its format.
type headWriter []byte

func (h *headWriter) Write(p []byte) (int, error) {
	wanted := work.SQLiteHeadSize - len(*h)
	*h = append(*h, p[:min(len(p), wanted)]...)
	return len(p), nil
}

// makeRoom returns where the copy should be written.
func (s *capture) makeRoom(size int64) (io.Writer, error) {
	if size <= maxMemoryCapture {
		s.memory = &bytes.Buffer{}
		return s.memory, nil
	}
	staged, err := s.local.Stage("", size)
	if errors.Is(err, state.ErrNoSpace) {
		return io.Discard, nil
	}
	if err != nil {
		return nil, err
	}
	s.staged = staged
	return staged, nil
}

// open reads the content from its start. It ends the use of any reader that it returned before.
func (s *capture) open() (io.Reader, error) {
	if s.memory != nil {
		return bytes.NewReader(s.memory.Bytes()), nil
	}
	if s.staged != nil {
		return verify.StagedContent(s.staged), nil
	}

	content, _, err := s.local.Open(s.file.Path)
	if err != nil {
		return nil, err
	}
	s.release()
	s.reopened = content
	return &checkedReader{
		content:   io.LimitReader(content, s.file.Size),
		remaining: s.file.Size,
		hash:      sha256.New(),
		want:      s.sum,
	}, nil
}

func (s *capture) release() {
	if s.staged != nil {
		s.staged.Discard()
	}
	if s.reopened != nil {
		s.reopened.Close()
	}
}

// captureReader is the content of an upload.
type captureReader struct {
	io.Reader
	captured *capture
	progress state.Progress // may be nil
}

// Seek goes only to the start. It must be called before the first read.
func (r *captureReader) Seek(offset int64, whence int) (int64, error) {
	if offset != 0 || whence != io.SeekStart {
		return 0, errors.ErrUnsupported
	}
	content, err := r.captured.open()
	if err == nil {
		r.Reader = &verify.CountingReader{Reader: content, Progress: r.progress}
	}
	return 0, err
}

// checkedReader withholds the end of content that does not have the wanted digest, so that an upload of
// it fails before it is complete.
type checkedReader struct {
	content   io.Reader
	remaining int64
	hash      hash.Hash
	want      state.Digest
}

func (r *checkedReader) Read(p []byte) (int, error) {
	n, err := r.content.Read(p)
	r.hash.Write(p[:n])
	r.remaining -= int64(n)

	atEnd := r.remaining == 0 || errors.Is(err, io.EOF)
	if atEnd && state.Digest(r.hash.Sum(nil)) != r.want {
		return 0, state.ErrChanged
	}
	return n, err
}
