package apply

import (
	"context"
	"crypto/rand"
	"slices"
	"strings"
	"time"

	"hoard/internal/tree"
	"hoard/sync/apply/transfer"
	"hoard/sync/attributes"
	"hoard/sync/state"
)

const (
	// maxSegments is how many a new machine may have to download. Merging costs an upload of the whole log, so it is done only
	// now and then.
	maxSegments = 32
	// entryLife is how long an entry outlasts its file. It is the trash's default, so that a restored file finds its own.
	entryLife = 30 * 24 * time.Hour
)

// appendToLog writes one segment. If there are many, that one takes the place of all that this machine has read.
func (w *logWriter) appendToLog(ctx context.Context, entries []attributes.Entry) error {
	if len(entries) == 0 {
		return nil
	}
	// The names come first, so that the table holds at least those.
	read, err := w.log.Names()
	if err != nil {
		return err
	}
	table, err := w.log.Table()
	if err != nil {
		return err
	}

	for i := range entries {
		entries[i].Sequence = table.NextSequence()
		entries[i].Written = w.Now().Unix()
	}
	merges := len(read) >= maxSegments
	if merges {
		all := attributes.NewTable(slices.AppendSeq(entries, table.Entries()))
		entries = slices.DeleteFunc(slices.Collect(all.Entries()), w.newExpiryTest())
	}
	if err := w.writeSegment(ctx, rand.Text(), attributes.Encode(entries)); err != nil {
		return err
	}
	if !merges {
		return nil
	}

	for _, name := range read {
		// One that stays is merged again next time.
		_ = w.Remote.Remove(ctx, tree.Join(state.AttributeFolder, name))
		_ = w.log.Remove(name)
	}
	return nil
}

// newExpiryTest returns whether an entry is old, and can belong to no file on the remote, even a moved one.
func (w *logWriter) newExpiryTest() func(attributes.Entry) bool {
	sizes := map[int64]bool{}
	for i := range w.Snapshot.Listing.Files {
		sizes[w.Snapshot.Listing.Files[i].Size] = true
	}
	return func(entry attributes.Entry) bool {
		isOld := w.Now().Sub(time.Unix(entry.Written, 0)) > entryLife
		isOutOfSight := w.Snapshot.Frozen.Covers(entry.Path)
		return isOld && !sizes[entry.Size] && w.Snapshot.Listing.FileAt(entry.Path) == nil && !isOutOfSight
	}
}

func (w *logWriter) writeSegment(ctx context.Context, name string, segment []byte) error {
	upload := state.UploadOf(segment, w.Now())
	stored, err := w.Remote.Put(ctx, tree.Join(state.AttributeFolder, name), upload)
	if err != nil {
		return err
	}
	if stored.Size != upload.Size {
		return transfer.AlteredError(stored)
	}
	return w.log.Write(name, segment)
}

// keepUnsentSegment stores entries that appendToLog has numbered and could not write. They count on this machine at once.
func (w *logWriter) keepUnsentSegment(entries []attributes.Entry) error {
	return w.log.Write(rand.Text()+state.UnsentSuffix, attributes.Encode(entries))
}

// sendUnsentSegments writes those that earlier runs have kept.
func (w *logWriter) sendUnsentSegments(ctx context.Context) error {
	kept, err := w.log.Names()
	if err != nil {
		return err
	}
	for _, keptAs := range kept {
		name, isUnsent := strings.CutSuffix(keptAs, state.UnsentSuffix)
		if !isUnsent {
			continue
		}
		segment, err := w.log.Read(keptAs)
		if err != nil {
			return err
		}
		if err := w.writeSegment(ctx, name, segment); err != nil {
			return err
		}
		if err := w.log.Remove(keptAs); err != nil {
			return err
		}
	}
	return nil
}
