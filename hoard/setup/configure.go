package setup

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"hoard/hoard/history"
	"hoard/hoard/session"
	"hoard/hoard/site"
	"hoard/hoard/wishes"
	"hoard/profiles"
	"hoard/sync/remote"
)

// ConfigureOptions describes a change to one setting.
type ConfigureOptions struct {
	Key    string
	Values []string // nil for the default

	// AcceptRoot takes a folder or a remote that is not this hoard's. The next sync then merges, and deletes nothing.
	AcceptRoot  bool
	Interactive bool // a person is there to unlock rclone's config
}

// Configured is the outcome of such a change.
type Configured struct {
	Setting profiles.Setting `json:"setting"`
	Notes   []string         `json:"notes"` // what the user should know of its effects
}

// Configure changes one setting of the hoard that Pick would return. It keeps the file's comments, and also works on a file
// whose only mistake is in that setting. A folder or a remote that has moved keeps its history and its baseline.
func Configure(ctx context.Context, home site.Home, name, dir string, options ConfigureOptions) (Configured, error) {
	name, err := home.PickName(name, dir)
	if err != nil {
		return Configured{}, err
	}
	options.Values, err = withAbsoluteValues(options.Key, options.Values)
	if err != nil {
		return Configured{}, err
	}
	change, err := profiles.Propose(home.ConfigDir(name), options.Key, options.Values)
	if errors.Is(err, profiles.ErrBadSetting) {
		return Configured{}, site.UsageError{Cause: err}
	}
	if err != nil {
		return Configured{}, err
	}

	h, err := home.OpenWith(name, change.Settings)
	if err != nil {
		return Configured{}, err
	}
	h.Interactive = options.Interactive
	notes, err := applyChange(ctx, h, change, options.AcceptRoot)
	if err := errors.Join(err, h.Close()); err != nil {
		return Configured{}, err
	}

	setting, err := h.Settings.Get(change.Key)
	return Configured{Setting: setting, Notes: append([]string{}, notes...)}, err
}

// withAbsoluteValues makes the values of a setting absolute if they are paths on this machine. On Windows it gives patterns
// forward slashes.
func withAbsoluteValues(key string, values []string) ([]string, error) {
	key = strings.ReplaceAll(strings.ToLower(key), "-", "_")
	values = slices.Clone(values)
	for i, value := range values {
		if key == "ignore" {
			values[i] = filepath.ToSlash(value)
		}
		isPath := key == "folder" || key == "rclone_config" || key == "watch" || key == "remote" && remote.IsPath(value)
		if !isPath || value == "" {
			continue
		}

		// What follows the last equals sign of a watched folder is a path on the remote.
		rest := ""
		if at := strings.LastIndexByte(value, '='); key == "watch" && at >= 0 {
			rest = value[at:]
			value = value[:at]
		}
		absolute, err := site.AbsolutePath(value)
		if err != nil {
			return nil, err
		}
		values[i] = absolute + rest
	}
	return values, nil
}

// applyChange saves a change, with whatever else it needs. The hoard has the new settings already.
func applyChange(ctx context.Context, h *site.Site, change profiles.Change, acceptRoot bool) (notes []string, err error) {
	switch change.Key {
	case "folder":
		return newRelocation(h, change, acceptRoot).moveFolder(ctx)
	case "remote":
		return newRelocation(h, change, acceptRoot).moveRemote(ctx)
	case "share_history":
		if err := change.Save(); err != nil {
			return nil, err
		}
		if h.Settings.ShareHistory {
			return nil, nil
		}
		return withdrawHistory(ctx, h)
	case "profile":
		_, err = h.Profile()
	case "rclone_config":
		if path := h.Settings.RcloneConfig; path != "" {
			_, err = os.Stat(path)
		}
	case "watch":
		for _, mapped := range h.Settings.Watch {
			err = errors.Join(err, site.CheckMappable(filepath.Clean(mapped.Folder), h.Settings.Folder))
		}
	}
	if err != nil {
		return nil, err
	}
	return nil, change.Save()
}

// withdrawHistory takes this machine's history off the remote. The setting is saved by then, so being offline is only noted.
func withdrawHistory(ctx context.Context, h *site.Site) (notes []string, err error) {
	if err := stopSharing(ctx, h); err != nil {
		return []string{fmt.Sprintf("What this machine has shared is still on the remote (%v); "+
			"`hoard history share off` removes it.", err)}, ctx.Err()
	}
	return nil, nil
}

// ShareHistory turns the exchange of history on or off. Turning it off removes this machine's
// history from the remote.
func ShareHistory(ctx context.Context, h *site.Site, share bool) error {
	if err := h.Settings.SetShareHistory(share); err != nil || share {
		return err // The next sync does the exchange.
	}
	return stopSharing(ctx, h)
}

func stopSharing(ctx context.Context, h *site.Site) error {
	s, err := session.OpenOnline(ctx, h, session.Options{})
	if err != nil {
		return err
	}
	defer s.Close()
	return history.NewLog(h, wishes.NewBook(h).Misses).ExchangeThrough(s.Remote).Withdraw(ctx)
}
