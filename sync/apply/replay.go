package apply

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"hoard/internal/tree"
	"hoard/sync/plan"
	"hoard/sync/state"
)

var errWaiting = errors.New("waits for an earlier rename or delete that failed")

// replayer takes to the remote the steps that a tree shows: the pending ones, and the renames of whole units. It takes
// them one at a time, in order, because each may build on an earlier one. Each can be repeated after a crash.
type replayer struct {
	mover
	isRefusal      func(err error) bool // may be nil
	mayMoveLocally bool

	shown   *state.Tree[struct{}] // the remote as the steps so far have left it
	renamed []string              // the new names of the queued renames that have been made
}

func newReplayer(m mover, isRefusal func(error) bool, mayMoveLocally bool) *replayer {
	return &replayer{mover: m, isRefusal: isRefusal, mayMoveLocally: mayMoveLocally, shown: state.NewTree[struct{}](m.Snapshot.Unchanged, nil)}
}

// run lets a failed step hold up only the later ones that build on it.
func (r *replayer) run(ctx context.Context, steps []plan.Step) error {
	// A step leaves the queue as soon as it is done. However the run ends, the stored listing must show it from then on.
	defer func() {
		listing, _ := r.shown.Flatten()
		r.changes.Replayed = &listing
	}()

	var failed state.Touched
	for _, step := range steps {
		queued := cmp.Or(step.Queued, &state.Queued{Path: step.Path, To: step.To, IsFolder: true, IsFound: true})
		isVoid := !queued.IsDelete() && !queued.IsFound && !r.shown.At(queued.Path).IsListed() && !r.shown.At(queued.To).IsListed()
		outcome := errWaiting
		if !failed.Overlaps(queued) {
			outcome = r.take(ctx, *queued, step.Queued == nil)
		}
		// A delete that an edit has overtaken is dropped, and a rename to its name then sets the file aside.
		isOvertaken := step.Op == state.DeleteRemote && errors.Is(outcome, state.ErrChanged)
		if outcome != nil && !isOvertaken && !errors.Is(outcome, errGivenUp) {
			failed.Add(queued)
		}
		if isOvertaken {
			r.Reporter.Notice(step.Path, "was not deleted, because it has changed on the remote")
		}
		if isVoid && outcome == nil {
			r.Reporter.Notice(step.Path, fmt.Sprintf("was not renamed to %q, because the remote no longer has it", step.To))
			continue
		}
		if err := r.Conclude(step, outcome); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// take carries out one step, and settles its place in the queue. isByContent says that a rename was found by the files
// alone, so the local folders at its new name may be other ones.
func (r *replayer) take(ctx context.Context, step state.Queued, isByContent bool) error {
	err := r.change(ctx, step, isByContent)
	if err == nil {
		r.show(step)
	}
	switch {
	case step.IsFound, state.IsFatal(err):
		return err
	case err == nil, errors.Is(err, state.ErrNotEmpty):
		// A folder that has gained a file rightly stays.
		return r.Baseline.Dequeue(&step)
	case errors.Is(err, state.ErrChanged):
		// An edit on the remote has overtaken the step, and beats it.
		return errors.Join(r.Baseline.Dequeue(&step), err)
	default:
		return r.keepOrGiveUp(ctx, step, err)
	}
}

func (r *replayer) change(ctx context.Context, step state.Queued, isByContent bool) error {
	from, to := r.nameOf(step.Path), r.nameOf(step.To)
	var err error
	switch {
	case step.IsDelete() && step.IsFolder:
		return r.Remote.RemoveFolder(ctx, from)
	case step.IsDelete():
		return r.deleteIfAsSeen(ctx, from, step.Version)
	case step.IsFolder:
		if err = r.clearForFolder(ctx, step); err == nil {
			err = r.moveFolder(ctx, from, to)
		}
	default:
		err = r.renameFile(ctx, step)
	}
	if err != nil {
		return err
	}
	return r.moveRecords(ctx, step, isByContent)
}

func (r *replayer) renameFile(ctx context.Context, step state.Queued) error {
	source, err := r.Remote.Stat(ctx, r.nameOf(step.Path))
	if err == nil {
		err = r.clearDestination(ctx, step, source.Version)
	}
	if err == nil {
		err = r.moveIfFree(ctx, r.nameOf(step.Path), r.nameOf(step.To))
	}
	if errors.Is(err, state.ErrAbsent) {
		// An earlier run may have moved it, and died before the records followed.
		return nil
	}
	return err
}

// nameOf spells a path as the remote did when it was listed.
func (r *replayer) nameOf(path string) string {
	return r.Snapshot.Unchanged.NameOf(path)
}

// show follows a step that has been carried out.
func (r *replayer) show(step state.Queued) {
	r.shown.Apply(step)
	if step.IsDelete() {
		return
	}
	if !step.IsFound {
		r.renamed = append(r.renamed, step.To)
	}
	for entry := range r.shown.Within(step.To) {
		file := &entry.File
		name := r.nameOf(file.Path)
		if !entry.IsFile || file.RemoteName() == name {
			continue
		}
		file.Name, file.FirstSeen = name, r.Snapshot.ListedAt
		if name == file.Path {
			file.Name = ""
		}
		// The move has altered the change time. A hoarded file keeps the old one, by which it matches its record.
		if record := r.Snapshot.RecordAt(file.Path); record == nil || record.State != state.Present {
			file.ChangeTime = 0
		}
	}
}

// moveRecords makes the baseline follow a move on the remote. It goes by where the files now are, since
// some may have stayed.
func (r *replayer) moveRecords(ctx context.Context, step state.Queued, isByContent bool) error {
	records, err := r.Baseline.Store.RecordsWithin(step.Path)
	if err != nil || len(records) == 0 {
		return state.AsStoreError(err)
	}
	from, to := r.nameOf(step.Path), r.nameOf(step.To)
	arrived, err := r.remoteFilesAt(ctx, to)
	var stayed map[string]bool
	if err == nil && !r.isSameName(from, to) {
		stayed, err = r.remoteFilesAt(ctx, from)
	}
	if err != nil {
		return err
	}

	var ended, started, topFolder []state.Record
	for _, old := range records {
		relative := state.NameKey(tree.Rebase(old.Path, step.Path, ""), false)
		moved := old
		moved.Path = tree.Rebase(old.Path, step.Path, step.To)
		if old.State == state.Folder && isByContent {
			// The old folder may still be here, empty, and would then look like a rename back.
			moved.Local.Identity = state.Identity{}
		}
		switch {
		case !state.IsMovedBy(old.Path, step.Path, step.To), old.State != state.Folder && stayed[relative]:
		case old.State == state.Folder && old.Path == step.Path:
			topFolder = []state.Record{old.AsAbsent(), moved}
		case old.ArrivesWith(arrived[relative]):
			ended = append(ended, old.AsVacated())
			started = append(started, moved)
		default:
			ended = append(ended, old.AsVacated())
		}
	}
	// The folder's own record goes last, so that a run which follows a crash sees the rename again.
	return r.Baseline.Save(slices.Concat(ended, started, topFolder)...)
}

// remoteFilesAt returns the files at or below a remote name, as name keys relative to it.
func (r *replayer) remoteFilesAt(ctx context.Context, name string) (map[string]bool, error) {
	_, err := r.Remote.Stat(ctx, name)
	if !errors.Is(err, state.ErrAbsent) {
		return map[string]bool{"": true}, err
	}
	listing, err := state.ListIfThere(ctx, r.Remote, name)
	files := map[string]bool{}
	for _, file := range listing.Files {
		files[state.NameKey(tree.Rebase(file.Path, name, ""), false)] = true
	}
	return files, err
}
