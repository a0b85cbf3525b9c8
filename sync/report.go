package sync

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	gosync "sync"

	"hoard/internal/tree"
)

// Problem is a path that was left as it was, and why.
type Problem struct {
	Path    string `json:"path"`
	Message string `json:"message"`
}

// Report is what a run did or, in a dry run, would do.
type Report struct {
	Actions  []Action  `json:"actions"`
	Problems []Problem `json:"problems"` // these need a person
	Notices  []Problem `json:"notices"`  // these are skipped by design

	// Unstorable is the paths that one side's file system cannot hold. They are the same in every run.
	Unstorable []Problem `json:"unstorable,omitempty"`

	// Held is the steps that a guard has held back.
	Held []Action `json:"held,omitempty"`

	// FoundElsewhere is the conflicts that other machines have made, and that this run was the first to see.
	FoundElsewhere []Conflict `json:"conflicts_elsewhere,omitempty"`
}

// Count returns how many files and bytes the given steps covered.
func (r *Report) Count(ops ...Op) (files int, bytes int64) {
	return countActions(r.Actions, ops...)
}

// reporter collects the outcomes of a run. The zero value is ready, and it is safe for concurrent use.
type reporter struct {
	mu             gosync.Mutex
	actions        []Action
	notices        []Problem
	failures       map[string]failure
	retries        map[string]int // how often each path has had another try
	held           []Action
	foundElsewhere []Conflict

	// What cannot be synced is found afresh by every pass, so each pass replaces these.
	opaqueProblems []Problem
	opaqueNotices  []Problem
	unstorable     []Problem
}

// hereWords is how a message says that something is in the hoard folder.
const hereWords = "here"

// failure is why a path could not be dealt with.
type failure struct {
	err         error
	destination string // where a failed move was going, if it was one
}

func (r *reporter) report() Report {
	r.mu.Lock()
	defer r.mu.Unlock()

	// The slices are never nil, so that JSON shows them as empty lists.
	report := Report{
		Actions:        append([]Action{}, r.actions...),
		Problems:       append([]Problem{}, r.opaqueProblems...),
		Notices:        append([]Problem{}, r.opaqueNotices...),
		Unstorable:     slices.Clone(r.unstorable),
		Held:           slices.Clone(r.held),
		FoundElsewhere: slices.Clone(r.foundElsewhere),
	}
	report.Notices = append(report.Notices, r.notices...)
	for _, path := range slices.Sorted(maps.Keys(r.failures)) {
		report.Problems = append(report.Problems, Problem{Path: path, Message: r.failures[path].err.Error()})
	}
	return report
}

// add lists actions as done or, in a dry run, as planned.
func (r *reporter) add(actions ...Action) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, action := range actions {
		r.actions = append(r.actions, action.summary())
	}
}

// setHeld lists the steps that the guards hold back. Each pass finds them afresh.
func (r *reporter) setHeld(actions []Action) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.held = nil
	for _, action := range actions {
		r.held = append(r.held, action.summary())
	}
}

func (r *reporter) addFoundElsewhere(conflict Conflict) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.foundElsewhere = append(r.foundElsewhere, conflict)
}

func (r *reporter) notice(path, message string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.notices = append(r.notices, Problem{Path: path, Message: message})
}

// fail notes that a path could not be dealt with. Later passes of the run leave it alone.
func (r *reporter) fail(path string, err error) {
	r.failStep(Action{Path: path}, err)
}

// failStep is fail for a step, which may have been a move.
func (r *reporter) failStep(action Action, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.failures == nil {
		r.failures = map[string]failure{}
	}
	r.failures[action.Path] = failure{err: err, destination: action.To}
}

// holdBack notes the paths that the planner refused to act on.
func (r *reporter) holdBack(problems []Problem) {
	for _, problem := range problems {
		r.fail(problem.Path, errors.New(problem.Message))
	}
}

func (r *reporter) hasFailed(path string) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	_, failed := r.failures[path]
	return failed
}

func (r *reporter) anyFailed() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.failures) > 0
}

// maxRetries is how often a path that changed under a step is tried again in one run. A path that goes on failing in
// that way is one on which the remote's listing and lookups disagree, and must not use up the passes that others need.
const maxRetries = 2

// deservesRetry needs the caller to hold mu.
func (r *reporter) deservesRetry(path string, failure failure) bool {
	return errors.Is(failure.err, ErrChanged) && r.retries[path] < maxRetries
}

// anyChanged reports whether some step gave up because its file changed under it, and may be tried again.
func (r *reporter) anyChanged() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	for path, failure := range r.failures {
		if r.deservesRetry(path, failure) {
			return true
		}
	}
	return false
}

// forgetFailures clears those of the failures that anyChanged looks for which have the given cause. It returns their paths,
// which are to be tried again.
func (r *reporter) forgetFailures(cause error) tree.Set {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.retries == nil {
		r.retries = map[string]int{}
	}
	paths := tree.Set{}
	for path, failure := range r.failures {
		if r.deservesRetry(path, failure) && errors.Is(failure.err, cause) {
			delete(r.failures, path)
			r.retries[path]++
			paths[path] = true
		}
	}
	return paths
}

// failedPaths returns the paths whose state is unknown because a step failed. That includes the
// destination of a move, which may have happened although it reported an error.
func (r *reporter) failedPaths() tree.Set {
	r.mu.Lock()
	defer r.mu.Unlock()
	paths := tree.Set{}
	for path, failure := range r.failures {
		paths[path] = true
		if failure.destination != "" {
			paths[failure.destination] = true
		}
	}
	return paths
}

// setOpaque reports the paths of a view that cannot be synced. Ignored ones need no mention.
func (r *reporter) setOpaque(v *view) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.opaqueProblems = nil
	r.opaqueNotices = nil
	r.unstorable = nil

	addSide := func(side string, paths []Opaque) {
		for _, opaque := range paths {
			if opaque.Cause == Ignored {
				continue
			}
			problem := Problem{Path: opaque.Path, Message: opaque.explain(side)}
			if opaque.Cause == Unstorable && v.isOnBothSides(opaque.Path) {
				problem.Message = "is not synced, because what the remote has under that name cannot exist " +
					opaque.Detail + "; rename yours"
				r.opaqueProblems = append(r.opaqueProblems, problem)
				continue
			}
			if opaque.Cause == Unstorable {
				r.unstorable = append(r.unstorable, problem)
				continue
			}
			// A unit that is half sent is normally finished within moments.
			hidesLocalFile := opaque.Cause != HalfSent && v.isOrWasLocal(opaque.Path)
			if opaque.Cause.needsPerson() || hidesLocalFile {
				r.opaqueProblems = append(r.opaqueProblems, problem)
			} else {
				r.opaqueNotices = append(r.opaqueNotices, problem)
			}
		}
	}
	addSide(hereWords, v.scan.Opaque)
	addSide("on the remote", v.Listing.Opaque)
}

// needsPerson reports whether the cause is a fault, and not a kind of file that is skipped by design.
func (c Cause) needsPerson() bool {
	switch c {
	case Unreadable, Duplicate, Twin, UnsafeName, Unmounted:
		return true
	default:
		return false
	}
}

// explain says why the path cannot be synced, and what to do about it. The sentence follows the path.
func (o Opaque) explain(side string) string {
	switch o.Cause {
	case Unreadable:
		return fmt.Sprintf("cannot be read %s (%s); fix its permissions or add it to ignore", side, o.Detail)
	case Symlink:
		advice := "to get the link, rename or delete the folder here"
		if side == hereWords {
			advice = "to delete the folder, remove the link, sync, and make the link again"
		}
		return "is a symlink " + side + " that has taken the place of a folder, or that this system cannot read, so " +
			"nothing there is synced; " + advice
	case Unstorable:
		return "cannot exist " + o.Detail + "; it is left out"
	case Special:
		return "is a device, pipe or socket " + side + ", which is never synced"
	case UnknownSize:
		return "has no fixed size " + side + " (an online document), so it is not hoarded"
	case Duplicate:
		return "names more than one thing " + side + "; rename one (rclone dedupe can)"
	case Twin:
		return "differs from another name " + side + " only in case or Unicode form; rename one"
	case UnsafeName:
		return "is a name " + side + " that cannot be stored safely here; rename it"
	case Unmounted:
		return "lost its files when a drive was mounted or unmounted there; put it back as it was"
	case HalfSent:
		return fmt.Sprintf("is being changed %s by another machine, and is left alone until that one's sync has "+
			"finished; if that machine is gone, delete %q there", side, tree.MarkerOf(o.Path))
	default:
		return ""
	}
}
