// Package transfer moves the content of files, in both directions, and checks it on the way.
package transfer

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"io/fs"
	"time"

	"hoard/sync/apply/worker"
	"hoard/sync/plan"
	"hoard/sync/state"
)

// Sender uploads local files.
type Sender struct {
	worker.Env
	Changes *worker.ListingChanges
}

// Upload is one file on its way to the remote. It is captured, perhaps staged on the remote, checked against what
// it will replace, and committed.
type Upload struct {
	item            *state.Item
	Name            string // on the remote
	MustBeAsScanned bool   // a later version would not fit the rest of its unit

	captured       *capture        // nil until it is taken, and once it is staged
	File           state.LocalFile // as it was in the capture
	Sum            state.Digest
	openForWriting bool

	Staged      *state.RemoteFile // its hidden copy on the remote, if it has one
	Replacing   *state.RemoteFile // what was last seen at its name; nil for nothing
	IntentSaved bool
}

// NewUpload begins the upload of a local file. The caller must Release it.
func (s Sender) NewUpload(it *state.Item) *Upload {
	return &Upload{item: it, Name: s.Snapshot.Listing.NameOf(it.Path)}
}

// Intent returns the record to store before the upload. With it, a run that follows a crash can tell its own upload,
// whole or in part, from somebody else's edit.
func (u *Upload) Intent() state.Record {
	intent := state.Record{Path: u.item.Path, Mode: u.File.Mode}
	if u.item.HasBaseline() {
		intent = *u.item.Record
	}
	intent.Sending = u.Sum
	return intent
}

// Release frees the copy that Capture made, if there is one.
func (u *Upload) Release() {
	if u.captured != nil {
		u.captured.release()
		u.captured = nil
	}
}

// Send uploads one file that belongs to no unit.
func (s Sender) Send(ctx context.Context, step plan.Step) error {
	up := s.NewUpload(step.Item)
	defer up.Release()
	if err := s.Capture(up); err != nil {
		return err
	}
	if up.captured.isSQLite() {
		if err := s.ConfirmNoJournals(ctx, step.Path); err != nil {
			return err
		}
	}
	if err := s.ConfirmReplaceable(ctx, up); err != nil {
		return err
	}
	_, err := s.Commit(ctx, up)
	return err
}

// Capture fixes the content to send, unless that has been done.
func (s Sender) Capture(up *Upload) error {
	if up.Sum.IsKnown() {
		return nil
	}
	it := up.item
	up.openForWriting = s.Local.OpenForWriting(it.Path)
	captured, err := takeCapture(s.Verifier, it.Path, it.Local.Size)
	if err != nil {
		return err
	}
	up.captured = captured
	up.File = captured.file
	up.Sum = captured.sum
	if up.MustBeAsScanned && captured.file.Stamp != it.Local.Stamp {
		return state.ErrChanged
	}
	return nil
}

// Stage uploads the content to a hidden name, if the remote can give it its real name later. Otherwise it is
// uploaded when it is committed.
func (s Sender) Stage(ctx context.Context, up *Upload) error {
	if !s.Remote.StagesUploads() {
		return nil
	}
	if err := s.Capture(up); err != nil {
		return err
	}
	content, err := s.content(up)
	if err != nil {
		return err
	}
	staged, err := s.Remote.StageUpload(ctx, content)
	if err != nil {
		return err
	}
	up.Staged = &staged

	intact, err := s.arrivedIntact(ctx, staged, up)
	if err == nil && !intact {
		err = AlteredError(staged)
	}
	up.Release()
	return err
}

// Unstage removes a hidden copy that was not committed. If that fails, a later run sweeps it up.
func (s Sender) Unstage(ctx context.Context, up *Upload) {
	if up.Staged != nil {
		_ = s.Remote.Remove(ctx, up.Staged.Path)
	}
}

// ConfirmReplaceable returns ErrChanged unless the remote holds nothing, or what the plan saw there.
func (s Sender) ConfirmReplaceable(ctx context.Context, up *Upload) error {
	it := up.item
	if it.Remote == nil {
		return s.Verifier.ConfirmNoRemoteFile(ctx, up.Name)
	}
	current, err := s.Verifier.ConfirmRemote(ctx, up.Name, it.RemoteVersion(), it.RemoteSum)
	if err != nil {
		return err
	}
	if !it.RemoteTorn {
		up.Replacing = &current
		return nil
	}

	// What looks like our broken upload could be someone's edit that only cut the file short.
	if err := s.Remote.Trash(ctx, up.Name); err != nil {
		return err
	}
	return s.Verifier.ConfirmNoRemoteFile(ctx, up.Name)
}

// Commit gives the content its name on the remote, and records the file as synced once the remote is seen to hold it.
func (s Sender) Commit(ctx context.Context, up *Upload) (state.Record, error) {
	defer up.Release()
	if err := s.Capture(up); err != nil {
		return state.Record{}, err
	}
	if !up.IntentSaved {
		if err := s.Baseline.Save(up.Intent()); err != nil {
			return state.Record{}, err
		}
	}

	stored, err := s.store(ctx, up)
	if err != nil {
		return state.Record{}, err
	}
	record := state.AgreedRecord(up.File, stored.Version, up.Sum, s.Now().UnixNano())
	record.RecheckLocal = record.RecheckLocal || up.openForWriting
	// A server that dates a file by its upload always makes it look recent. Nobody saves a large file of the same size over
	// it within that tick, and to rule that out would double the traffic.
	record.RecheckRemote = record.RecheckRemote && stored.Size <= state.MaxBlindRecheck
	s.noteSentAttributes(up, stored, &record)
	return record, s.Baseline.Save(record)
}

func (s Sender) store(ctx context.Context, up *Upload) (state.RemoteFile, error) {
	if up.Staged != nil {
		stored, err := s.Remote.CommitUpload(ctx, *up.Staged, up.Name, up.Replacing)
		if err == nil {
			up.Staged = nil
			s.Changes.PutFile(up.item.Path, &stored)
		}
		return stored, err
	}

	content, err := s.content(up)
	if err != nil {
		return state.RemoteFile{}, err
	}
	stored, err := s.Remote.Replace(ctx, up.Name, content, up.Replacing)
	if err != nil {
		return state.RemoteFile{}, err
	}
	s.Changes.PutFile(up.item.Path, &stored)

	intact, err := s.arrivedIntact(ctx, stored, up)
	if err == nil && !intact {
		err = s.keepUnsent(ctx, up, stored)
	}
	return stored, err
}

func (s Sender) content(up *Upload) (state.Upload, error) {
	content := &captureReader{captured: up.captured, progress: s.Progress}
	if _, err := content.Seek(0, io.SeekStart); err != nil {
		return state.Upload{}, err
	}
	return state.Upload{
		Content:  content,
		For:      up.Name,
		Size:     up.File.Size,
		Modified: time.Unix(0, up.File.ModTime),
		Mode:     s.modeToSend(up),
	}, nil
}

// arrivedIntact compares what the remote stored with what was sent, by checksum where there is one. With none, the
// size must do for now, and the content is compared before the file is ever evicted.
func (s Sender) arrivedIntact(ctx context.Context, stored state.RemoteFile, up *Upload) (bool, error) {
	if stored.Size != up.File.Size {
		return false, nil
	}
	if stored.Hash == "" {
		return true, nil
	}
	content, err := up.captured.open()
	if err != nil {
		return false, err
	}
	return s.Remote.Matches(ctx, stored, content, false)
}

// keepUnsent handles a server that stored something else than it was sent, as SharePoint does with Office files. What
// it holds becomes the baseline, which leaves the local file an unsent edit that cannot be evicted. It always returns
// an error.
func (s Sender) keepUnsent(ctx context.Context, up *Upload, stored state.RemoteFile) error {
	storedSum, err := s.Verifier.DigestRemote(ctx, stored.Path)
	if err != nil {
		return err
	}
	err = s.Baseline.Save(state.Record{
		Path:   up.item.Path,
		State:  state.Present,
		Sum:    storedSum,
		Local:  state.Stamp{Size: stored.Size},
		Remote: stored.Version,
		Mode:   up.File.Mode,
	})
	if err != nil {
		return err
	}
	return AlteredError(stored)
}

// AlteredError is for an upload that the remote has changed, as some services do to documents.
func AlteredError(stored state.RemoteFile) error {
	return fmt.Errorf("the remote stored different content (%d bytes) than was sent; the local file stays unsent", stored.Size)
}

// modeToSend is the item's, given what the remote said of the version that is being replaced.
func (s Sender) modeToSend(up *Upload) fs.FileMode {
	var before plan.RemoteAttributes
	if it := up.item; it.Remote != nil {
		// That version may be the edit of a program that writes no log, which is no reason to drop the logged mode.
		logged := plan.LikelyAttributes(s.AttributeTable(), it.Remote, it.RemoteSum, &s.Snapshot.Listing)
		before = plan.NewRemoteAttributes(it.Remote, s.Remote.Traits(), logged)
	}
	return plan.ModeToSend(up.item, up.File, before)
}

// noteSentAttributes has a record say which of an upload's attributes the remote did not take with the content.
func (s Sender) noteSentAttributes(up *Upload, stored state.RemoteFile, record *state.Record) {
	if state.IsLink(up.File.Mode) {
		return
	}
	sent := state.Attributes{Mode: s.modeToSend(up), ModTime: up.File.ModTime}
	logged := plan.LikelyAttributes(s.AttributeTable(), &stored, up.Sum, &s.Snapshot.Listing)
	shown := plan.NewRemoteAttributes(&stored, s.Remote.Traits(), logged)

	record.Unsent = shown.Lacking(sent)
	if sent.Mode == 0 && up.item.Remote != nil {
		record.Unsent.ModTime = sent.ModTime // See modeIsAccidental.
	}
	hasDateInMetadata := s.Remote.Traits().ListsUploadTimes && logged.ModTime == 0
	if hasDateInMetadata || !state.CarriesDate(up.item.Path) {
		record.Unsent.ModTime = 0
	}
	// Other machines that hold the file heed only an entry for this very version.
	if logged.Mode != 0 && logged != plan.AttributesOf(s.AttributeTable(), s.Snapshot.Traits, &stored, up.Sum).Logged {
		record.Unsent.Mode = sent.Mode
	}

	// If the mode that was sent is not the local one, it then counts as a change on the remote.
	record.Seen = state.Attributes{Mode: cmp.Or(up.File.Mode, sent.Mode) &^ plan.WorldWritable, ModTime: shown.ModTime}
}
