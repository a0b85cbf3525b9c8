package hoard

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"hoard/hoard/plan"
	"hoard/hoard/record"
	"hoard/hoard/session"
	"hoard/hoard/site"
	"hoard/hoard/wishes"
	"hoard/internal/lock"
	"hoard/internal/text"
	"hoard/sync/remote"
	"hoard/sync/state"
)

// These say how far a hoard may be behind and still count as ready.
const (
	// staleAfter is how old the last pull may be.
	staleAfter = 3 * site.Day
)

// maxShortfallsNamed keeps the reasons to stay to a few lines. Status.Shortfalls has them all.
const maxShortfallsNamed = 5

// Status is where a hoard stands. It is worked out without the remote.
type Status struct {
	Name    string `json:"name"`
	Folder  string `json:"folder"`
	Remote  string `json:"remote"`
	Profile string `json:"profile"`

	Ready    bool     `json:"ready"`
	NotReady []string `json:"not_ready"` // why not

	Quota     int64           `json:"quota"`
	PinsOver  int64           `json:"pins_over_quota"`
	Used      plan.Amount     `json:"used"`
	ToFetch   plan.Amount     `json:"to_fetch"`
	Coverage  float64         `json:"coverage"` // of the plan; zero with no history
	Unsent    plan.Amount     `json:"unsent"`   // edits, new files, renames and deletes
	Conflicts int             `json:"conflicts"`
	Misses    int             `json:"misses"` // not yet reviewed
	Problems  []state.Problem `json:"problems"`

	Projects   []plan.Project   `json:"projects"` // the current ones
	Shortfalls []plan.Shortfall `json:"shortfalls"`

	LastPull      time.Time `json:"last_pull,omitzero"`
	LastReconcile time.Time `json:"last_reconcile,omitzero"`
	OfflineSince  time.Time `json:"offline_since,omitzero"`
	Running       bool      `json:"running"` // a sync is going

	Recorder string         `json:"recorder"` // empty if none runs
	Prefetch *PrefetchStats `json:"prefetch,omitempty"`
}

// Status returns where the hoard stands, with the plan that it was judged by. With an error, the status
// holds only what is known without the folder.
func (h *Hoard) Status(ctx context.Context) (Status, *plan.Plan, error) {
	status := statusWithoutFolder(h)

	s, err := session.OpenUnlocked(h.Site, session.Options{DryRun: true})
	if err != nil {
		return status, nil, err
	}
	defer s.Close()
	if err := s.Roots().Check(ctx); err != nil {
		return status, nil, err
	}

	// A hoard that was filled for a longer trip is judged by that trip.
	made, err := h.planner.Make(ctx, s.Engine, plan.Options{Trip: h.Runs.Read().PulledFor})
	if err != nil {
		return status, nil, err
	}
	conflicts, err := openConflicts(ctx, h.Store, s.Engine)
	if err != nil {
		return status, nil, err
	}
	waiting, err := s.Engine.Waiting(ctx)
	if err != nil {
		return status, nil, err
	}
	misses, err := h.wishes.Misses.All()
	if err != nil {
		return status, nil, err
	}

	status.Conflicts = len(conflicts)
	status.Unsent.Files = waiting // Changes to the files of the plan are added next.
	status.Misses = countUnreviewed(misses)
	gap := status.addPlan(made)

	status.NotReady = status.reasonsToStay(gap, h.Now())
	if saw := h.Runs.Read().Stopped; saw != "" {
		status.NotReady = append(status.NotReady, "the last run stopped, because "+saw)
	}
	status.Ready = len(status.NotReady) == 0
	return status, made, nil
}

// statusWithoutFolder returns what the settings, the runs file and the locks say.
func statusWithoutFolder(h *Hoard) Status {
	runs := h.Runs.Read()
	problems := append([]state.Problem{}, runs.Problems...)
	if problem, ok := runStateProblem(runs); ok {
		problems = append(problems, problem)
	}

	return Status{
		Name:          h.Name,
		Folder:        h.Settings.Folder,
		Remote:        remote.Redact(h.Settings.Remote),
		Profile:       h.Settings.Profile,
		NotReady:      []string{},
		Problems:      problems,
		Projects:      []plan.Project{},
		Shortfalls:    []plan.Shortfall{},
		LastPull:      runs.Pulled,
		LastReconcile: runs.Reconciled,
		OfflineSince:  runs.OfflineFrom,
		Running:       lock.IsTaken(site.RunningLock.In(h.StateDir)),
		Recorder:      record.Running(h.StateDir),
		Prefetch:      readPrefetchStats(h.StateDir),
	}
}

func countUnreviewed(misses []wishes.Miss) int {
	count := 0
	for _, miss := range misses {
		if !miss.Reviewed() {
			count++
		}
	}
	return count
}

// addPlan fills in the figures that come from a plan.
func (s *Status) addPlan(made *plan.Plan) plan.Gap {
	gap := made.Gap()
	s.Quota = made.Quota()
	s.PinsOver = made.PinsOver()
	s.Projects = made.CurrentProjects()
	s.Shortfalls = made.Shortfalls()
	s.Coverage, s.Used, s.ToFetch = gap.Coverage, gap.Used, gap.ToFetch
	s.Unsent.Files += gap.Unsent.Files
	s.Unsent.Bytes = gap.Unsent.Bytes
	return gap
}

// reasonsToStay returns why the hoard is not ready for a trip. It is empty if it is ready.
func (s *Status) reasonsToStay(gap plan.Gap, now time.Time) []string {
	reasons := []string{}
	add := func(format string, detail string) {
		reasons = append(reasons, fmt.Sprintf(format, detail))
	}

	if s.LastPull.IsZero() {
		reasons = append(reasons, "it has never been pulled")
	} else if now.Sub(s.LastPull) > staleAfter {
		add("the last pull was %s", text.Ago(s.LastPull, now))
	}
	if gap.NeedsFetch {
		add("the plan has %s still to fetch", text.Files(s.ToFetch.Files, s.ToFetch.Bytes))
	}
	if gap.Stale > 0 {
		add("%s changed on the remote", text.Count(gap.Stale, "hoarded file"))
	}
	if s.Unsent.Files > 0 {
		add("%s not yet sent", text.Count(s.Unsent.Files, "change"))
	}
	if s.Conflicts > 0 {
		add("%s unresolved", text.Count(s.Conflicts, "conflict"))
	}
	if len(s.Problems) > 0 {
		add("the last run had %s", text.Count(len(s.Problems), "problem"))
	}
	if s.PinsOver > 0 {
		add("the pins exceed the quota by %s", text.Size(s.PinsOver))
	}
	for _, checkout := range gap.Torn {
		add("the checkout %q has its repository without all of its tracked files", cmp.Or(checkout, "."))
	}
	for _, shortfall := range s.Shortfalls[:min(len(s.Shortfalls), maxShortfallsNamed)] {
		reasons = append(reasons, shortfall.Message)
	}
	if unnamed := len(s.Shortfalls) - maxShortfallsNamed; unnamed > 0 {
		add("it lacks %s", text.Count(unnamed, "more thing"))
	}
	return reasons
}
