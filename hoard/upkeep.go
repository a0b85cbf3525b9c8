package hoard

import (
	"context"
	"errors"
	"time"

	"hoard/hoard/history"
	"hoard/hoard/session"
	"hoard/hoard/site"
	"hoard/internal/runstate"
	"hoard/internal/store"
	"hoard/sync/remote/driver"
	"hoard/sync/trash"
)

// tidyInterval is how often the chores are done that cost requests to the remote, or a pass over the
// history. It is also how long an upload must lie untouched before it is taken to be abandoned.
const tidyInterval = site.Day

// upkeep does the chores of a run. Each is tried even if an earlier one failed.
type upkeep struct {
	hoard   *Hoard
	session *session.Session
}

// afterReceive does the chores that write nothing to the remote.
func (u upkeep) afterReceive(ctx context.Context) error {
	var errs []error
	if u.hoard.Settings.ShareHistory {
		errs = append(errs, u.hoard.History.ExchangeThrough(u.session.Remote).Receive(ctx))
	}
	errs = append(errs, u.expireTrash(ctx, u.session.OwnFiles))
	return errors.Join(errs...)
}

// afterReconcile does all the chores that are due.
func (u upkeep) afterReconcile(ctx context.Context) error {
	var errs []error
	if u.hoard.Settings.ShareHistory {
		errs = append(errs, u.hoard.History.ExchangeThrough(u.session.Remote).Receive(ctx))
		errs = append(errs, u.hoard.History.ExchangeThrough(u.session.Remote).Send(ctx, func() { u.session.Announce(ctx) }))
	}
	errs = append(errs, u.expireTrash(ctx, u.session.OwnFiles))
	errs = append(errs, u.session.Remote.EmptyAnnexes(ctx))

	// The distance is taken both ways, so that a clock that was once far ahead does not put them off.
	sinceTidied := u.hoard.Now().Sub(u.hoard.Runs.Read().Tidied).Abs()
	if sinceTidied > tidyInterval {
		errs = append(errs, u.dailyChores(ctx))
	}
	return errors.Join(errs...)
}

func (u upkeep) dailyChores(ctx context.Context) error {
	var errs []error
	errs = append(errs, u.expireTrash(ctx, u.session.Remote))
	errs = append(errs, u.sweepRemoteStaging(ctx))
	errs = append(errs, u.hoard.History.Compact(history.MaxEvents))
	errs = append(errs, u.hoard.wishes.Requests.DropExpired(u.hoard.Now()))
	errs = append(errs, u.hoard.wishes.Misses.DropExpired(u.hoard.Now()))
	errs = append(errs, u.hoard.Runs.Update(func(runs *runstate.State) { runs.Tidied = u.hoard.Now() }))
	return errors.Join(errs...)
}

// expireTrash empties one side's trash of what is too old, or beyond the size that the settings allow.
func (u upkeep) expireTrash(ctx context.Context, side trash.Side) error {
	entries, err := trash.List(ctx, side)
	if err != nil {
		return err
	}

	expired := trash.Expired(entries, u.hoard.Now(), time.Duration(u.hoard.Settings.TrashFor), int64(u.hoard.Settings.TrashSize))
	return trash.Purge(ctx, side, expired)
}

// sweepRemoteStaging removes uploads that a crash left. Another machine may be in mid-upload, and
// clocks are not to be compared, so a file goes only if it was there, unchanged, a day ago too.
func (u upkeep) sweepRemoteStaging(ctx context.Context) error {
	// Most remotes have no staging folder. Any other failure to list it only puts the sweep off.
	listing, _ := u.session.Remote.List(ctx, driver.Staging)

	// This holds the sizes, by path, of the uploads that were there last time.
	staged := store.NewCell[map[string]int64](u.hoard.Store, "remote-staging")
	before, err := staged.Get()
	if err != nil {
		return err
	}
	if len(listing.Files) == 0 && len(before) == 0 {
		return nil
	}

	remaining := map[string]int64{}
	for _, file := range listing.Files {
		size, seenBefore := before[file.Path]
		abandoned := seenBefore && size == file.Size
		if !abandoned {
			remaining[file.Path] = file.Size
			continue
		}
		if err := u.session.Remote.Remove(ctx, file.Path); err != nil {
			remaining[file.Path] = file.Size // It is tried again next time.
		}
	}
	return staged.Set(remaining)
}
