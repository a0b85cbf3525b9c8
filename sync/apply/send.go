package apply

import (
	"context"
	"fmt"
	"io"
	"time"

	"hoard/sync/plan"
	"hoard/sync/state"
)

// sender uploads local files.
type sender struct {
	env
	changes *listingChanges
}

// upload is one file on its way to the remote. It is captured, perhaps staged on the remote, checked against what
// it will replace, and committed.
type upload struct {
	item            *state.Item
	name            string // on the remote
	mustBeAsScanned bool   // a later version would not fit the rest of its unit

	captured       *capture        // nil until it is taken, and once it is staged
	file           state.LocalFile // as it was in the capture
	sum            state.Digest
	openForWriting bool

	staged      *state.RemoteFile // its hidden copy on the remote, if it has one
	replacing   *state.RemoteFile // what was last seen at its name; nil for nothing
	intentSaved bool
}

func (s sender) newUpload(it *state.Item) *upload {
	return &upload{item: it, name: s.snapshot.Listing.NameOf(it.Path)}
}

// intent returns the record to store before the upload. With it, a run that follows a crash can tell its own upload,
// whole or in part, from somebody else's edit.
func (u *upload) intent() state.Record {
	intent := state.Record{Path: u.item.Path, Mode: u.file.Mode}
	if u.item.HasBaseline() {
		intent = *u.item.Record
	}
	intent.Sending = u.sum
	return intent
}

func (u *upload) release() {
	if u.captured != nil {
		u.captured.release()
		u.captured = nil
	}
}

// send uploads one file that belongs to no unit.
func (s sender) send(ctx context.Context, step plan.Step) error {
	up := s.newUpload(step.Item)
	defer up.release()
	if err := s.capture(up); err != nil {
		return err
	}
	if up.captured.isSQLite() {
		if err := s.confirmNoJournals(ctx, step.Path); err != nil {
			return err
		}
	}
	if err := s.confirmReplaceable(ctx, up); err != nil {
		return err
	}
	_, err := s.commit(ctx, up)
	return err
}

// capture fixes the content to send, unless that has been done.
func (s sender) capture(up *upload) error {
	if up.sum.IsKnown() {
		return nil
	}
	it := up.item
	up.openForWriting = s.local.OpenForWriting(it.Path)
	captured, err := takeCapture(s.verifier, it.Path, it.Local.Size)
	if err != nil {
		return err
	}
	up.captured = captured
	up.file = captured.file
	up.sum = captured.sum
	if up.mustBeAsScanned && captured.file.Stamp != it.Local.Stamp {
		return state.ErrChanged
	}
	return nil
}

// stage uploads the content to a hidden name, if the remote can give it its real name later. Otherwise it is
// uploaded when it is committed.
func (s sender) stage(ctx context.Context, up *upload) error {
	if !s.remote.StagesUploads() {
		return nil
	}
	if err := s.capture(up); err != nil {
		return err
	}
	content, err := s.content(up)
	if err != nil {
		return err
	}
	staged, err := s.remote.StageUpload(ctx, content)
	if err != nil {
		return err
	}
	up.staged = &staged

	intact, err := s.arrivedIntact(ctx, staged, up)
	if err == nil && !intact {
		err = alteredError(staged)
	}
	up.release()
	return err
}

// unstage removes a hidden copy that was not committed. If that fails, a later run sweeps it up.
func (s sender) unstage(ctx context.Context, up *upload) {
	if up.staged != nil {
		_ = s.remote.Remove(ctx, up.staged.Path)
	}
}

// confirmReplaceable returns ErrChanged unless the remote holds nothing, or what the plan saw there.
func (s sender) confirmReplaceable(ctx context.Context, up *upload) error {
	it := up.item
	if it.Remote == nil {
		return s.verifier.ConfirmNoRemoteFile(ctx, up.name)
	}
	current, err := s.verifier.ConfirmRemote(ctx, up.name, it.RemoteVersion(), it.RemoteSum)
	if err != nil {
		return err
	}
	if !it.RemoteTorn {
		up.replacing = &current
		return nil
	}

	// What looks like our broken upload could be someone's edit that only cut the file short.
	if err := s.remote.Trash(ctx, up.name); err != nil {
		return err
	}
	return s.verifier.ConfirmNoRemoteFile(ctx, up.name)
}

// commit gives the content its name on the remote, and records the file as synced once the remote is seen to hold it.
func (s sender) commit(ctx context.Context, up *upload) (state.Record, error) {
	defer up.release()
	if err := s.capture(up); err != nil {
		return state.Record{}, err
	}
	if !up.intentSaved {
		if err := s.baseline.save(up.intent()); err != nil {
			return state.Record{}, err
		}
	}

	stored, err := s.store(ctx, up)
	if err != nil {
		return state.Record{}, err
	}
	record := state.AgreedRecord(up.file, stored.Version, up.sum, s.now().UnixNano())
	record.RecheckLocal = record.RecheckLocal || up.openForWriting
	// A server that dates a file by its upload always makes it look recent. Nobody saves a large file of the same size over
	// it within that tick, and to rule that out would double the traffic.
	record.RecheckRemote = record.RecheckRemote && stored.Size <= state.MaxBlindRecheck
	s.noteSentAttributes(up, stored, &record)
	return record, s.baseline.save(record)
}

func (s sender) store(ctx context.Context, up *upload) (state.RemoteFile, error) {
	if up.staged != nil {
		stored, err := s.remote.CommitUpload(ctx, *up.staged, up.name, up.replacing)
		if err == nil {
			up.staged = nil
			s.changes.putFile(up.item.Path, &stored)
		}
		return stored, err
	}

	content, err := s.content(up)
	if err != nil {
		return state.RemoteFile{}, err
	}
	stored, err := s.remote.Replace(ctx, up.name, content, up.replacing)
	if err != nil {
		return state.RemoteFile{}, err
	}
	s.changes.putFile(up.item.Path, &stored)

	intact, err := s.arrivedIntact(ctx, stored, up)
	if err == nil && !intact {
		err = s.keepUnsent(ctx, up, stored)
	}
	return stored, err
}

func (s sender) content(up *upload) (state.Upload, error) {
	content := &captureReader{captured: up.captured, progress: s.progress}
	if _, err := content.Seek(0, io.SeekStart); err != nil {
		return state.Upload{}, err
	}
	return state.Upload{
		Content:  content,
		For:      up.name,
		Size:     up.file.Size,
		Modified: time.Unix(0, up.file.ModTime),
		Mode:     s.modeToSend(up),
	}, nil
}

// arrivedIntact compares what the remote stored with what was sent, by checksum where there is one. With none, the
// size must do for now, and the content is compared before the file is ever evicted.
func (s sender) arrivedIntact(ctx context.Context, stored state.RemoteFile, up *upload) (bool, error) {
	if stored.Size != up.file.Size {
		return false, nil
	}
	if stored.Hash == "" {
		return true, nil
	}
	content, err := up.captured.open()
	if err != nil {
		return false, err
	}
	return s.remote.Matches(ctx, stored, content, false)
}

// keepUnsent handles a server that stored something else than it was sent, as SharePoint does with Office files. What
// it holds becomes the baseline, which leaves the local file an unsent edit that cannot be evicted. It always returns
// an error.
func (s sender) keepUnsent(ctx context.Context, up *upload, stored state.RemoteFile) error {
	storedSum, err := s.verifier.DigestRemote(ctx, stored.Path)
	if err != nil {
		return err
	}
	err = s.baseline.save(state.Record{
		Path:   up.item.Path,
		State:  state.Present,
		Sum:    storedSum,
		Local:  state.Stamp{Size: stored.Size},
		Remote: stored.Version,
		Mode:   up.file.Mode,
	})
	if err != nil {
		return err
	}
	return alteredError(stored)
}

func alteredError(stored state.RemoteFile) error {
	return fmt.Errorf("the remote stored different content (%d bytes) than was sent; the local file stays unsent", stored.Size)
}
