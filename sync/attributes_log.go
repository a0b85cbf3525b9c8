package sync

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"

	"hoard/internal/attributes"
	"hoard/internal/tree"
)

// attributeFolder holds the segments of the log on the remote.
const attributeFolder = tree.Reserved + "/attributes"

const (
	// maxSegments is how many a new machine may have to download. Merging costs an upload of the whole log, so it is done
	// only now and then. The value is a judgement.
	maxSegments = 32
	// entryLife is how long an entry outlasts its file. It is the trash's default, so that a restored file finds its own.
	entryLife = 30 * 24 * time.Hour
)

// unsentSuffix ends the name of a segment that only this machine's copy of the log has.
const unsentSuffix = ".unsent"

// segmentName is the shape of the names that rand.Text gives.
var segmentName = regexp.MustCompile(`^[A-Z2-7]{1,64}$`)

// readLog brings this machine's copy of the log up to date. It takes one listing, and a download for each new segment.
func (e env) readLog(ctx context.Context) error {
	if e.attributeLog == nil {
		return nil
	}

	// If a segment has gone since it was listed, another machine has merged it into one that a second listing shows.
	err := e.fetchSegments(ctx)
	if errors.Is(err, ErrAbsent) {
		err = e.fetchSegments(ctx)
	}
	if err != nil && !isFatal(err) {
		e.reporter.notice(attributeFolder, "could not be read, so files may lack their modes and dates: "+err.Error())
		return nil
	}
	return err
}

func (e env) fetchSegments(ctx context.Context) error {
	listing, err := e.remote.List(ctx, attributeFolder)
	if err != nil && !errors.Is(err, ErrAbsent) {
		return err
	}
	copied, err := e.attributeLog.Names()
	if err != nil {
		return err
	}

	var listed []string
	for _, file := range listing.Files {
		if name := tree.Rebase(file.Path, attributeFolder, ""); segmentName.MatchString(name) {
			listed = append(listed, name)
		}
	}
	added := slices.DeleteFunc(slices.Clone(listed), func(name string) bool { return slices.Contains(copied, name) })
	err = e.parallel(ctx, len(added), func(ctx context.Context, i int) error { return e.fetchSegment(ctx, added[i]) })
	if err != nil {
		return err
	}

	for _, name := range copied {
		if !slices.Contains(listed, name) && !strings.HasSuffix(name, unsentSuffix) {
			_ = e.attributeLog.Remove(name) // Its entries are old, and lose to any newer ones.
		}
	}
	return nil
}

// fetchSegment skips one that cannot be decoded. It may still be arriving, or be of a later release.
func (e env) fetchSegment(ctx context.Context, name string) error {
	download, err := e.remote.Open(ctx, tree.Join(attributeFolder, name), 0)
	if err != nil {
		return err
	}
	defer download.Close()

	segment, err := io.ReadAll(io.LimitReader(download, attributes.MaxSegmentSize))
	if err != nil {
		return err
	}
	if _, err := attributes.Decode(segment); err != nil {
		return nil // The next run tries it again.
	}
	return e.attributeLog.Write(name, segment)
}

// appendToLog writes one segment. If there are many, that one takes the place of all that this machine has read.
func (x *executor) appendToLog(ctx context.Context, entries []attributes.Entry) error {
	if len(entries) == 0 || x.attributeLog == nil {
		return nil
	}
	// The names come first, so that the table holds at least those.
	read, err := x.attributeLog.Names()
	if err != nil {
		return err
	}
	table, err := x.attributeLog.Table()
	if err != nil {
		return err
	}

	for i := range entries {
		entries[i].Sequence = table.NextSequence()
		entries[i].Written = x.now().Unix()
	}
	merges := len(read) >= maxSegments && x.guardedRemote != nil
	if merges {
		all := attributes.NewTable(slices.AppendSeq(entries, table.Entries()))
		entries = slices.DeleteFunc(slices.Collect(all.Entries()), x.newExpiryTest())
	}
	if err := x.writeSegment(ctx, rand.Text(), attributes.Encode(entries)); err != nil {
		return err
	}
	if !merges {
		return nil
	}

	for _, name := range read {
		// One that stays is merged again next time.
		_ = x.guardedRemote.Remove(ctx, tree.Join(attributeFolder, name))
		_ = x.attributeLog.Remove(name)
	}
	return nil
}

// newExpiryTest returns whether an entry is old, and can belong to no file on the remote, even a moved one.
func (x *executor) newExpiryTest() func(attributes.Entry) bool {
	sizes := map[int64]bool{}
	for i := range x.view.Listing.Files {
		sizes[x.view.Listing.Files[i].Size] = true
	}
	return func(entry attributes.Entry) bool {
		isOld := x.now().Sub(time.Unix(entry.Written, 0)) > entryLife
		isOutOfSight := x.view.frozen.Covers(entry.Path)
		return isOld && !sizes[entry.Size] && x.view.Listing.file(entry.Path) == nil && !isOutOfSight
	}
}

func (x *executor) writeSegment(ctx context.Context, name string, segment []byte) error {
	upload := Upload{Content: bytes.NewReader(segment), Size: int64(len(segment)), Modified: x.now()}
	stored, err := x.remote.Put(ctx, tree.Join(attributeFolder, name), upload)
	if err != nil {
		return err
	}
	if stored.Size != upload.Size {
		return alteredError(stored)
	}
	return x.attributeLog.Write(name, segment)
}

// keepUnsentSegment stores entries that appendToLog has numbered and could not write. They count on this machine at once.
func (x *executor) keepUnsentSegment(entries []attributes.Entry) error {
	return x.attributeLog.Write(rand.Text()+unsentSuffix, attributes.Encode(entries))
}

// sendUnsentSegments writes those that earlier runs have kept.
func (x *executor) sendUnsentSegments(ctx context.Context) error {
	if x.attributeLog == nil {
		return nil
	}
	kept, err := x.attributeLog.Names()
	if err != nil {
		return err
	}
	for _, keptAs := range kept {
		name, isUnsent := strings.CutSuffix(keptAs, unsentSuffix)
		if !isUnsent {
			continue
		}
		segment, err := x.attributeLog.Read(keptAs)
		if err != nil {
			return err
		}
		if err := x.writeSegment(ctx, name, segment); err != nil {
			return err
		}
		if err := x.attributeLog.Remove(keptAs); err != nil {
			return err
		}
	}
	return nil
}
