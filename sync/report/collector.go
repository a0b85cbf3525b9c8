package report

import (
	"errors"
	"maps"
	"slices"
	gosync "sync"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// Collector collects the outcomes of a run. The zero value is ready, and it is safe for concurrent use.
type Collector struct {
	mu             gosync.Mutex
	actions        []state.Action
	notices        []state.Problem
	failures       map[string]failure
	retries        map[string]int // how often each path has had another try
	held           []state.Action
	foundElsewhere []state.Conflict
	renames        []state.Rename
	attributes     []string

	// What cannot be synced is found afresh by every pass, so each pass replaces these.
	opaqueProblems []state.Problem
	opaqueNotices  []state.Problem
	unstorable     []state.Problem
}

// failure is why a path could not be dealt with.
type failure struct {
	err         error
	destination string // where a failed move was going, if it was one
}

// Report returns a copy of what has been collected so far.
func (r *Collector) Report() Report {
	r.mu.Lock()
	defer r.mu.Unlock()

	// The slices are never nil, so that JSON shows them as empty lists.
	report := Report{
		Actions:        append([]state.Action{}, r.actions...),
		Problems:       append([]state.Problem{}, r.opaqueProblems...),
		Notices:        append([]state.Problem{}, r.opaqueNotices...),
		Unstorable:     slices.Clone(r.unstorable),
		Held:           slices.Clone(r.held),
		Renames:        slices.Clone(r.renames),
		Attributes:     slices.Clone(r.attributes),
		FoundElsewhere: slices.Clone(r.foundElsewhere),
	}
	report.Notices = append(report.Notices, r.notices...)
	for _, path := range slices.Sorted(maps.Keys(r.failures)) {
		report.Problems = append(report.Problems, state.Problem{Path: path, Message: r.failures[path].err.Error()})
	}
	return report
}

// AddFoundElsewhere notes a conflict that another machine made.
func (r *Collector) AddFoundElsewhere(conflict state.Conflict) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.foundElsewhere = append(r.foundElsewhere, conflict)
}

// Notice tells the user something that needs nothing of them.
func (r *Collector) Notice(path, message string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.notices = append(r.notices, state.Problem{Path: path, Message: message})
}

// Fail notes that a path could not be dealt with. Later passes of the run leave it alone.
func (r *Collector) Fail(path string, err error) {
	r.FailStep(state.Action{Path: path}, err)
}

// HoldBack notes the paths that the planner refused to act on.
func (r *Collector) HoldBack(problems []state.Problem) {
	for _, problem := range problems {
		r.Fail(problem.Path, errors.New(problem.Message))
	}
}

// AnyFailed reports whether some path could not be synced.
func (r *Collector) AnyFailed() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.failures) > 0
}

// maxRetries is how often a path that changed under a step is tried again in one run. A path that goes on failing in
// that way is one on which the remote's listing and lookups disagree, and must not use up the passes that others need.
const maxRetries = 2

// deservesRetry needs the caller to hold mu.
func (r *Collector) deservesRetry(path string, failure failure) bool {
	return errors.Is(failure.err, state.ErrChanged) && r.retries[path] < maxRetries
}

// AnyChanged reports whether some step gave up because its file changed under it, and may be tried again.
func (r *Collector) AnyChanged() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	for path, failure := range r.failures {
		if r.deservesRetry(path, failure) {
			return true
		}
	}
	return false
}

// ForgetFailures clears those of the failures that AnyChanged looks for which have the given cause. It returns their paths,
// which are to be tried again.
func (r *Collector) ForgetFailures(cause error) tree.Set {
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

// FailedPaths returns the paths whose state is unknown because a step failed. That includes the
// destination of a move, which may have happened although it reported an error.
func (r *Collector) FailedPaths() tree.Set {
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

// Add lists actions as done or, in a dry run, as planned.
func (r *Collector) Add(actions ...state.Action) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.actions = append(r.actions, actions...)
	for _, action := range actions {
		if action.Op == state.MoveLocal || action.Op == state.MoveRemote || action.Op == state.MoveRemoteFolder {
			r.renames = append(r.renames, state.Rename{From: action.Path, To: action.To, IsOurs: action.Op != state.MoveLocal})
		}
	}
}

// AddRenamedFolders takes the folders whose files a pass was to move one by one, and lists those that it has moved whole.
func (r *Collector) AddRenamedFolders(folders []state.Rename) {
	r.mu.Lock()
	defer r.mu.Unlock()
	holdingFailures := tree.Set{}
	for path := range r.failures {
		holdingFailures.AddParents(path)
	}
	for _, folder := range folders {
		if !holdingFailures[folder.From] {
			r.renames = append(r.renames, folder)
		}
	}
}

// AddAttributes notes that a file's mode or date was carried.
func (r *Collector) AddAttributes(path string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.attributes = append(r.attributes, path)
}

// SetHeld lists the steps that the guards hold back. Each pass finds them afresh.
func (r *Collector) SetHeld(actions []state.Action) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.held = actions
}

// FailStep is Fail for a step, which may have been a move.
func (r *Collector) FailStep(action state.Action, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.failures == nil {
		r.failures = map[string]failure{}
	}
	r.failures[action.Path] = failure{err: err, destination: action.To}
}
