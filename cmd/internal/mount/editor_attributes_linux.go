package mount

import (
	"context"
	"errors"

	"golang.org/x/sys/unix"

	"hoard/cmd/internal/mount/fetch"
	"hoard/sync/state"
)

// errNameInDoubt means that a run may have sent a rename of a file, so the name that the baseline has for it is not known.
var errNameInDoubt = errors.New("its rename is being sent")

// setUnhoardedAttributes stores a mode or a date for the next reconcile to send. If the file has arrived meanwhile, it does
// nothing and says so. For a file that has been renamed, it waits for a run that is sending the queue.
func (e *editor) setUnhoardedAttributes(request context.Context, path string, set state.Attributes) (isLocal bool, err error) {
	for {
		err = e.editNames([]string{path}, func() error {
			isLocal = e.overlay.IsLocal(path)
			if isLocal {
				return nil
			}
			return e.storeAttributes(path, set)
		})
		if !errors.Is(err, errNameInDoubt) {
			return isLocal, err
		}

		waiting, stop := fetch.Killable(request)
		err = e.live.AwaitReplay(waiting)
		stop()
		if err != nil {
			return false, err
		}
		e.reloader.catchUp(request)
	}
}

// storeAttributes must be called within editNames, so that no run can begin to send the queue meanwhile.
func (e *editor) storeAttributes(path string, set state.Attributes) error {
	entry, ok := e.overlay.Remote.Find(path)
	if !ok {
		return unix.ENOENT
	}
	if entry.AwaitsRename() && (e.live.IsReplaying() || e.reloader.isStale()) {
		return errNameInDoubt
	}

	if err := e.queue.SetAttributes(entry.At(path), set); err != nil {
		return err
	}
	e.overlay.Remote.SetAttributes(path, set)
	e.downloads.AttributesSet(path, set)
	return nil
}
