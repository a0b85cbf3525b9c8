package hoard

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"hoard/internal/trash"
	"hoard/internal/tree"
	hsync "hoard/sync"
)

// Sides picks the local side, the remote, or both.
type Sides uint8

// The sides.
const (
	LocalSide Sides = 1 << iota
	RemoteSide
)

func (s Sides) String() string { return [...]string{"none", "local", "remote", "both"}[s] }

// MarshalText gives the name used in JSON.
func (s Sides) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// Trashed is a file in one side's trash.
type Trashed struct {
	trash.Entry
	Side       Sides  `json:"side"`
	RestoredTo string `json:"restored_to,omitempty"`
}

func (s *session) side(side Sides) trash.Side {
	if side == LocalSide {
		return s.near
	}
	return s.far
}

// withTrash hands work the trash of the wanted sides, newest first. If both were wanted and the
// remote is unreachable it goes on with the local one, and says which it reached.
func (h *Hoard) withTrash(ctx context.Context, sides Sides, readOnly bool, work func(*session, []Trashed) error) (reached Sides, err error) {
	s, err := h.begin(ctx, RunOptions{DryRun: readOnly})
	if err != nil {
		return 0, err
	}
	defer s.end()
	if reached = sides; sides&RemoteSide != 0 {
		if s.far, err = h.dial(ctx, s.own, 0); errors.Is(err, hsync.ErrUnreachable) && sides != RemoteSide {
			reached = LocalSide
		} else if err != nil {
			return 0, err
		}
	}
	all := []Trashed{}
	for _, side := range []Sides{LocalSide, RemoteSide} {
		if reached&side == 0 {
			continue
		}
		entries, err := trash.List(ctx, s.side(side))
		if err != nil {
			return 0, err
		}
		for _, entry := range entries {
			all = append(all, Trashed{Entry: entry, Side: side})
		}
	}
	slices.SortStableFunc(all, func(a, b Trashed) int { return b.Trashed.Compare(a.Trashed) })
	return reached, work(s, all)
}

// Trash lists the trash, newest first, and says which sides it could reach.
func (h *Hoard) Trash(ctx context.Context, sides Sides) (entries []Trashed, reached Sides, err error) {
	reached, err = h.withTrash(ctx, sides, true, func(_ *session, all []Trashed) error {
		entries = all
		return nil
	})
	return entries, reached, err
}

// Restore puts back the newest trashed version of each file at or below the paths, or the version
// with the given id. It replaces nothing: a file whose name is taken gets one beside it.
func (h *Hoard) Restore(ctx context.Context, sides Sides, paths []string, id string, dryRun bool) (restored []Trashed, err error) {
	_, err = h.withTrash(ctx, sides, dryRun, func(s *session, all []Trashed) error {
		taken := map[string]bool{}
		for _, path := range paths {
			found := false
			for _, entry := range all {
				if tree.Within(entry.Path, path) && (id == "" || id == entry.Batch) {
					if found = true; !taken[entry.Path] {
						taken[entry.Path], restored = true, append(restored, entry)
					}
				}
			}
			if !found {
				restored = nil
				return fmt.Errorf("%q is not in the trash; `hoard trash` lists what is", path)
			}
		}
		for i := 0; i < len(restored) && !dryRun; i++ {
			entry := &restored[i]
			if entry.RestoredTo, err = trash.Restore(ctx, s.side(entry.Side), entry.Entry); err != nil {
				restored = restored[:i]
				return fmt.Errorf("restoring %q: %w", entry.Path, err)
			}
		}
		return nil
	})
	return restored, err
}

// EmptyTrash deletes for good what was trashed longer ago than olderThan.
func (h *Hoard) EmptyTrash(ctx context.Context, sides Sides, olderThan time.Duration, dryRun bool) (emptied []Trashed, reached Sides, err error) {
	reached, err = h.withTrash(ctx, sides, dryRun, func(s *session, all []Trashed) error {
		emptied = slices.DeleteFunc(all, func(t Trashed) bool { return olderThan > 0 && h.Now().Sub(t.Trashed) < olderThan })
		bySide := map[Sides][]trash.Entry{}
		for _, entry := range emptied {
			bySide[entry.Side] = append(bySide[entry.Side], entry.Entry)
		}
		for side, entries := range bySide {
			if !dryRun {
				err = errors.Join(err, trash.Purge(ctx, s.side(side), entries))
			}
		}
		return err
	})
	return emptied, reached, err
}

func (s *session) expireTrash(ctx context.Context, side trash.Side) error {
	entries, err := trash.List(ctx, side)
	if err != nil {
		return err
	}
	settings := s.hoard.Settings
	return trash.Purge(ctx, side, trash.Expired(entries, s.hoard.Now(), time.Duration(settings.TrashFor), int64(settings.TrashSize)))
}
