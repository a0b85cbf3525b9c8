package hoard

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"time"

	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/internal/runstate"
	"hoard/sync/remote/driver"
	"hoard/sync/report"
	"hoard/sync/roots"
	"hoard/sync/state"
)

// maxStoredProblems is how many of a run's problems are kept for status. The runs file is read by nearly every command, and
// must stay small.
const maxStoredProblems = 100

// Reconcile carries edits, renames and deletes both ways.
func (h *Hoard) Reconcile(ctx context.Context, options session.Options) (*Account, error) {
	options.WritesRemote = !options.DryRun
	return h.run(ctx, options, func(r *run) error { return r.reconcileAlone(ctx) })
}

// Pull makes the folder match the plan. It never writes to the remote.
func (h *Hoard) Pull(ctx context.Context, options session.Options, planning plan.Options) (*Account, error) {
	return h.run(ctx, options, func(r *run) error {
		r.planOptions = planning
		if err := r.receive(ctx); err != nil {
			return err
		}
		if err := r.fill(ctx); err != nil {
			return err
		}
		return r.finish(ctx, func(runs *runstate.State) { runs.Pulled = h.Now() })
	})
}

// Sync reconciles, then pulls.
func (h *Hoard) Sync(ctx context.Context, options session.Options, planning plan.Options) (*Account, error) {
	options.WritesRemote = !options.DryRun
	return h.run(ctx, options, func(r *run) error {
		r.planOptions = planning
		if err := r.reconcile(ctx); err != nil {
			return err
		}
		if err := r.fill(ctx); err != nil {
			return err
		}

		// Nothing was left for a reconcile, since one has just run. What it could not send is a problem.
		r.account.Waiting = 0

		return r.finish(ctx, func(runs *runstate.State) {
			runs.Reconciled = h.Now()
			runs.Pulled = h.Now()
		})
	})
}

// run does some steps with the folder locked, the remote reached and the roots checked. It returns an
// account of whatever was done, even with an error.
func (h *Hoard) run(ctx context.Context, options session.Options, steps func(*run) error) (*Account, error) {
	s, err := session.OpenOnline(ctx, h.Site, options)
	return h.runIn(s, err, options.DryRun, steps)
}

// runIn is run, given the outcome of opening a session. It closes that.
func (h *Hoard) runIn(s *session.Session, err error, isDry bool, steps func(*run) error) (*Account, error) {
	r := &run{hoard: h, session: s, account: newAccount(isDry)}
	if err == nil {
		r.toldUnstorable = h.Runs.Read().Unstorable
		err = steps(r)
		err = cmp.Or(err, r.heldDeletes)
		r.account.setReport(r.report())
		s.Close()
	}

	// The error at hand matters more than these notes, and the next run meets it again.
	if errors.Is(err, state.ErrUnreachable) && !isDry && h.Runs.Read().OfflineFrom.IsZero() {
		_ = h.Runs.Update(func(runs *runstate.State) { runs.OfflineFrom = h.Now() })
	}
	if guard, ok := errors.AsType[*state.GuardError](err); ok && !isDry {
		_ = h.Runs.Update(func(runs *runstate.State) { runs.Stopped = guard.Saw })
	}
	return r.account, err
}

// run is one use of the sync engine that may move files. Its methods are the steps from which the use
// cases are put together.
type run struct {
	hoard       *Hoard
	session     *session.Session
	account     *Account
	problems    []state.Problem // those that the engine does not know of
	heldDeletes error           // the guard that held back deletes and let the rest of the run go on

	// This is set once the run has made a plan to pull.
	shortfalls []string // as runstate keeps them

	toldUnstorable []string // as runstate kept them when the run began
	leaving        []string // a file of each repository that was updated without all that it tracks
	planOptions    plan.Options
	covered        time.Time // when it began to list the remote; zero if it did not
}

// report returns what the run has done so far.
func (r *run) report() report.Report {
	done := r.session.Engine.Report()
	done.Problems = append(done.Problems, r.problems...)

	// Such a name is no fault that a run could mend, so it is mentioned once. Cron speaks only of problems.
	for _, problem := range done.Unstorable {
		_, isTold := slices.BinarySearch(r.toldUnstorable, identifyUnstorable(problem))
		switch {
		case isTold:
		case r.session.Options.Unattended:
			done.Problems = append(done.Problems, problem)
		default:
			done.Notices = append(done.Notices, problem)
		}
	}
	return done
}

// identifyUnstorable quotes the path, because JSON cannot hold one that is not UTF-8.
func identifyUnstorable(problem state.Problem) string {
	return strconv.Quote(problem.Path)
}

// countOnRemote advances this machine's count on the remote if the baseline has changed. A failure costs no file, so it is
// only a notice, and a read-only remote gets none.
func (r *run) countOnRemote(ctx context.Context) {
	err := r.session.Roots().CountOnRemote(ctx, false)
	if err != nil && ctx.Err() == nil && !driver.IsRefusal(err) && !errors.Is(err, state.ErrUnreachable) {
		r.session.Engine.Notice(roots.RemoteGenerationsFolder, "could not be written, so a restored remote is harder to notice: "+err.Error())
	}
}

// markRemote gives the remote its marker, and tells the user if that failed for no known reason. It is a
// notice and not a problem, because some read-only servers answer a write with a vague error, and such
// a remote can be hoarded all the same.
func (r *run) markRemote(ctx context.Context) error {
	err := r.session.Roots().MarkRemote(ctx)
	if !errors.Is(err, roots.ErrMarkerNotWritten) {
		return err
	}

	r.session.Engine.Notice(".hoard/marker", err.Error()+
		", so a swapped remote is harder to notice; that is expected if it is read-only")
	return nil
}

// reportUpkeep makes a notice of failed chores. None is worth failing a run for.
func (r *run) reportUpkeep(ctx context.Context, err error) {
	if err != nil && ctx.Err() == nil {
		r.session.Engine.Notice(".hoard", "could not be tidied: "+err.Error())
	}
}

// noteListed records that the remote has been listed, which also has a running mount load the stored state again.
func (r *run) noteListed() error {
	return r.hoard.Runs.Update(func(runs *runstate.State) { runs.Listed = r.hoard.Now() })
}

// finish records a run that came to its end. setTimes says which kind of run it was.
func (r *run) finish(ctx context.Context, setTimes func(*runstate.State)) error {
	if r.session.Options.DryRun {
		return nil
	}

	if err := r.session.Store.Flush(); err != nil {
		return err
	}
	if r.session.Options.WritesRemote {
		r.countOnRemote(ctx)
	}

	done := r.report()
	evicted, _ := done.Count(state.Evict)
	lasting := slices.Concat(r.session.Engine.Report().Problems, r.problems)

	return r.hoard.Runs.Update(func(runs *runstate.State) {
		runs.Listed = r.hoard.Now()
		if !r.covered.IsZero() {
			runs.Covered = r.covered
		}
		runs.OfflineFrom = time.Time{}
		runs.Stopped = ""
		runs.Unstorable = nil
		for _, problem := range done.Unstorable {
			runs.Unstorable = append(runs.Unstorable, identifyUnstorable(problem))
		}
		slices.Sort(runs.Unstorable)
		runs.Problems = lasting[:min(len(lasting), maxStoredProblems)]
		runs.Evicted = runs.Evicted || evicted > 0
		runs.Damage = "" // It is among this run's problems.
		if r.shortfalls != nil {
			runs.Shortfalls = r.shortfalls
			runs.PulledFor = r.planOptions.Trip
		}
		setTimes(runs)
	})
}

// runStateProblem words the loss of the runs file for the user, if it was lost. It is a problem and not
// a notice so that an unattended run speaks of it too.
func runStateProblem(runs runstate.State) (state.Problem, bool) {
	if runs.Damage == "" {
		return state.Problem{}, false
	}

	return state.Problem{
		Path: runstate.FileName,
		Message: "in the state folder " + runs.Damage + "; no file is lost, but the times of earlier runs are, " +
			"and you may be asked again about deletes or evictions that you had confirmed",
	}, true
}
