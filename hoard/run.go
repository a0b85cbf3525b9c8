package hoard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"hoard/internal/history"
	"hoard/internal/record"
	"hoard/internal/text"
	"hoard/internal/tree"
	hsync "hoard/sync"
)

// Account is what a run did or, in a dry run, would do.
type Account struct {
	DryRun    bool   `json:"dry_run"`
	Sent      Amount `json:"sent"`
	Received  Amount `json:"received"`
	Evicted   Amount `json:"evicted"`
	Renamed   int    `json:"renamed"`
	Deleted   int    `json:"deleted"`
	Conflicts int    `json:"conflicts"` // new ones
	Misses    int    `json:"misses"`    // since the last pull
	Waiting   int    `json:"waiting"`   // local changes that a pull left for reconcile
	PinsOver  int64  `json:"pins_over_quota"`
	hsync.Report
}

func newAccount(dryRun bool) *Account {
	return &Account{DryRun: dryRun, Report: hsync.Report{Actions: []hsync.Action{}, Problems: []hsync.Problem{}, Notices: []hsync.Problem{}}}
}

// NeedsPerson reports whether the run was done only in part.
func (a *Account) NeedsPerson() bool { return a.Conflicts+len(a.Problems) > 0 || a.PinsOver > 0 }

func (a *Account) fill(report hsync.Report) {
	a.Report = report
	a.Sent.Files, a.Sent.Bytes = report.Count(hsync.Send)
	a.Received.Files, a.Received.Bytes = report.Count(hsync.Fetch, hsync.Refresh)
	a.Evicted.Files, a.Evicted.Bytes = report.Count(hsync.Evict)
	a.Renamed, _ = report.Count(hsync.MoveLocal, hsync.MoveRemote, hsync.MoveRemoteFolder)
	a.Deleted, _ = report.Count(hsync.DeleteLocal, hsync.DeleteRemote)
	a.Conflicts, _ = report.Count(hsync.SetAside)
}

// run returns an account of whatever was done, even with an error.
func (h *Hoard) run(ctx context.Context, options RunOptions, work func(*session, *Account) error) (*Account, error) {
	account := newAccount(options.DryRun)
	err := h.online(ctx, options, func(s *session) error {
		err := work(s, account)
		account.fill(s.engine.Report())
		return err
	})
	if errors.Is(err, hsync.ErrUnreachable) && !options.DryRun && h.journey().OfflineFrom.IsZero() {
		_ = h.updateJourney(func(j *journey) { j.OfflineFrom = h.Now() }) // the error at hand matters more
	}
	return account, err
}

// Reconcile carries edits, renames and deletes both ways.
func (h *Hoard) Reconcile(ctx context.Context, options RunOptions) (*Account, error) {
	return h.run(ctx, options, func(s *session, _ *Account) error {
		if err := s.reconcile(ctx); err != nil {
			return err
		}
		return s.finish(func(j *journey) { j.Reconciled = h.Now() })
	})
}

// Pull makes the folder match the plan. It never writes to the remote.
func (h *Hoard) Pull(ctx context.Context, options RunOptions, plan PlanOptions) (*Account, error) {
	return h.run(ctx, options, func(s *session, account *Account) error {
		if err := s.receive(ctx); err != nil {
			return err
		}
		if err := s.fill(ctx, plan, account); err != nil {
			return err
		}
		return s.finish(func(j *journey) { j.Pulled = h.Now() })
	})
}

// Sync reconciles, then pulls.
func (h *Hoard) Sync(ctx context.Context, options RunOptions, plan PlanOptions) (*Account, error) {
	return h.run(ctx, options, func(s *session, account *Account) error {
		if err := s.reconcile(ctx); err != nil {
			return err
		}
		if err := s.fill(ctx, plan, account); err != nil {
			return err
		}
		account.Waiting = 0
		return s.finish(func(j *journey) { j.Reconciled, j.Pulled = h.Now(), h.Now() })
	})
}

func (s *session) reconcile(ctx context.Context) error {
	if !s.options.DryRun {
		s.folder.SweepStaging(s.hoard.Now())
	}
	carry := s.engine.Reconcile
	if s.options.SendOnly {
		carry = s.engine.Deliver
	}
	err := carry(ctx)
	if s.options.DryRun {
		return err
	}
	if err = cmp.Or(err, s.followRenames()); err != nil {
		return err
	}
	if err := s.markRemote(ctx); err != nil {
		return err
	}
	if len(s.engine.Expected) > 0 {
		if err := s.hoard.updateJourney(func(j *journey) { j.Discarded = nil }); err != nil {
			return err
		}
	}
	s.upkeep(ctx, true)
	return nil
}

func (s *session) receive(ctx context.Context) error {
	if s.options.DryRun {
		return s.engine.Receive(ctx)
	}
	s.folder.SweepStaging(s.hoard.Now())
	if err := cmp.Or(s.engine.Receive(ctx), s.followRenames()); err != nil {
		return err
	}
	s.upkeep(ctx, false)
	return nil
}

// followRenames takes history and pins along with the renames that a run found, and counts the
// edits that it sent as use. A recorder may have seen neither.
func (s *session) followRenames() error {
	h, report := s.hoard, s.engine.Report()
	profile, err := h.Profile()
	if err != nil {
		return err
	}
	pins, since := slices.Clone(profile.Pins), h.journey().Reconciled
	recorded := record.Running(h.StateDir) != ""
	var events []history.Event
	for _, action := range report.Actions {
		switch action.Op {
		case hsync.MoveLocal, hsync.MoveRemote, hsync.MoveRemoteFolder:
			events = append(events, history.Event{Time: h.Now().UnixNano(), Op: history.Rename, Path: action.Path, To: action.To})
			for i, pin := range pins {
				if tree.Within(pin.Path, action.Path) {
					pins[i].Path = tree.Rebase(pin.Path, action.Path, action.To)
				}
			}
		case hsync.Send:
			// The files of an adopted folder are not all recent work, but their times say when they were.
			if file, err := s.folder.Stat(action.Path); err == nil && file.ModTime > 0 && file.ModTime <= h.Now().UnixNano() && !recorded {
				if !since.IsZero() && file.ModTime < since.UnixNano() {
					file.ModTime = h.Now().UnixNano()
				}
				events = append(events, history.Event{Time: file.ModTime, Op: history.Write, Path: action.Path, Size: file.Size})
			}
		default:
		}
	}
	history.Sort(events)
	if _, err := h.store.AddEvents(events); err != nil || slices.Equal(pins, profile.Pins) {
		return err
	}
	if err := profile.SetPins(pins); err != nil {
		s.engine.Notice(profile.File, "pins could not follow a rename: "+err.Error())
	}
	return nil
}

// fill evicts and fetches to match the plan, the most valuable files first.
func (s *session) fill(ctx context.Context, options PlanOptions, account *Account) error {
	misses, err := s.hoard.judgeMisses(ctx)
	if err != nil {
		return err
	}
	pulled := s.hoard.journey().Pulled
	for _, miss := range misses {
		if miss.Time.After(pulled) && !miss.Dismissed {
			account.Misses++
		}
	}
	plan, err := s.plan(ctx, options)
	if err != nil {
		return err
	}
	account.PinsOver = plan.pinsOver()
	var fetch []Planned
	var evict []string
	var leaving Amount
	for file := range plan.Ranked() {
		switch {
		case file.Presence == hsync.Unsent || file.Presence == hsync.Deleted:
			account.Waiting++
		case file.Chosen && !file.Local:
			fetch = append(fetch, file)
		case !file.Chosen && file.Local:
			evict = append(evict, file.Path)
			leaving.add(file.Size)
		}
	}
	if ask := s.options.ConfirmEviction; len(evict) > 0 && ask != nil && !s.options.DryRun && !s.hoard.journey().Evicted && !ask(leaving.Files, leaving.Bytes) {
		s.engine.Notice(".", "nothing was evicted; `hoard plan` shows what would be")
		evict = nil
	}
	if err := s.engine.Evict(ctx, evict); err != nil {
		return err
	}
	// What could not be evicted still takes room, so the least valuable fetches give way.
	report := s.engine.Report()
	_, freed := report.Count(hsync.Evict)
	for over := leaving.Bytes - freed - plan.selection.room; over > 0 && len(fetch) > 0; {
		unit, _ := tree.Unit(fetch[len(fetch)-1].Path)
		for last := unit; last == unit && len(fetch) > 0; {
			if over, fetch = over-fetch[len(fetch)-1].Size, fetch[:len(fetch)-1]; len(fetch) > 0 {
				last, _ = tree.Unit(fetch[len(fetch)-1].Path)
			}
		}
	}
	paths := make([]string, len(fetch))
	for i, file := range fetch {
		paths[i] = file.Path
	}
	return s.engine.Fetch(ctx, paths)
}

func (s *session) finish(note func(*journey)) error {
	if s.options.DryRun {
		return nil
	}
	report := s.engine.Report()
	return s.hoard.updateJourney(func(j *journey) {
		evicted, _ := report.Count(hsync.Evict)
		j.Listed, j.OfflineFrom, j.Problems, j.Evicted = s.hoard.Now(), time.Time{}, report.Problems[:min(len(report.Problems), 100)], j.Evicted || evicted > 0
		note(j)
	})
}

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
			s.engine.Notice(paths[0], fmt.Sprintf("takes %s, more than the quota, so the next pull will evict some of it", text.Size(size)))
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
