package apply

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"time"

	"hoard/internal/tree"
	"hoard/sync/apply/transfer"
	"hoard/sync/apply/worker"
	"hoard/sync/plan"
	"hoard/sync/state"
)

// commitGrace is how long a unit's last steps may go on after the run is told to stop. They are renames and
// deletes, so this is nearly always enough to leave the unit whole.
const commitGrace = 10 * time.Second

// unitSender makes the remote hold the local version of one unit. It uploads first, out of sight where the remote
// allows, and then makes all the changes together under a cordon.
type unitSender struct {
	worker.Env
	cordons cordons
	units   unitChecker
	folders folderChanger
	deleter deleter
	unit    *state.Unit
	steps   plan.UnitSteps
	sender  transfer.Sender

	uploads map[string]*transfer.Upload // by path
	results recordList

	change      string // ties the cordon to the manifest of the version that is replaced
	cordonIsNew bool   // this run put the cordon there
	committing  bool   // the remote may no longer hold its old version whole
}

// sendUnit takes the steps that change one unit on the remote, and reports them.
func (x *Executor) sendUnit(ctx context.Context, batch plan.UnitBatch) error {
	s := &unitSender{
		Env:     x.Env,
		cordons: x.cordons(),
		units:   x.units(),
		folders: x.folders(),
		deleter: x.deleter(),
		unit:    batch.Unit,
		steps:   plan.OrderUnitSteps(batch.Unit, batch.Steps),
		sender:  x.sender(),
		uploads: map[string]*transfer.Upload{},
	}
	defer s.releaseUploads(ctx)
	if batch.Unit.IsRemote() {
		s.change = rand.Text()
	}

	err := s.send(ctx)
	if err != nil && s.cordonIsNew && !s.committing {
		// If this fails too, the next run takes the cordon away.
		err = errors.Join(err, state.OnlyIfFatal(s.cordons.remove(ctx, s.unit.Name)))
	}
	return concludeUnit(x.Env, batch.Unit, err)
}

func (s *unitSender) send(ctx context.Context) error {
	u := s.unit
	if u.IsFolder {
		if err := s.units.confirmLocalUnit(ctx, u); err != nil {
			return err
		}
	}

	// A folder that is new to the remote replaces nothing. It is sent in plain sight under its cordon, so that
	// a large one can go on from where a run stopped.
	inPlainSight := u.IsFolder && !u.IsRemote()
	if inPlainSight {
		if err := s.cordon(ctx); err != nil {
			return err
		}
		s.committing = true
	}
	if err := s.runRank(ctx, s.steps[plan.AddObjects], s.sendObject); err != nil {
		return err
	}
	s.steps[plan.AddObjects] = nil

	if err := s.prepareUploads(ctx, inPlainSight); err != nil {
		return err
	}
	if err := s.cordon(ctx); err != nil {
		return err
	}
	if err := s.confirmRemoteSide(ctx); err != nil {
		return err
	}
	if err := s.commit(ctx); err != nil {
		return err
	}
	return s.units.rememberUnit(u, s.results.all())
}

func (s *unitSender) cordon(ctx context.Context) error {
	isNew, err := s.cordons.put(ctx, s.unit.Name, s.change)
	s.cordonIsNew = s.cordonIsNew || isNew
	return err
}

func (s *unitSender) sendObject(ctx context.Context, step plan.Step) error {
	up := s.sender.NewUpload(step.Item)
	defer up.Release()
	if err := s.sender.ConfirmReplaceable(ctx, up); err != nil {
		return err
	}
	return s.commitUpload(ctx, up)
}

// prepareUploads gets the content of every other upload ready. A folder's files must be as they were scanned. A
// database is often being written, so any moment will do as long as all its files are from that one.
func (s *unitSender) prepareUploads(ctx context.Context, inPlainSight bool) error {
	transfers := s.steps.Transfers()
	for _, step := range transfers {
		up := s.sender.NewUpload(step.Item)
		up.MustBeAsScanned = s.unit.IsFolder
		s.uploads[step.Path] = up
	}
	if !s.unit.IsFolder {
		if err := s.captureDatabase(ctx, transfers); err != nil {
			return err
		}
	}
	if inPlainSight {
		return nil
	}
	return forEach(ctx, s.Env, transfers, func(ctx context.Context, step plan.Step) error {
		return s.sender.Stage(ctx, s.uploads[step.Path])
	})
}

func (s *unitSender) captureDatabase(ctx context.Context, transfers []plan.Step) error {
	for _, step := range transfers {
		up := s.uploads[step.Path]
		if err := s.sender.Capture(up); err != nil {
			return err
		}
		*step.Item.Local = up.File
	}
	return s.units.confirmLocalUnit(ctx, s.unit)
}

// confirmRemoteSide makes every check of the remote before the first change to it.
func (s *unitSender) confirmRemoteSide(ctx context.Context) error {
	if err := s.units.confirmRemoteUnit(ctx, s.unit); err != nil {
		return err
	}
	return forEach(ctx, s.Env, s.steps.Files(), func(ctx context.Context, step plan.Step) error {
		if step.Op == state.DeleteRemote {
			return s.deleter.confirmRemoteDelete(ctx, step.Item)
		}
		return s.sender.ConfirmReplaceable(ctx, s.uploads[step.Path])
	})
}

func (s *unitSender) commit(ctx context.Context) error {
	if err := s.saveIntents(ctx); err != nil {
		return err
	}
	if s.hasOnlyQuickStepsLeft() {
		var cancel context.CancelFunc
		ctx, cancel = withGrace(ctx, commitGrace)
		defer cancel()
	}

	s.committing = true
	for _, step := range s.steps.OutdatedJournals(s.unit) {
		up := s.uploads[step.Path]
		if _, err := s.Verifier.ConfirmRemote(ctx, up.Name, step.Item.RemoteVersion(), step.Item.RemoteSum); err != nil {
			return err
		}
		if err := s.Remote.Trash(ctx, up.Name); err != nil {
			return err
		}
		up.Replacing = nil
	}
	for _, steps := range s.steps {
		if err := s.runRank(ctx, steps, s.commitStep); err != nil {
			return err
		}
	}
	return s.cordons.remove(ctx, s.unit.Name)
}

// saveIntents stores what a run would need after a crash, and what a restore needs of the old version.
func (s *unitSender) saveIntents(ctx context.Context) error {
	var intents []state.Record
	replacesSomething := false
	for _, step := range s.steps.Files() {
		replacesSomething = replacesSomething || step.Item.Remote != nil
		if up, ok := s.uploads[step.Path]; ok && up.Sum.IsKnown() {
			intents = append(intents, up.Intent())
			up.IntentSaved = true
		}
	}
	if err := s.Baseline.Save(intents...); err != nil {
		return err
	}

	// Under an old cordon the remote holds a mixture, and the run that began it has listed the real version.
	if !s.cordonIsNew || !replacesSomething {
		return nil
	}
	name := s.Snapshot.Listing.NameOf(tree.ManifestOf(s.unit.Name))
	replaced := manifestOf(s.Snapshot, s.unit, state.RemoteSide)
	replaced.Change = s.change
	return s.Remote.AddToTrash(ctx, name, replaced.Encode())
}

func (s *unitSender) hasOnlyQuickStepsLeft() bool {
	return !slices.ContainsFunc(s.steps.Transfers(), func(step plan.Step) bool {
		return s.uploads[step.Path].Staged == nil
	})
}

func (s *unitSender) commitStep(ctx context.Context, step plan.Step) error {
	if step.Op == state.Send {
		return s.commitUpload(ctx, s.uploads[step.Path])
	}
	// The other checks and commits have taken time, so a file that can change gets a last look.
	remove := s.deleter.deleteRemoteFile
	if s.unit.IsObject(step.Path) {
		remove = s.deleter.trashRemoteFile
	}
	if err := remove(ctx, step.Item); err != nil {
		return err
	}
	s.results.add(step.Item.Record.AsAbsent())
	return nil
}

func (s *unitSender) commitUpload(ctx context.Context, up *transfer.Upload) error {
	record, err := s.sender.Commit(ctx, up)
	if err == nil {
		s.results.add(record)
	}
	return err
}

func (s *unitSender) releaseUploads(ctx context.Context) {
	for _, step := range s.steps.Transfers() {
		if up, ok := s.uploads[step.Path]; ok {
			up.Release()
			s.sender.Unstage(ctx, up)
		}
	}
}

// withGrace returns a context that ends some time after its parent does.
func withGrace(parent context.Context, grace time.Duration) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(parent))
	stop := context.AfterFunc(parent, func() { time.AfterFunc(grace, cancel) })
	return ctx, func() {
		stop()
		cancel()
	}
}

// runRank takes the steps of one rank and reports each that succeeds. A rank holds steps on files or on folders, never both.
func (s *unitSender) runRank(ctx context.Context, steps []plan.Step, take func(context.Context, plan.Step) error) error {
	if len(steps) > 0 && steps[0].Item == nil {
		return s.folders.runFolderSteps(ctx, steps)
	}
	return forEach(ctx, s.Env, steps, func(ctx context.Context, step plan.Step) error {
		if err := take(ctx, step); err != nil {
			return err
		}
		return s.Conclude(step, nil)
	})
}
