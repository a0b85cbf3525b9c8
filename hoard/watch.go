package hoard

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"hoard/internal/record"
	"hoard/profiles"
)

// Watch records accesses in the hoard folder and the mapped ones until the context ends. The caller
// sets the method, and who hears of warnings and of readiness.
func (h *Hoard) Watch(ctx context.Context, options record.Options) error {
	options.Roots = []record.Root{{Folder: h.Settings.Folder, Side: record.Near}}
	for _, mapped := range h.Settings.Watch {
		options.Roots = append(options.Roots, record.Root{Folder: mapped.Folder, To: mapped.Remote, Side: record.Far})
	}
	options.StateDir, options.Ignore, options.Save = h.StateDir, h.ignore(), h.Record
	return errors.Join(record.Watch(ctx, options), h.drain())
}

// MapFolder has watch record another folder, which shows the given folder of the remote.
func (h *Hoard) MapFolder(folder, remoteFolder string) error {
	folder, err := filepath.Abs(folder)
	if err != nil {
		return err
	}
	if stat, err := os.Stat(folder); err != nil || !stat.IsDir() {
		return fmt.Errorf("%s is not a folder; mount it first", folder)
	}
	if err := h.refuseOverlap(folder); err != nil {
		return err
	}
	return h.Settings.AddWatch(profiles.Mapped{Folder: folder, Remote: remoteFolder})
}

func (h *Hoard) refuseOverlap(folder string) error {
	if overlap(folder, h.Settings.Folder) {
		return UsageError{fmt.Errorf("%s and the hoard's folder %s contain one another; choose a folder elsewhere", folder, h.Settings.Folder)}
	}
	return nil
}
