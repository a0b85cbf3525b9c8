package remote

import (
	"context"
	"errors"
	"strings"
	"time"

	"hoard/sync/remote/driver"
	"hoard/sync/state"
)

// maxMarkerSize is far more than an identity needs. It bounds what a wrong file can cost.
const maxMarkerSize = 256

// ReadMarker returns the identity of a root, or state.ErrAbsent. An empty marker counts as none,
// since an upload that was cut off can leave one.
func ReadMarker(ctx context.Context, r state.Remote) (string, error) {
	content, err := state.ReadSmallFile(ctx, r, driver.MarkerName, maxMarkerSize)
	id := strings.TrimSpace(string(content))
	if err == nil && id == "" {
		return "", state.ErrAbsent
	}
	return id, err
}

// WriteMarker gives a root its identity.
func WriteMarker(ctx context.Context, r state.Remote, id string) error {
	return WriteFile(ctx, r, driver.MarkerName, []byte(id+"\n"))
}

// WriteFile stores one of hoard's own small files, over any that is there.
func WriteFile(ctx context.Context, r state.Remote, name string, content []byte) error {
	// Put updates the file that the last Stat found. Without one, some backends would make a duplicate.
	if _, err := r.Stat(ctx, name); err != nil && !errors.Is(err, state.ErrAbsent) {
		return err
	}

	_, err := r.Put(ctx, name, state.UploadOf(content, time.Now()))
	return err
}
