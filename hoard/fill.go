package hoard

import (
	"context"
	"fmt"
	"slices"

	"hoard/hoard/plan"
	"hoard/hoard/wishes"
	"hoard/sync/state"
)

// fill evicts and fetches to match the plan, the most valuable files first.
func (r *run) fill(ctx context.Context) error {
	engine := r.session.Engine

	// Misses are judged before anything is fetched, while the folder is still as it was on the trip.
	misses, err := r.hoard.judgedMisses(ctx)
	if err != nil {
		return err
	}
	made, err := r.hoard.planner.Make(ctx, engine, r.planOptions)
	if err != nil {
		return err
	}
	r.countMisses(misses)
	if err := r.noteShortfalls(made); err != nil {
		return err
	}
	r.account.PinsOver = made.PinsOver()
	work := made.Work(r.session.Options.DryRun)

	for _, checkout := range work.Torn {
		engine.Notice(checkout, noRoomForTrackedMessage)
	}

	r.account.Waiting = work.Unsent

	if !r.mayEvict(work.Evicting) {
		engine.Notice(".", "nothing was evicted; `hoard plan` shows what would be")
		work.Evict = nil
	}
	if err := r.evict(ctx, made, work.Evict, nil); err != nil {
		return err
	}

	// What could not be evicted still takes room, so the least valuable fetches give way.
	_, freed := engine.Report().Count(state.Evict)
	return r.fetch(ctx, made, work.FetchesAfter(freed))
}

// countMisses counts the misses since the last pull.
func (r *run) countMisses(misses []wishes.Miss) {
	lastPull := r.hoard.Runs.Read().Pulled
	for _, miss := range misses {
		if !miss.Dismissed && miss.Time.After(lastPull) {
			r.account.Misses++
		}
	}
}

// noteShortfalls puts in the account what the plan lacks. An unattended run gives only what the last pull did not lack,
// since it would otherwise say the same thing every hour.
func (r *run) noteShortfalls(made *plan.Plan) error {
	r.account.Projects = made.CurrentProjects()
	told := r.hoard.Runs.Read().Shortfalls
	r.shortfalls = []string{}
	for _, shortfall := range made.Shortfalls() {
		identity := fmt.Sprintf("%s %q", shortfall.Need, shortfall.Path)
		r.shortfalls = append(r.shortfalls, identity)
		if !r.session.Options.Unattended || !slices.Contains(told, identity) {
			r.account.Shortfalls = append(r.account.Shortfalls, shortfall)
		}
	}

	if r.session.Options.DryRun {
		return nil
	}
	return r.hoard.wishes.Accepted.Delete(made.SpentAcceptances()...)
}

// mayEvict asks the user before a hoard's first eviction, if there is anyone to ask. That eviction may
// remove files that were in the folder before it became a hoard.
func (r *run) mayEvict(amount plan.Amount) bool {
	options := r.session.Options
	if amount.Files == 0 || options.ConfirmEviction == nil || options.DryRun {
		return true
	}
	if r.hoard.Runs.Read().Evicted {
		return true
	}
	return options.ConfirmEviction(amount.Files, amount.Bytes)
}
