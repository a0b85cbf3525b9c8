package sync

import (
	"cmp"
	"context"
	"slices"

	"hoard/internal/tree"
)

// Demand is the download of one file that somebody is waiting for.
type Demand struct {
	engine *Engine
	result downloaded
}

// recordReader is a Journal that can read one record without the rest.
type recordReader interface {
	Record(path string) (Record, error)
}

// Demand downloads and verifies file, calling growing each time the staged copy gets longer. It
// needs no lock, and no view.
func (e *Engine) Demand(ctx context.Context, file RemoteFile, growing func(Staged)) (*Demand, error) {
	action := fetchOf(&file)
	action.item.record = &Record{Mode: file.Mode}
	if journal, ok := e.Journal.(recordReader); ok {
		record, err := journal.Record(file.Path)
		if err != nil {
			return nil, err
		}
		action.item.record = new(record.absent())
	}

	downloader := downloader{env: e.env(), onGrowth: growing}
	result, err := downloader.download(ctx, action)
	if err == nil && result.isSQLite {
		err = downloader.confirmStandsAlone(ctx, file)
		if err != nil {
			result.staged.Discard()
		}
	}
	return &Demand{engine: e, result: result}, err
}

// confirmStandsAlone returns ErrChanged if a database has gained a journal on the remote since that was listed. Without
// the journal it would lack commits, or hold half of one.
func (e env) confirmStandsAlone(ctx context.Context, database RemoteFile) error {
	for _, suffix := range tree.JournalSuffixes {
		if e.isIgnored(database.Path+suffix, false) {
			continue
		}
		if err := e.verifier.confirmNoRemoteFile(ctx, database.name()+suffix); err != nil {
			return err
		}
	}
	return nil
}

// NoteUnsent takes a mode or a date that the user has given the file since the download began. Install records those that
// are not zero for the next reconcile to send. The caller sets them on the staged file.
func (d *Demand) NoteUnsent(set Attributes) {
	unsent := &d.result.arrival.unsent
	unsent.Mode = cmp.Or(set.Mode, unsent.Mode)
	unsent.ModTime = cmp.Or(set.ModTime, unsent.ModTime)
}

// Install puts the file at path, which must be free. key is where the baseline knows it, which
// differs from path while a rename waits to reach the remote.
func (d *Demand) Install(path, key string) error {
	env := d.engine.env()
	staged := d.result.staged
	defer staged.Release()

	// The order is that of fetcher.installGroup, for the same reason.
	if err := env.local.FlushStaged([]Staged{staged}); err != nil {
		return err
	}
	file, err := env.local.Install(staged, path, nil)
	if err != nil {
		return err
	}
	if err := env.local.FlushNames([]string{path}); err != nil {
		return err
	}

	// Records go by the names from before the queued renames. One of a folder as it is now would hide such a rename, or
	// look like another.
	var records []Record
	if key == path && !d.engine.mayAwaitRename(path) {
		records = env.baseline.folderRecords(tree.Set{}, tree.Parent(path))
	}
	file.Path = key
	records = append(records, d.result.record(file))
	return env.baseline.save(records...)
}

// mayAwaitRename reports whether a queued rename starts or ends at a path, or at a folder above it. It says yes if the
// queue cannot be read, since a folder that lacks a record gets one in the next reconcile.
func (e *Engine) mayAwaitRename(path string) bool {
	journal, ok := e.Journal.(QueueJournal)
	if !ok {
		return false
	}
	queue, err := journal.Queue()
	return err != nil || slices.ContainsFunc(queue, func(step Queued) bool {
		return !step.isDelete() && (tree.Within(path, step.Path) || tree.Within(path, step.To))
	})
}

// Discard drops a download that is not to be installed.
func (d *Demand) Discard() {
	d.result.staged.Discard()
}
