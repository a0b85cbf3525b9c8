package transfer

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"time"

	"hoard/internal/tree"
	"hoard/sync/apply/worker"
	"hoard/sync/plan"
	"hoard/sync/state"
	"hoard/sync/unit/work"
	"hoard/sync/verify"
)

const (
	// minResumable is the smallest download whose part is kept for a later run. A smaller one is as
	// quickly fetched again.
	minResumable = 1 << 20

	// resumeOverlap is how much of a kept part is downloaded again and compared, to show that the part
	// belongs to the version that the remote has now.
	resumeOverlap = 64 << 10

	// downloadAttempts rides out a dropped connection or a file that was being saved, without holding up
	// the run for one that keeps failing.
	downloadAttempts = 3
)

var errBadDownload = errors.New("the download did not match the remote's size or checksum; run again")

// Downloaded is a verified download that is not yet in place.
type Downloaded struct {
	step     plan.Step
	Staged   state.Staged
	version  state.Version
	Sum      state.Digest
	began    int64 // Unix nanoseconds
	isSQLite bool
	arrival  plan.Arrival
}

// Record returns the baseline of the download once it is installed as file.
func (d Downloaded) Record(file state.LocalFile) state.Record {
	record := state.AgreedRecord(file, d.version, d.Sum, d.began)
	record.Unsent = d.arrival.Unsent
	// Where the remote names no mode, the one that the file got here is no change.
	record.Seen = state.Attributes{Mode: cmp.Or(d.arrival.Seen.Mode, file.Mode.Perm()), ModTime: d.arrival.Seen.ModTime}
	return record
}

// Downloader stages and verifies remote files.
type Downloader struct {
	worker.Env
	Listing *state.Listing // nil if the caller has none

	// onGrowth, if set, is called each time the staged file gets longer. Somebody is then reading the
	// bytes as they arrive, so the download can neither start again nor use a part kept from before.
	onGrowth func(state.Staged)
}

// Download stages and verifies the remote file of a step.
func (d Downloader) Download(ctx context.Context, step plan.Step) (Downloaded, error) {
	file := step.Item.Remote
	resumeKey := ""
	if file.Size >= minResumable && d.onGrowth == nil {
		resumeKey = fmt.Sprint(file.RemoteName(), file.Version)
	}
	staged, err := d.Local.Stage(resumeKey, file.Size)
	if err != nil {
		return Downloaded{}, err
	}

	result := Downloaded{step: step, Staged: staged, began: d.Now().UnixNano()}
	for attempt := 1; ; attempt++ {
		sizeBefore := staged.Size()
		err := d.downloadRest(ctx, &result)
		if err == nil {
			return result, nil
		}

		if attempt == downloadAttempts || !d.worthRetrying(err, staged.Size() != sizeBefore) {
			if spoilsStagedPart(err) {
				staged.Discard()
			}
			staged.Release()
			return Downloaded{}, err
		}
		if spoilsStagedPart(err) && !d.startOver(ctx, file, staged) {
			staged.Discard()
			return Downloaded{}, err
		}
	}
}

// spoilsStagedPart reports whether an error means that the bytes staged so far cannot be trusted.
func spoilsStagedPart(err error) bool {
	return errors.Is(err, errBadDownload) || errors.Is(err, state.ErrChanged)
}

func (d Downloader) worthRetrying(err error, madeProgress bool) bool {
	switch {
	case state.IsFatal(err), errors.Is(err, state.ErrNoSpace):
		return false
	case spoilsStagedPart(err):
		return d.onGrowth == nil
	default:
		return madeProgress
	}
}

// startOver empties the staged file, and has the remote look the file up again so that the next attempt
// reads its current version. Its own errors are dropped, as the caller reports the one that led here.
func (d Downloader) startOver(ctx context.Context, file *state.RemoteFile, staged state.Staged) bool {
	if _, err := d.Remote.Stat(ctx, file.RemoteName()); err != nil {
		return false
	}
	return staged.Reset() == nil
}

// downloadRest appends what the staged file lacks, verifies the whole, and seals it.
func (d Downloader) downloadRest(ctx context.Context, result *Downloaded) error {
	it := result.step.Item
	staged := result.Staged
	kept := staged.Size()
	offset := max(kept-resumeOverlap, 0)

	download, err := d.Remote.Open(ctx, it.Remote.RemoteName(), offset)
	if err != nil {
		return verify.ChangedIfAbsent(err)
	}
	defer download.Close()

	hash := sha256.New()
	if kept > 0 {
		if err := confirmOverlap(download, io.NewSectionReader(staged, offset, kept-offset)); err != nil {
			return err
		}
		if err := verify.CopyPooled(hash, verify.StagedContent(staged)); err != nil {
			return err
		}
	}

	// One byte past the size is enough to tell that the file has grown.
	rest := &verify.CountingReader{Reader: io.LimitReader(download, download.File.Size-kept+1), Progress: d.Progress}
	if err := verify.CopyPooled(stagingWriter{staged: staged, hash: hash, onGrowth: d.onGrowth}, rest); err != nil {
		return err
	}
	if err := d.verify(ctx, staged, download.File, it.Remote, kept > 0); err != nil {
		return err
	}

	head, err := io.ReadAll(io.LimitReader(verify.StagedContent(staged), int64(work.SQLiteHeadSize)))
	if err != nil {
		return err
	}
	result.isSQLite = work.IsSQLite(head)
	result.version = download.File.Version
	result.Sum = state.Digest(hash.Sum(nil))
	return d.seal(result, download)
}

// seal gives a download its mode and its date, or makes a link of it.
func (d Downloader) seal(result *Downloaded, download state.Download) error {
	if state.IsLink(download.File.Mode) {
		return result.Staged.Seal(fs.ModeSymlink, download.Modified)
	}

	it := result.step.Item
	file := *it.Remote
	file.Version = download.File.Version
	if file.Mode.Perm() != 0 {
		// The remote lists modes, and this is the newer word.
		file.Mode = download.File.Mode
	}
	remote := plan.NewRemoteAttributes(&file, d.Remote.Traits(), plan.LikelyAttributes(d.AttributeTable(), &file, result.Sum, d.Listing))

	hint := state.Attributes{Mode: download.File.Mode.Perm()}
	if !download.Modified.IsZero() {
		hint.ModTime = tree.ClampDate(download.Modified).UnixNano()
	}
	result.arrival = plan.ArrivalOf(it, remote, hint)

	var date time.Time
	if result.arrival.ModTime != 0 {
		date = time.Unix(0, result.arrival.ModTime)
	}
	return result.Staged.Seal(result.arrival.Mode, date)
}

// verify checks a complete staged file against the version that was read, as far as the remote allows.
func (d Downloader) verify(ctx context.Context, staged state.Staged, read state.RemoteFile, planned *state.RemoteFile, resumed bool) error {
	if staged.Size() != read.Size {
		return errBadDownload
	}

	switch {
	case read.Hash != "":
		same, err := d.Remote.Matches(ctx, read, verify.StagedContent(staged), false)
		if err != nil {
			return err
		}
		if !same {
			return errBadDownload
		}

	case resumed:
		// Nothing can prove that the parts fit, so at least the version must have stayed the same.
		current, err := d.Remote.Stat(ctx, planned.RemoteName())
		if err != nil {
			return err
		}
		if !current.LooksLike(planned.Version) {
			return state.ErrChanged
		}
	}
	return nil
}

// confirmOverlap returns errBadDownload unless a download starts with the end of the kept part.
func confirmOverlap(download io.Reader, keptEnd *io.SectionReader) error {
	kept := make([]byte, keptEnd.Size())
	if _, err := io.ReadFull(keptEnd, kept); err != nil {
		return err
	}
	current := make([]byte, len(kept))
	if _, err := io.ReadFull(download, current); err != nil {
		return err
	}
	if !bytes.Equal(kept, current) {
		return errBadDownload
	}
	return nil
}

// stagingWriter appends to a staged file and to its running digest.
type stagingWriter struct {
	staged   state.Staged
	hash     hash.Hash
	onGrowth func(state.Staged) // may be nil
}

func (w stagingWriter) Write(p []byte) (int, error) {
	n, err := w.staged.Write(p)
	if err != nil {
		return n, err
	}
	w.hash.Write(p[:n])
	if w.onGrowth != nil {
		w.onGrowth(w.staged)
	}
	return n, nil
}
