package rclone

import (
	"context"
	"errors"
	iofs "io/fs"
	"math"
	"reflect"
	"strconv"
	"time"

	"github.com/rclone/rclone/fs"

	"hoard/internal/tree"
	"hoard/sync/remote/driver"
	"hoard/sync/remote/governor"
	"hoard/sync/state"
)

// regularFileType is S_IFREG, which rclone's "mode" metadata includes.
const regularFileType = 0o100000

// holdsDates reports whether the backend stores the date that it is given, in its listing or in metadata.
func (s *server) holdsDates() bool {
	return s.fs.Precision() != fs.ModTimeNotSupported
}

// storableDate clamps a date to what the backend's protocol can carry. SFTP has 32 bits of seconds, and would wrap.
func (s *server) storableDate(date time.Time) time.Time {
	if s.profile.kind != kindSFTP {
		return date
	}
	earliest := time.Unix(1, 0)
	latest := time.Unix(math.MaxUint32, 0)
	switch {
	case date.Before(earliest):
		return earliest
	case date.After(latest):
		return latest
	default:
		return date
	}
}

// withModeMetadata returns the context and the metadata for an upload, so that S3 holds its mode as `rclone --metadata`
// would have it.
func (s *server) withModeMetadata(ctx context.Context, upload state.Upload) (context.Context, fs.Metadata) {
	if s.profile.bucket == nil || upload.Mode.Perm() == 0 {
		return ctx, nil
	}
	ctx, settings := fs.AddConfig(ctx)
	settings.Metadata = true
	return ctx, fs.Metadata{"mode": strconv.FormatUint(uint64(regularFileType|upload.Mode.Perm()), 8)}
}

// withAuthorsDates is for a copy or a move on the server. S3's asks the source for its date and sends that along, so it must not
// get the time of the upload, which listings go by.
func withAuthorsDates(ctx context.Context) context.Context {
	ctx, settings := fs.AddConfig(ctx)
	settings.UseServerModTime = false
	return ctx
}

// storedAttributes returns the mode and the date that the file's author gave it, as far as they come with its content. A
// bucket lists the time of the upload instead.
func (s *server) storedAttributes(ctx context.Context, object fs.Object) (iofs.FileMode, time.Time) {
	modified := object.ModTime(ctx)
	if !isKnownTime(modified) {
		modified = time.Time{}
	}

	// Crypt passes on the metadata of a bucket only when it is asked for metadata everywhere.
	stored := object
	if s.filesAreObjects() {
		stored = fs.UnWrapObject(object)
	}
	if s.profile.kind == kindSFTP {
		return sftpMode(stored), modified
	}
	if !s.listsUploadTimes() {
		return 0, modified
	}

	// Not every uploader stores these, and what the listing says then has to do.
	metadata, _ := fs.GetMetadata(ctx, stored)
	if authored, err := time.Parse(time.RFC3339Nano, metadata["mtime"]); err == nil {
		modified = tree.ClampDate(authored)
	}
	mode, _ := strconv.ParseUint(metadata["mode"], 8, 32)
	return iofs.FileMode(mode).Perm(), modified
}

// sftpMode returns the mode of a file on an SFTP server if it is executable or private, and otherwise zero. rclone reads
// modes and has no way to hand them over, nor any to set them.
func sftpMode(object fs.Object) iofs.FileMode {
	structure := reflect.Indirect(reflect.ValueOf(object))
	if structure.Kind() != reflect.Struct {
		return 0
	}
	field := structure.FieldByName("mode")
	if !field.IsValid() || field.Type() != reflect.TypeFor[iofs.FileMode]() {
		return 0
	}

	const ownerExecutes, othersRead = 0o100, 0o044
	mode := iofs.FileMode(field.Uint()).Perm()
	// A server that has no modes shows every file as open to all.
	if mode&worldWritable != 0 || mode&ownerExecutes == 0 && mode&othersRead != 0 {
		return 0
	}
	return mode
}

// SetAttributes sets the date where that takes no upload. No backend of rclone's sets a mode alone.
func (w *writer) SetAttributes(ctx context.Context, file state.RemoteFile, wanted state.Attributes) (state.RemoteFile, error) {
	// A bucket would make a new copy of the object.
	if wanted.ModTime == 0 || !w.Traits().KeepsDates {
		return file, nil
	}
	object, err := w.finder.confirmAsSeen(ctx, file.Path, &file)
	if err != nil {
		return file, err
	}

	err = w.governor.Do(ctx, governor.Lengthy, func(ctx context.Context) error {
		return object.SetModTime(ctx, w.storableDate(time.Unix(0, wanted.ModTime)))
	})
	if errors.Is(err, fs.ErrorCantSetModTime) || errors.Is(err, fs.ErrorCantSetModTimeWithoutDelete) || driver.IsRefusal(err) {
		return file, nil
	}
	if err != nil {
		return file, err
	}

	changed, err := w.reader.Stat(ctx, file.Path)
	if err == nil && (changed.Size != file.Size || changed.Hash != file.Hash && file.Hash != "") {
		return file, state.ErrChanged
	}
	return changed, err
}

// WhyNotStorable has no objection, since rclone encodes what a backend cannot take.
func (*server) WhyNotStorable(string, bool) string {
	return ""
}

// worldWritable is the permission that lets every user change a file.
const worldWritable iofs.FileMode = 0o002
