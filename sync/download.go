package sync

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	gosync "sync"
)

const (
	minResumable     = 1 << 20  // a smaller download starts again
	resumeOverlap    = 64 << 10 // read twice, to show that the kept part belongs to this version
	downloadAttempts = 3
)

var errBadDownload = errors.New("the download did not match the remote's size or checksum; run again")

// download stages and verifies one file. growing, if given, is told of the staged file each time
// it gets longer.
func (e *Engine) download(ctx context.Context, action Action, growing func(Staged)) (arrival, error) {
	file := action.item.remote
	key := ""
	if file.Size >= minResumable && growing == nil {
		key = fmt.Sprint(file.name(), file.Version)
	}
	staged, err := e.Local.Stage(key, file.Size)
	if err != nil {
		return arrival{}, err
	}
	got := arrival{action: action, staged: staged, began: e.Now().UnixNano()}
	for attempt := 1; ; attempt++ {
		before := staged.Size()
		if err = e.downloadRest(ctx, &got, growing); err == nil {
			return got, nil
		}
		spoiled := errors.Is(err, errBadDownload) || errors.Is(err, ErrChanged)
		hopeless := fatalOnly(err) != nil || errors.Is(err, ErrNoSpace) || !spoiled && staged.Size() == before || spoiled && growing != nil
		if attempt == downloadAttempts || hopeless {
			if spoiled {
				staged.Discard()
			}
			staged.Release()
			return arrival{}, err
		}
		if spoiled {
			if _, statErr := e.Remote.Stat(ctx, file.name()); statErr != nil || staged.Reset() != nil {
				staged.Discard()
				return arrival{}, err
			}
		}
	}
}

func (e *Engine) downloadRest(ctx context.Context, got *arrival, growing func(Staged)) error {
	staged, name := got.staged, got.action.item.remote.name()
	kept := staged.Size()
	from := max(kept-resumeOverlap, 0)
	download, err := e.Remote.Open(ctx, name, from)
	if errors.Is(err, ErrAbsent) {
		return ErrChanged
	} else if err != nil {
		return err
	}
	defer download.Close()

	hash := sha256.New()
	if kept > 0 {
		if err := confirmOverlap(download, io.NewSectionReader(staged, from, kept-from)); err != nil {
			return err
		}
		if err := copyPooled(hash, io.NewSectionReader(staged, 0, kept)); err != nil {
			return err
		}
	}
	sink := io.MultiWriter(staged, hash, writerFunc(func() {
		if growing != nil {
			growing(staged)
		}
	}))
	// One byte past the size is enough to tell that the file has grown.
	if err := copyPooled(sink, e.counted(io.LimitReader(download, download.File.Size-kept+1))); err != nil {
		return err
	}
	if staged.Size() != download.File.Size {
		return errBadDownload
	}
	if download.File.Hash != "" {
		if same, err := e.Remote.Matches(ctx, download.File, io.NewSectionReader(staged, 0, staged.Size()), false); err != nil {
			return err
		} else if !same {
			return errBadDownload
		}
	} else if kept > 0 {
		if now, err := e.Remote.Stat(ctx, name); err != nil || now.Version != got.action.item.remote.Version {
			return cmp.Or(err, ErrChanged)
		}
	}
	got.version, got.sum = download.File.Version, Digest(hash.Sum(nil))
	return staged.Seal(cmp.Or(got.action.item.mode(), download.File.Mode), download.Modified)
}

func confirmOverlap(download io.Reader, kept *io.SectionReader) error {
	ours, theirs := make([]byte, kept.Size()), make([]byte, kept.Size())
	if _, err := io.ReadFull(kept, ours); err != nil {
		return err
	}
	if _, err := io.ReadFull(download, theirs); err != nil {
		return err
	}
	if !bytes.Equal(ours, theirs) {
		return errBadDownload
	}
	return nil
}

type writerFunc func()

func (f writerFunc) Write(p []byte) (int, error) {
	f()
	return len(p), nil
}

type countingReader struct {
	io.Reader
	total    int64
	progress Progress
}

func (r *countingReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if r.total += int64(n); r.progress != nil && n > 0 {
		r.progress.Transferred(int64(n))
	}
	return n, err
}

func (e *Engine) counted(content io.Reader) io.Reader {
	return &countingReader{Reader: content, progress: e.Progress}
}

var buffers = gosync.Pool{New: func() any { return new([128 << 10]byte) }}

func copyPooled(to io.Writer, from io.Reader) error {
	buffer, _ := buffers.Get().(*[128 << 10]byte)
	defer buffers.Put(buffer)
	_, err := io.CopyBuffer(to, struct{ io.Reader }{from}, buffer[:]) // hides WriteTo, which would allocate its own
	return err
}
