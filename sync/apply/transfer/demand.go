package transfer

import (
	"cmp"
	"context"
	"slices"

	"hoard/internal/tree"
	"hoard/sync/apply/worker"
	"hoard/sync/plan"
	"hoard/sync/state"
)

// Demand is the download of one file that somebody is waiting for.
type Demand struct {
	env    worker.Env
	result Downloaded
}

// StartDemand downloads and verifies file, calling growing each time the staged copy gets longer. It
// needs no lock, and no snapshot.
func StartDemand(ctx context.Context, tools worker.Tools, file state.RemoteFile, growing func(state.Staged)) (*Demand, error) {
	record, err := tools.Store.Record(file.Path)
	if err != nil {
		return nil, err
	}
	step := plan.FetchOf(&file)
	step.Item.Record = new(record.AsAbsent())

	downloader := Downloader{Env: worker.NewEnv(tools, nil), onGrowth: growing}
	result, err := downloader.Download(ctx, step)
	if err == nil && result.isSQLite {
		err = confirmStandsAlone(ctx, downloader.Env, file)
		if err != nil {
			result.Staged.Discard()
		}
	}
	return &Demand{env: downloader.Env, result: result}, err
}

// confirmStandsAlone returns ErrChanged if a database has gained a journal on the remote since that was listed. Without
// the journal it would lack commits, or hold half of one.
func confirmStandsAlone(ctx context.Context, e worker.Env, database state.RemoteFile) error {
	for _, suffix := range tree.JournalSuffixes {
		if e.Ignore.Covers(database.Path+suffix, false) {
			continue
		}
		if err := e.Verifier.ConfirmNoRemoteFile(ctx, database.RemoteName()+suffix); err != nil {
			return err
		}
	}
	return nil
}

// NoteUnsent takes a mode or a date that the user has given the file since the download began. Install records those that
// are not zero for the next reconcile to send. The caller sets them on the staged file.
func (d *Demand) NoteUnsent(set state.Attributes) {
	unsent := &d.result.arrival.Unsent
	unsent.Mode = cmp.Or(set.Mode, unsent.Mode)
	unsent.ModTime = cmp.Or(set.ModTime, unsent.ModTime)
}

// Install puts the file at path, which must be free. key is where the baseline knows it, which
// differs from path while a rename waits to reach the remote.
func (d *Demand) Install(path, key string) error {
	env := d.env
	staged := d.result.Staged
	defer staged.Release()

	// The order is that of Fetcher.installGroup, for the same reason.
	if err := env.Local.FlushStaged([]state.Staged{staged}); err != nil {
		return err
	}
	file, err := env.Local.Install(staged, path, nil)
	if err != nil {
		return err
	}
	if err := env.Local.FlushNames([]string{path}); err != nil {
		return err
	}

	// Records go by the names from before the queued renames. One of a folder as it is now would hide such a rename, or
	// look like another.
	var records []state.Record
	if key == path && !d.mayAwaitRename(path) {
		records = env.Baseline.FolderRecords(tree.Set{}, tree.Parent(path))
	}
	file.Path = key
	records = append(records, d.result.Record(file))
	return env.Baseline.Save(records...)
}

// Discard drops a download that is not to be installed.
func (d *Demand) Discard() {
	d.result.Staged.Discard()
}

// mayAwaitRename reports whether a queued rename starts or ends at a path, or at a folder above it. It says yes if the
// queue cannot be read, since a folder that lacks a record gets one in the next reconcile.
func (d *Demand) mayAwaitRename(path string) bool {
	queue, err := d.env.Baseline.Store.Queue()
	return err != nil || slices.ContainsFunc(queue, func(step state.Queued) bool {
		return !step.IsDelete() && (tree.Within(path, step.Path) || tree.Within(path, step.To))
	})
}
