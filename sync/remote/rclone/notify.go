package rclone

import (
	"context"
	"time"

	"github.com/rclone/rclone/fs"

	"hoard/internal/tree"
)

// notifyInterval is how often a service is asked what has changed. It is the default of `rclone mount`.
const notifyInterval = time.Minute

func (f *finder) NotifyChanges(ctx context.Context, changed func(name string)) bool {
	if f.features.ChangeNotify == nil {
		return false
	}

	// The backend polls until this channel is closed.
	interval := make(chan time.Duration, 1)
	interval <- notifyInterval
	context.AfterFunc(ctx, func() { close(interval) })

	f.features.ChangeNotify(ctx, func(listed string, _ fs.EntryType) {
		if name := f.names.decode(listed); !tree.IsReserved(name) {
			changed(name)
		}
	}, interval)
	return true
}
