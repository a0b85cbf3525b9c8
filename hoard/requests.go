package hoard

import (
	"context"
	"fmt"

	"hoard/internal/text"
	hsync "hoard/sync"
)

// Get fetches files or folders now, and keeps them for the length of a trip.
func (h *Hoard) Get(ctx context.Context, options RunOptions, paths []string) (*Account, error) {
	return h.grant(ctx, options, paths, Requested, func(s *session, plan *Plan, files []string) error {
		if err := s.engine.Fetch(ctx, files); err != nil {
			return err
		}
		var size int64
		for _, path := range files {
			file := plan.planned(plan.ranking.index(path))
			if size += file.Size; file.Presence == hsync.Blocked && !file.Local {
				return fmt.Errorf("%q cannot be fetched now; `hoard sync` says what is in the way", path)
			}
		}
		if size > plan.selection.quota {
			s.engine.Notice(paths[0], fmt.Sprintf("takes %s, more than the quota, so the next pull will evict what does not fit", text.Size(size)))
		}
		return nil
	})
}

// Evict frees the space of files or folders now, and leaves them out for the length of a trip
// unless they are used again.
func (h *Hoard) Evict(ctx context.Context, options RunOptions, paths []string) (*Account, error) {
	return h.grant(ctx, options, paths, Evicted, func(s *session, plan *Plan, files []string) error {
		for _, path := range files {
			if file := plan.planned(plan.ranking.index(path)); file.Reason == Pinned && file.Local {
				return fmt.Errorf("%q is pinned; `hoard unpin` it first", path)
			}
		}
		return s.engine.Evict(ctx, files)
	})
}

// grant acts on the files that paths name, with the rest of their units, and remembers the wish.
func (h *Hoard) grant(ctx context.Context, options RunOptions, paths []string, reason Reason, act func(*session, *Plan, []string) error) (*Account, error) {
	return h.run(ctx, options, func(s *session, _ *Account) error {
		plan, err := s.plan(ctx, PlanOptions{})
		if err != nil {
			return err
		}
		r := plan.ranking
		var files []string
		var wishes []wish
		lots := map[int32]bool{}
		for _, path := range paths {
			if !plan.Has(path) {
				return plan.notFound(path)
			}
			r.each(path, func(i int) {
				for member := r.lots[r.lotOf[i]].first; member >= 0 && !lots[r.lotOf[i]]; member = r.next[member] {
					files = append(files, r.files[member].Path)
				}
				lots[r.lotOf[i]] = true
			})
			wishes = append(wishes, wish{Path: path, Reason: reason, Since: h.Now(), Until: h.Now().Add(r.rules.Trip)})
		}
		if err := act(s, plan, files); err != nil || options.DryRun {
			return err
		}
		return h.wishes().Put(wishKey, wishes...)
	})
}
