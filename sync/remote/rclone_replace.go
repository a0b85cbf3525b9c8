package remote

import (
	"context"
	"errors"

	"github.com/rclone/rclone/fs"

	"hoard/sync/state"
)

// maxSmallUpload is the most that is sent so quickly that a check before it is about as good as one after
// it. The value is a judgement.
const maxSmallUpload = 256 << 10

func (b *backend) Replace(
	ctx context.Context, name string, upload state.Upload, replacing *state.RemoteFile,
) (state.RemoteFile, error) {
	if !b.shouldStage(upload.Size, replacing == nil) {
		return b.replaceInPlace(ctx, name, upload, replacing)
	}

	staged, err := b.StageUpload(ctx, upload)
	if err != nil {
		return state.RemoteFile{}, err
	}
	stored, err := b.CommitUpload(ctx, staged, name, replacing)
	if err != nil {
		_ = b.Remove(ctx, staged.Path) // A later run sweeps up what this leaves.
	}
	return stored, err
}

// shouldStage chooses between the two ways to replace a file. Staging is safe wherever files can be moved,
// but costs more requests, and makes a new file of one that may have links and a history.
func (b *backend) shouldStage(size int64, isNew bool) bool {
	isLarge := size > maxSmallUpload
	switch {
	case b.features.Move == nil:
		return false
	case b.features.PartialUploads:
		return true
	case b.profile.kind == kindWebDAV && isNew:
		return isLarge
	case b.profile.updatesWhole:
		return false
	case b.profile.kind == kindWebDAV:
		return true
	default:
		// An upload in progress may show, and a check near its end would take it for somebody's edit.
		return isLarge
	}
}

// StagesUploads is true where even a small edit is staged.
func (b *backend) StagesUploads() bool {
	return b.shouldStage(0, false)
}

// confirmAsSeen asks the server for a file, and returns state.ErrChanged unless it is as seen, or is absent
// and seen is nil. The object is nil for an absent file.
func (b *backend) confirmAsSeen(ctx context.Context, name string, seen *state.RemoteFile) (fs.Object, error) {
	return ask(ctx, b.link, b.lookupManner(), func(ctx context.Context) (fs.Object, error) {
		return b.lookUpAsSeen(ctx, name, seen)
	})
}

// lookUpAsSeen is confirmAsSeen as one bare request. With state.ErrChanged it returns the file that is
// there, if one is.
func (b *backend) lookUpAsSeen(ctx context.Context, name string, seen *state.RemoteFile) (fs.Object, error) {
	object, err := b.findObject(ctx, name)
	switch {
	case isFolder(err):
		// WebDAV would replace the folder and all that is in it.
		return nil, state.ErrChanged
	case isNotFound(err) && seen == nil:
		return nil, nil
	case isNotFound(err):
		return nil, state.ErrChanged
	case err != nil:
		return nil, err
	case seen == nil || !isSameVersion(b.describeObject(ctx, name, object).Version, seen.Version):
		return object, state.ErrChanged
	default:
		return object, nil
	}
}

// objectAsSeen returns the object of a file that was just seen. It asks only if the cache lacks that version.
func (b *backend) objectAsSeen(ctx context.Context, name string, seen *state.RemoteFile) (fs.Object, error) {
	cached := b.objects.get(name)
	if cached != nil && isSameVersion(b.describeObject(ctx, name, cached).Version, seen.Version) {
		return cached, nil
	}

	object, err := b.confirmAsSeen(ctx, name, seen)
	if err != nil {
		return nil, err
	}
	b.objects.remember(name, object)
	return object, nil
}

// isSameVersion goes by checksums where both versions have one, and otherwise by their times.
func isSameVersion(a, b state.Version) bool {
	if a.Hash != "" && b.Hash != "" {
		return a.Size == b.Size && a.Hash == b.Hash
	}
	return a.Size == b.Size && a.ModTime == b.ModTime
}

// dropNeedlessCopy removes the copy in the trash of a file that turned out to have changed, and so was not
// replaced. After any other failure the copy stays, as the file itself may have been lost.
func (b *backend) dropNeedlessCopy(ctx context.Context, kept string, failed error) {
	if kept != "" && errors.Is(failed, state.ErrChanged) && !errors.Is(failed, errChangedAfterTry) {
		_ = b.Remove(ctx, kept) // A copy that stays expires with its batch.
	}
}
