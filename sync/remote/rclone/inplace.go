package rclone

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/rclone/rclone/fs"

	"hoard/sync/remote/driver"
	"hoard/sync/remote/governor"
	"hoard/sync/state"
)

// errChangedAfterTry is a change that may be the work of an upload which reported a failure.
var errChangedAfterTry = fmt.Errorf("%w", state.ErrChanged)

// updater uploads straight over a file, with such checks as the server allows, and keeps what that replaces.
type updater struct {
	*server
	finder *finder
	writer *writer
	mover  *mover
	bin    *bin

	versioned         lazyAnswer
	honoursConditions lazyAnswer
	rejectsConditions atomic.Bool
}

// update is an upload that goes straight to its name.
type update struct {
	name   string
	upload state.Upload
	seen   *state.RemoteFile // what it may replace; nil for nothing
	old    fs.Object         // the object of seen
}

// replaceInPlace keeps a copy of the old version, and then uploads over it.
func (p *updater) replaceInPlace(
	ctx context.Context, name string, upload state.Upload, replacing *state.RemoteFile,
) (state.RemoteFile, error) {
	u := update{
		name:   name,
		upload: upload,
		seen:   replacing,
	}
	p.finder.announceOpen(name)

	// Small content is read first, so that a slow source does not come between the check and the upload.
	isSmall := upload.Size <= maxSmallUpload
	var content []byte
	var err error
	if isSmall {
		content, err = readExactly(ctx, upload)
		if err != nil {
			return state.RemoteFile{}, err
		}
	}

	var kept string
	if replacing != nil {
		u.old, err = p.finder.objectAsSeen(ctx, name, replacing)
		if err != nil {
			return state.RemoteFile{}, err
		}
		kept, err = p.keepCopy(ctx, u)
		if err != nil {
			return state.RemoteFile{}, err
		}
	}

	var stored fs.Object
	if isSmall {
		stored, err = p.sendSmall(ctx, u, content)
	} else {
		stored, err = p.sendLarge(ctx, u)
	}
	p.bin.dropNeedlessCopy(ctx, kept, err)
	if err != nil && kept != "" {
		err = errors.Join(err, p.restoreIfRemoved(ctx, kept, name, err))
	}
	return p.writer.describeStored(ctx, name, stored, err)
}

// restoreIfRemoved copies the old version back from the trash if a failed upload has taken the file with it, as happens on
// some backends.
func (p *updater) restoreIfRemoved(ctx context.Context, kept, name string, failed error) error {
	wasRefusedUnsent := errors.Is(failed, state.ErrChanged) && !errors.Is(failed, errChangedAfterTry)
	if wasRefusedUnsent || errors.Is(failed, state.ErrUnreachable) {
		return nil
	}

	ctx = context.WithoutCancel(ctx)
	if _, err := p.finder.freshObject(ctx, name); !errors.Is(err, state.ErrAbsent) {
		return nil // If that cannot be told, the next run sends the file again.
	}
	if err := p.mover.Copy(ctx, kept, name); err != nil {
		return fmt.Errorf("the old version is only in %s: %w", kept, err)
	}
	return nil
}

// sendUpdate checks the name again before each further try, since somebody may save during the pause.
func (p *updater) sendUpdate(ctx context.Context, u update, conditions ...fs.OpenOption) (fs.Object, error) {
	out := outgoing{name: u.name, upload: u.upload, existing: u.old}
	out.recheck = func(ctx context.Context) error {
		_, err := p.confirmUpdate(ctx, u)
		if errors.Is(err, state.ErrChanged) {
			return errChangedAfterTry
		}
		return err
	}
	return p.writer.send(governor.KeepingFileOnFailure(ctx), out, conditions...)
}

// readExactly returns an upload's content, or state.ErrChanged if the source grew or shrank.
func readExactly(ctx context.Context, upload state.Upload) ([]byte, error) {
	content, err := io.ReadAll(io.LimitReader(driver.Cancellable(ctx, upload.Content), upload.Size+1))
	if err == nil && int64(len(content)) != upload.Size {
		return nil, state.ErrChanged
	}
	return content, err
}

// keepCopy copies the old version to the trash, and returns where to, or "" if it need not.
func (p *updater) keepCopy(ctx context.Context, u update) (string, error) {
	if !p.mustKeepOldVersion(ctx, u.name) {
		return "", nil
	}

	kept := p.bin.placeFor(u.name)
	copyErr := p.mover.copyObject(ctx, u.old, u.name, kept)
	if copyErr == nil {
		return kept, nil
	}

	// Backends do not agree on an error for a source that has changed or gone, so it asks.
	if _, err := p.confirmUpdate(ctx, u); errors.Is(err, state.ErrChanged) {
		p.bin.dropNeedlessCopy(ctx, kept, err)
		return "", err
	}
	return "", copyErr
}

// confirmUpdate is confirmAsSeen for an update. Under crypt a version has no checksum, but the ETag of the
// object beneath still shows an edit that kept the size and the time.
func (p *updater) confirmUpdate(ctx context.Context, u update) (fs.Object, error) {
	found, err := p.finder.confirmAsSeen(ctx, u.name, u.seen)
	if err == nil && u.old != nil && p.etagOf(ctx, found) != p.etagOf(ctx, u.old) {
		return found, state.ErrChanged
	}
	return found, err
}

// sendSmall checks the name and then uploads. As it can send the content twice, it tries a conditional
// write without knowing that the server has them.
func (p *updater) sendSmall(ctx context.Context, u update, content []byte) (fs.Object, error) {
	sendWith := func(conditions ...fs.OpenOption) (fs.Object, error) {
		u.upload.Content = bytes.NewReader(content)
		return p.sendUpdate(ctx, u, conditions...)
	}
	condition := p.conditionFor(ctx, u)

	// The caller's own lookup can serve as the check of a new file. That saves a request for each of many
	// small files where there is a condition to fall back on, and on WebDAV, where they cost most.
	isNewUserFile := u.seen == nil && !driver.IsHoardsOwn(u.name)
	mayRelyOnCaller := isNewUserFile && (condition != nil || p.profile.kind == kindWebDAV)
	if !mayRelyOnCaller || !p.finder.objects.wasJustAbsent(u.name) {
		if _, err := p.confirmUpdate(ctx, u); err != nil {
			return nil, err
		}
	}
	if condition == nil {
		return sendWith()
	}

	stored, err := sendWith(condition)
	switch answerTo(err) {
	case conditionRaced:
		return nil, state.ErrChanged
	case conditionRejected:
		p.rejectsConditions.Store(true)
	case conditionFailed:
		// Either the file has changed, or its checksum is not its ETag. The check tells which.
	default:
		return stored, err
	}

	if _, err := p.confirmUpdate(ctx, u); err != nil {
		return nil, err
	}
	return sendWith()
}

// sendLarge checks the name before the upload, and again before it hands over the last bytes.
func (p *updater) sendLarge(ctx context.Context, u update) (fs.Object, error) {
	conditions := p.provenConditions(ctx, u)
	if _, err := p.confirmUpdate(ctx, u); err != nil {
		return nil, err
	}

	// A failed check cancels the upload as well as failing its reader. Some backends remove the file after
	// an upload that failed, and here that would be somebody else's.
	sending, callOff := context.WithCancelCause(ctx)
	defer callOff(nil)
	checked := u
	check := func() error {
		err := p.confirmDuringUpload(governor.InsideGate(ctx), checked)
		if err != nil {
			callOff(err)
		}
		return err
	}
	u.upload.Content = driver.Filtered(u.upload.Content, func(content io.Reader) io.Reader {
		return checkBeforeEnd(content, checked.upload.Size, check)
	})

	stored, err := p.sendUpdate(sending, u, conditions...)
	answer := answerTo(err)
	if len(conditions) > 0 && (answer == conditionFailed || answer == conditionRaced) {
		return nil, state.ErrChanged
	}
	return stored, err
}

// confirmDuringUpload is confirmUpdate, except that it allows an empty file where there was none. A service
// may show a new file in that way while it arrives, and replacing it loses nothing.
func (p *updater) confirmDuringUpload(ctx context.Context, u update) error {
	found, err := p.confirmUpdate(ctx, u)
	if u.seen == nil && found != nil && found.Size() == 0 {
		return nil
	}
	return err
}

// checkBeforeEnd returns an upload's content, but withholds its last bytes unless check passes.
func checkBeforeEnd(content io.Reader, size int64, check func() error) io.Reader {
	remaining := size
	var refusal error
	return driver.ReaderFunc(func(p []byte) (int, error) {
		if refusal != nil {
			return 0, refusal
		}

		n, err := content.Read(p)
		reachesEnd := remaining > 0 && int64(n) >= remaining
		remaining -= int64(n)
		if reachesEnd {
			refusal = check()
		}
		if refusal != nil {
			return 0, refusal
		}
		return n, err
	})
}

// mustKeepOldVersion reports whether it is up to hoard to keep what an update of a file replaces.
func (p *updater) mustKeepOldVersion(ctx context.Context, name string) bool {
	if driver.IsHoardsOwn(name) || p.profile.keepsVersions {
		return false
	}
	if p.profile.bucket == nil {
		return true
	}
	return !p.versioned.get(func() bool { return p.isBucketVersioned(ctx) })
}

// isBucketVersioned says no on any failure, since many keys may write to a bucket and not read its settings.
func (s *server) isBucketVersioned(ctx context.Context) bool {
	status, err := governor.Ask(ctx, s.governor, governor.Quick, func(ctx context.Context) (string, error) {
		answer, err := s.profile.bucket.Features().Command(ctx, "versioning", nil, nil)
		return fmt.Sprint(answer), err
	})
	return err == nil && status == "Enabled"
}
