package remote

import (
	"bytes"
	"context"
	"errors"
	"strings"
	"time"

	"hoard/internal/tree"
	"hoard/sync/state"
)

const (
	// markerName is the file that holds a root's identity. It tells the right folder from another in
	// its place, such as an empty mount point, in which every file would seem to have been deleted.
	markerName = tree.Reserved + "/marker"

	// maxMarkerSize is far more than an identity needs. It bounds what a wrong file can cost.
	maxMarkerSize = 256
)

// ReadMarker returns the identity of a root, or state.ErrAbsent. An empty marker counts as none,
// since an upload that was cut off can leave one.
func ReadMarker(ctx context.Context, r state.Remote) (string, error) {
	content, err := state.ReadSmallFile(ctx, r, markerName, maxMarkerSize)
	id := strings.TrimSpace(string(content))
	if err == nil && id == "" {
		return "", state.ErrAbsent
	}
	return id, err
}

// WriteMarker gives a root its identity.
func WriteMarker(ctx context.Context, r state.Remote, id string) error {
	return WriteFile(ctx, r, markerName, []byte(id+"\n"))
}

// WriteFile stores one of hoard's own small files, over any that is there.
func WriteFile(ctx context.Context, r state.Remote, name string, content []byte) error {
	// Put updates the file that the last Stat found. Without one, some backends would make a duplicate.
	if _, err := r.Stat(ctx, name); err != nil && !errors.Is(err, state.ErrAbsent) {
		return err
	}

	_, err := r.Put(ctx, name, uploadOf(content))
	return err
}

// uploadOf describes content that hoard has just made.
func uploadOf(content []byte) state.Upload {
	return state.Upload{
		Content:  bytes.NewReader(content),
		Size:     int64(len(content)),
		Modified: time.Now(),
	}
}
