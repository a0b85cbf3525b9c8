package verify

import (
	"crypto/sha256"
	"io"
	gosync "sync"

	"hoard/sync/state"
)

// copyBufferSize is four times io.Copy's own, for fewer system calls on large files.
const copyBufferSize = 128 << 10

// copyBuffers saves an allocation for each of many small files.
var copyBuffers = gosync.Pool{
	New: func() any { return new([copyBufferSize]byte) },
}

// CopyPooled is io.Copy with a buffer that is used again.
func CopyPooled(to io.Writer, from io.Reader) error {
	buffer := copyBuffers.Get().(*[copyBufferSize]byte)
	defer copyBuffers.Put(buffer)

	// The wrapper hides the reader's WriteTo, which would allocate a buffer of its own.
	plain := struct{ io.Reader }{from}
	_, err := io.CopyBuffer(to, plain, buffer[:])
	return err
}

// DigestOf reads content to its end.
func DigestOf(content io.Reader) (state.Digest, error) {
	hash := sha256.New()
	if err := CopyPooled(hash, content); err != nil {
		return state.Digest{}, err
	}
	return state.Digest(hash.Sum(nil)), nil
}

// StagedContent reads all that has been staged so far.
func StagedContent(staged state.Staged) io.Reader {
	return io.NewSectionReader(staged, 0, staged.Size())
}

// CountingReader counts the bytes that are read through it.
type CountingReader struct {
	io.Reader
	total    int64
	Progress state.Progress // may be nil
}

func (r *CountingReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	r.total += int64(n)
	if r.Progress != nil && n > 0 {
		r.Progress.Transferred(int64(n))
	}
	return n, err
}
