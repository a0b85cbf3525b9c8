package rclone

import (
	"context"

	"hoard/sync/state"
)

// maxSmallUpload is the most that is sent so quickly that a check before it is about as good as one after
// it.
const maxSmallUpload = 256 << 10

func (b *backend) Replace(
	ctx context.Context, name string, upload state.Upload, replacing *state.RemoteFile,
) (state.RemoteFile, error) {
	if !b.shouldStage(upload.Size, replacing == nil) {
		return b.updater.replaceInPlace(ctx, name, upload, replacing)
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
// but costs more requests, and makes a new file of one that may have shares and a history.
func (s *server) shouldStage(size int64, isNew bool) bool {
	isLarge := size > maxSmallUpload
	switch {
	case s.features.Move == nil:
		return false
	case s.features.PartialUploads:
		return true
	case s.profile.kind == kindWebDAV && isNew:
		return isLarge
	case s.profile.updatesWhole:
		return false
	case s.profile.kind == kindWebDAV:
		return true
	default:
		// An upload in progress may show, and a check near its end would take it for somebody's edit.
		return isLarge
	}
}

// StagesUploads is true where even a small edit is staged.
func (s *server) StagesUploads() bool {
	return s.shouldStage(0, false)
}
