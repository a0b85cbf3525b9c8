package sync

import (
	"context"
	"errors"

	"hoard/internal/tree"
)

// The planner compares digests, never times. The functions here fill in the digests of a view's
// items. Reading is slow, so a file is read only if its content could equal another's: a digest that
// is left unknown counts as different from every other.

// identifyLocalContent finds the content of each local file that could be unchanged, or renamed.
func (o observer) identifyLocalContent(ctx context.Context, v *view) error {
	vanishedSizes := map[int64]bool{}
	for i := range v.items {
		it := &v.items[i]
		if it.local == nil && it.hasBaseline() {
			vanishedSizes[it.record.Local.Size] = true
		}
	}

	var toRead []*item
	for i := range v.items {
		it := &v.items[i]
		if it.local == nil || v.frozen.Covers(it.path) {
			continue
		}
		if it.localStampUnchanged() && !it.record.RecheckLocal && !o.verifyAll {
			it.localSum = it.record.Sum
			continue
		}
		mayBeUnchanged := it.hasBaseline() && it.local.Size == it.record.Local.Size
		mayBeRenamed := vanishedSizes[it.local.Size]
		mayEqualRemote := o.remote != nil && it.sizesMatch()
		wasInTransfer := it.uploadUnconfirmed() || it.record != nil && it.record.Receiving.known()
		if mayBeUnchanged || mayBeRenamed || mayEqualRemote || wasInTransfer {
			toRead = append(toRead, it)
		}
	}

	return o.identifyEach(ctx, v, toRead, func(it *item) error {
		it.openForWriting = o.isOpenForWriting(it.path)
		sum, current, err := o.verifier.digestLocal(it.path)
		if err != nil {
			return err
		}
		// The file may have changed since the scan. Its digest belongs with the stamp that it had
		// while it was read.
		it.localSum = sum
		*it.local = current

		if it.record != nil && it.record.Receiving == sum {
			// A run installed this content, and stopped before it could record that.
			it.reviseBaseline(sum)
			it.record.Receiving = sum
		}
		return nil
	})
}

// identifyForReconcile finds out all that a reconcile needs to know of the remote's content.
func (o observer) identifyForReconcile(ctx context.Context, v *view) error {
	items := make([]*item, len(v.items))
	for i := range v.items {
		items[i] = &v.items[i]
	}
	if err := o.identifyRemoteContent(ctx, v, items); err != nil {
		return err
	}
	if err := o.identifyRenameTargets(ctx, v); err != nil {
		return err
	}
	return o.findYieldingSides(ctx, v, v.unitsThatMayYield())
}

// identifyForFetch does the same for those of the paths that are here, and for their units.
func (o observer) identifyForFetch(ctx context.Context, v *view, paths []string) error {
	var items []*item
	var units []*unit
	seen := map[*unit]bool{}
	for _, path := range paths {
		u := v.unitOf(path)
		it := v.item(path)
		switch {
		case u == nil && it != nil && it.local != nil:
			items = append(items, it)
		case u != nil && !seen[u]:
			seen[u] = true
			if u.isLocal() && u.isRemote() {
				units = append(units, u)
				items = append(items, u.members...)
			}
		}
	}
	if err := o.identifyRemoteContent(ctx, v, items); err != nil {
		return err
	}
	return o.findYieldingSides(ctx, v, units)
}

// identifyRemoteContent finds the content of each item's remote file that could be unchanged, or equal to the local
// one.
func (o observer) identifyRemoteContent(ctx context.Context, v *view, items []*item) error {
	var toRead []*item
	for _, it := range items {
		if it.remote == nil || it.remoteSum.known() || v.frozen.Covers(it.path) {
			continue
		}
		switch {
		case it.hasBaseline() && it.remote.provesEqual(it.record.Remote):
			it.remoteSum = it.record.Sum
		case it.hasBaseline() && it.record.Sum == unseenContent && it.remote.looksLike(it.record.Remote):
			it.remoteSum = unseenContent
		case it.uploadUnconfirmed():
			// It may hold the old content, the new, or a part of the new, and times cannot say which.
			toRead = append(toRead, it)
		case it.hasBaseline() && it.remoteVersion() == it.record.Remote && !it.record.RecheckRemote && !o.verifyAll:
			it.remoteSum = it.record.Sum
		case it.hasBaseline() && it.remote.Size == it.record.Remote.Size, it.sizesMatch():
			toRead = append(toRead, it)
		}
	}

	return o.identifyEach(ctx, v, toRead, func(it *item) error {
		return o.identifyRemoteFile(ctx, it)
	})
}

// identifyEach calls identify for the items in parallel. A path that cannot be read is frozen and
// reported, because content that is unknown must not be taken for content that has changed.
func (o observer) identifyEach(ctx context.Context, v *view, items []*item, identify func(*item) error) error {
	failures := make([]error, len(items))
	err := o.parallel(ctx, len(items), func(_ context.Context, i int) error {
		failures[i] = identify(items[i])
		return onlyIfFatal(failures[i])
	})
	if err != nil {
		return err
	}
	for i, failure := range failures {
		if failure != nil {
			v.freezeUnknown(items[i].path)
			o.reporter.fail(items[i].path, failure)
		}
	}
	return nil
}

func (o observer) identifyRemoteFile(ctx context.Context, it *item) error {
	// A checksum that matches the local file saves a download.
	if it.localSum.known() && it.sizesMatch() {
		same, err := o.verifier.matchesChecksum(ctx, *it.local, *it.remote)
		switch {
		case errors.Is(err, errors.ErrUnsupported):
			// The remote has no checksum, so only its bytes can tell.
		case err != nil:
			return err
		case same:
			it.remoteSum = it.localSum
			return nil
		}
	}

	sum, err := o.verifier.digestRemote(ctx, it.remote.name())
	if err != nil {
		return err
	}
	it.remoteSum = sum
	if it.uploadUnconfirmed() {
		return o.judgeUnconfirmedUpload(it)
	}
	return nil
}

// judgeUnconfirmedUpload works out what became of an upload whose end was never recorded.
func (o observer) judgeUnconfirmedUpload(it *item) error {
	if it.remoteSum == it.record.Sending {
		// It arrived, so the two sides last agreed on that content. The local stamp of the time is
		// not known, and an empty one makes later runs read the file.
		*it.record = Record{
			Path:    it.path,
			State:   Present,
			Sum:     it.remoteSum,
			Local:   Stamp{Size: it.remote.Size},
			Remote:  it.remote.Version,
			Mode:    it.record.Mode,
			Sending: it.record.Sending,
		}
		return nil
	}

	isShorter := it.local != nil && it.remote.Size < it.local.Size
	if !o.remote.Traits().TearsUploads || !isShorter || it.remoteUnchanged() {
		return nil
	}
	torn, err := o.verifier.localStartsWith(it.path, it.remote.Size, it.remoteSum)
	it.remoteTorn = torn
	return err
}

// identifyRenameTargets finds the content of the new remote files that look like hoarded files
// which the remote has lost. The planner pairs them up as renames.
func (o observer) identifyRenameTargets(ctx context.Context, v *view) error {
	v.renameTargets = map[string]Digest{}
	lost := findLostFiles(v)
	if lost.isEmpty() {
		return nil
	}

	var toRead []*item
	for i := range v.Listing.Files {
		file := &v.Listing.Files[i]
		if !v.isNewOnRemote(*file) || v.isHeld(file.Path) || v.frozen.Covers(file.Path) {
			continue
		}
		if o.cache.renamedTo.Covers(file.Path) {
			// This machine gave it that name, so it can only be a copy of a lost file.
			continue
		}
		if sum, ok := lost.byChecksum[file.Hash]; ok {
			v.renameTargets[file.Path] = sum
		} else if lost.resembles(file) {
			toRead = append(toRead, &item{path: file.Path, remote: file})
		}
	}

	err := o.identifyEach(ctx, v, toRead, func(it *item) error {
		sum, err := o.verifier.digestRemote(ctx, it.remote.name())
		if err == nil {
			it.remoteSum = sum
		}
		return err
	})
	for _, it := range toRead {
		if it.remoteSum.known() {
			v.renameTargets[it.path] = it.remoteSum
		}
	}
	return err
}

// lostFiles describes the hoarded files that are gone from their paths on the remote.
type lostFiles struct {
	byChecksum map[string]Digest

	// Without a checksum, a file is worth reading if it shares its size with a lost one, and its time
	// or its name as well. Most renames keep the time, and a move to another folder keeps the name.
	bySizeAndTime map[sizeAndTime]bool
	bySizeAndName map[sizeAndName]bool
}

type sizeAndTime struct {
	size    int64
	modTime int64
}

type sizeAndName struct {
	size int64
	name string
}

func findLostFiles(v *view) lostFiles {
	lost := lostFiles{
		byChecksum:    map[string]Digest{},
		bySizeAndTime: map[sizeAndTime]bool{},
		bySizeAndName: map[sizeAndName]bool{},
	}
	for i := range v.items {
		it := &v.items[i]
		if it.remote != nil || it.local == nil || !it.hasBaseline() {
			continue
		}
		old := it.record.Remote
		switch {
		case old.Size == 0:
			// All empty files are alike, so they are no evidence of a rename.
		case old.Hash != "":
			lost.byChecksum[old.Hash] = it.record.Sum
		default:
			lost.bySizeAndTime[sizeAndTime{old.Size, old.ModTime}] = true
			lost.bySizeAndName[sizeAndName{old.Size, tree.Base(it.path)}] = true
		}
	}
	return lost
}

func (l lostFiles) isEmpty() bool {
	return len(l.byChecksum) == 0 && len(l.bySizeAndTime) == 0
}

func (l lostFiles) resembles(file *RemoteFile) bool {
	return l.bySizeAndTime[sizeAndTime{file.Size, file.ModTime}] ||
		l.bySizeAndName[sizeAndName{file.Size, tree.Base(file.Path)}]
}
