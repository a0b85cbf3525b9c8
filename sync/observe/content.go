package observe

import (
	"context"
	"errors"

	"hoard/internal/parallel"
	"hoard/internal/tree"
	"hoard/sync/state"
)

// The planner compares digests, never times. The functions here fill in the digests of a snapshot's
// items. Reading is slow, so a file is read only if its content could equal another's: a digest that
// is left unknown counts as different from every other.

// identifyLocalContent finds the content of each local file that could be unchanged, or renamed.
func (o Observer) identifyLocalContent(ctx context.Context, v *state.Snapshot) error {
	vanishedSizes := map[int64]bool{}
	for i := range v.Items {
		it := &v.Items[i]
		if it.Local == nil && it.HasBaseline() {
			vanishedSizes[it.Record.Local.Size] = true
		}
	}

	var toRead []*state.Item
	for i := range v.Items {
		it := &v.Items[i]
		if it.Local == nil || v.Frozen.Covers(it.Path) {
			continue
		}
		if it.LocalStampUnchanged() && !it.Record.RecheckLocal && !o.VerifyAll {
			it.LocalSum = it.Record.Sum
			continue
		}
		mayBeUnchanged := it.HasBaseline() && it.Local.Size == it.Record.Local.Size
		mayBeRenamed := vanishedSizes[it.Local.Size]
		mayEqualRemote := o.Remote != nil && it.SizesMatch()
		wasInTransfer := it.UploadUnconfirmed() || it.Record != nil && it.Record.Receiving.IsKnown()
		if mayBeUnchanged || mayBeRenamed || mayEqualRemote || wasInTransfer {
			toRead = append(toRead, it)
		}
	}

	return o.identifyEach(ctx, v, toRead, func(it *state.Item) error {
		it.OpenForWriting = o.Local.OpenForWriting(it.Path)
		sum, current, err := o.verifier.DigestLocal(it.Path)
		if err != nil {
			return err
		}
		// The file may have changed since the scan. Its digest belongs with the stamp that it had
		// while it was read.
		it.LocalSum = sum
		*it.Local = current

		if it.Record != nil && it.Record.Receiving == sum {
			// A run installed this content, and stopped before it could record that.
			it.ReviseBaseline(sum)
			it.Record.Receiving = sum
		}
		return nil
	})
}

// IdentifyForReconcile finds out all that a reconcile needs to know of the remote's content. renamedHere has the new
// names of the queued renames that this run has made.
func (o Observer) IdentifyForReconcile(ctx context.Context, v *state.Snapshot, renamedHere tree.Set) error {
	items := make([]*state.Item, len(v.Items))
	for i := range v.Items {
		items[i] = &v.Items[i]
	}
	if err := o.identifyRemoteContent(ctx, v, items); err != nil {
		return err
	}
	if err := o.identifyRenameTargets(ctx, v, renamedHere); err != nil {
		return err
	}
	return o.findYieldingSides(ctx, v, unitsThatMayYield(v))
}

// IdentifyForFetch does the same for those of the paths that are here, and for their units.
func (o Observer) IdentifyForFetch(ctx context.Context, v *state.Snapshot, paths []string) error {
	var items []*state.Item
	var units []*state.Unit
	seen := map[*state.Unit]bool{}
	for _, path := range paths {
		u := v.UnitOf(path)
		it := v.ItemAt(path)
		switch {
		case u == nil && it != nil && it.Local != nil:
			items = append(items, it)
		case u != nil && !seen[u]:
			seen[u] = true
			if u.IsLocal() && u.IsRemote() {
				units = append(units, u)
				items = append(items, u.Members...)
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
func (o Observer) identifyRemoteContent(ctx context.Context, v *state.Snapshot, items []*state.Item) error {
	var toRead []*state.Item
	for _, it := range items {
		if it.Remote == nil || it.RemoteSum.IsKnown() || v.Frozen.Covers(it.Path) {
			continue
		}
		switch {
		case it.HasBaseline() && it.Remote.ProvesEqual(it.Record.Remote):
			it.RemoteSum = it.Record.Sum
		case it.HasBaseline() && it.Record.Sum == state.UnseenContent && it.Remote.IsStill(it.Record.Remote):
			it.RemoteSum = state.UnseenContent
		case it.UploadUnconfirmed():
			// It may hold the old content, the new, or a part of the new, and times cannot say which.
			toRead = append(toRead, it)
		case it.HasBaseline() && it.RemoteVersion() == it.Record.Remote && !it.Record.RecheckRemote && !o.VerifyAll:
			it.RemoteSum = it.Record.Sum
		case it.HasBaseline() && it.Remote.Size == it.Record.Remote.Size, it.SizesMatch():
			toRead = append(toRead, it)
		}
	}

	return o.identifyEach(ctx, v, toRead, func(it *state.Item) error {
		return o.identifyRemoteFile(ctx, it)
	})
}

// identifyEach calls identify for the items in parallel. A path that cannot be read is frozen and
// reported, because content that is unknown must not be taken for content that has changed.
func (o Observer) identifyEach(ctx context.Context, v *state.Snapshot, items []*state.Item, identify func(*state.Item) error) error {
	failures := make([]error, len(items))
	err := parallel.Each(ctx, o.Workers, len(items), func(_ context.Context, i int) error {
		failures[i] = identify(items[i])
		return state.OnlyIfFatal(failures[i])
	})
	if err != nil {
		return err
	}
	for i, failure := range failures {
		if failure != nil {
			v.FreezeUnknown(items[i].Path)
			o.Reporter.Fail(items[i].Path, failure)
		}
	}
	return nil
}

func (o Observer) identifyRemoteFile(ctx context.Context, it *state.Item) error {
	// A checksum that matches the local file saves a download.
	if it.LocalSum.IsKnown() && it.SizesMatch() {
		same, err := o.verifier.MatchesChecksum(ctx, *it.Local, *it.Remote)
		switch {
		case errors.Is(err, errors.ErrUnsupported):
			// The remote has no checksum, so only its bytes can tell.
		case err != nil:
			return err
		case same:
			it.RemoteSum = it.LocalSum
			return nil
		}
	}

	sum, err := o.verifier.DigestRemote(ctx, it.Remote.RemoteName())
	if err != nil {
		return err
	}
	it.RemoteSum = sum
	if it.UploadUnconfirmed() {
		return o.judgeUnconfirmedUpload(it)
	}
	return nil
}

// judgeUnconfirmedUpload works out what became of an upload whose end was never recorded.
func (o Observer) judgeUnconfirmedUpload(it *state.Item) error {
	if it.RemoteSum == it.Record.Sending {
		// It arrived, so the two sides last agreed on that content. The local stamp of the time is
		// not known, and an empty one makes later runs read the file.
		*it.Record = state.Record{
			Path:    it.Path,
			State:   state.Present,
			Sum:     it.RemoteSum,
			Local:   state.Stamp{Size: it.Remote.Size},
			Remote:  it.Remote.Version,
			Mode:    it.Record.Mode,
			Sending: it.Record.Sending,
		}
		return nil
	}

	isShorter := it.Local != nil && it.Remote.Size < it.Local.Size
	if !o.Remote.Traits().TearsUploads || !isShorter || it.RemoteUnchanged() {
		return nil
	}
	torn, err := o.verifier.LocalStartsWith(it.Path, it.Remote.Size, it.RemoteSum)
	it.RemoteTorn = torn
	return err
}

// identifyRenameTargets finds the content of the new remote files that look like hoarded files
// which the remote has lost. The planner pairs them up as renames.
func (o Observer) identifyRenameTargets(ctx context.Context, v *state.Snapshot, renamedHere tree.Set) error {
	v.RenameTargets = map[string]state.Digest{}
	lost := findLostFiles(v)
	if lost.isEmpty() {
		return nil
	}

	var toRead []*state.Item
	for i := range v.Listing.Files {
		file := &v.Listing.Files[i]
		if !v.IsNewOnRemote(*file) || v.BelongsHere(file.Path) || v.Frozen.Covers(file.Path) {
			continue
		}
		if renamedHere.Covers(file.Path) {
			// This machine gave it that name, so it can only be a copy of a lost file.
			continue
		}
		if sum, ok := lost.byChecksum[file.Hash]; ok {
			v.RenameTargets[file.Path] = sum
		} else if lost.resembles(file) {
			toRead = append(toRead, &state.Item{Path: file.Path, Remote: file})
		}
	}

	err := o.identifyEach(ctx, v, toRead, func(it *state.Item) error {
		sum, err := o.verifier.DigestRemote(ctx, it.Remote.RemoteName())
		if err == nil {
			it.RemoteSum = sum
		}
		return err
	})
	for _, it := range toRead {
		if it.RemoteSum.IsKnown() {
			v.RenameTargets[it.Path] = it.RemoteSum
		}
	}
	return err
}

// lostFiles describes the hoarded files that are gone from their paths on the remote.
type lostFiles struct {
	byChecksum map[string]state.Digest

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

func findLostFiles(v *state.Snapshot) lostFiles {
	lost := lostFiles{
		byChecksum:    map[string]state.Digest{},
		bySizeAndTime: map[sizeAndTime]bool{},
		bySizeAndName: map[sizeAndName]bool{},
	}
	for i := range v.Items {
		it := &v.Items[i]
		if it.Remote != nil || it.Local == nil || !it.HasBaseline() {
			continue
		}
		old := it.Record.Remote
		switch {
		case old.Size == 0:
			// All empty files are alike, so they are no evidence of a rename.
		case old.Hash != "":
			lost.byChecksum[old.Hash] = it.Record.Sum
		default:
			lost.bySizeAndTime[sizeAndTime{old.Size, old.ModTime}] = true
			lost.bySizeAndName[sizeAndName{old.Size, tree.Base(it.Path)}] = true
		}
	}
	return lost
}

func (l lostFiles) isEmpty() bool {
	return len(l.byChecksum) == 0 && len(l.bySizeAndTime) == 0
}

func (l lostFiles) resembles(file *state.RemoteFile) bool {
	return l.bySizeAndTime[sizeAndTime{file.Size, file.ModTime}] ||
		l.bySizeAndName[sizeAndName{file.Size, tree.Base(file.Path)}]
}
