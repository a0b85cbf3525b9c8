package hoard

import (
	"context"
	"errors"
	"slices"
	"time"

	"hoard/hoard/record"
	"hoard/profiles"
)

// settingsPoll is how soon a watcher follows a change to the settings.
const settingsPoll = 2 * time.Second

// Watch records accesses in the hoard folder and the mapped ones until the context ends, or the hoard is dropped. It follows
// changes to the settings. The caller sets the method, and who hears of warnings and of readiness.
func (h *Hoard) Watch(ctx context.Context, options record.Options) error {
	for current := h; ; {
		watching, stop := context.WithCancel(ctx)
		changed := make(chan *Hoard, 1)
		go func() {
			changed <- current.awaitOtherWatchSettings(watching)
			stop()
		}()

		err := current.watchAsSet(watching, options)
		stop()
		next := <-changed
		if err != nil || next == nil {
			return err
		}
		current = next
	}
}

func (h *Hoard) watchAsSet(ctx context.Context, options record.Options) error {
	options.Roots = []record.Root{{Folder: h.Settings.Folder, Side: record.Local}}
	for _, mapped := range h.Settings.Watch {
		options.Roots = append(options.Roots, record.Root{
			Folder: mapped.Folder,
			To:     mapped.Remote,
			Side:   record.Remote,
		})
	}
	options.StateDir = h.StateDir
	options.Ignore = h.Ignored()
	options.Save = h.History.Record

	// What was recorded is taken into the store however the watch ended. The state may be removed as soon as that is done.
	options.Finish = func() error {
		drainErr := h.History.Drain()
		return errors.Join(drainErr, h.Store.Close())
	}
	return record.Watch(ctx, options)
}

// awaitOtherWatchSettings returns the hoard once its settings say to watch something else, or nil when the context ends.
func (h *Hoard) awaitOtherWatchSettings(ctx context.Context) *Hoard {
	var lastSaved time.Time
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(settingsPoll):
		}

		// Settings that cannot be read are probably being edited, and those in use will do.
		saved := h.SettingsSaved()
		if saved.Equal(lastSaved) {
			continue
		}
		lastSaved = saved
		if fresh, err := h.Reopen(); err == nil && !watchesSame(fresh.Settings, h.Settings) {
			return fresh
		}
	}
}

func watchesSame(a, b *profiles.Settings) bool {
	return a.Folder == b.Folder && slices.Equal(a.Watch, b.Watch) && slices.Equal(a.Ignore, b.Ignore)
}
