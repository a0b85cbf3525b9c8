package hoard

import (
	"hoard/hoard/plan"
	"hoard/sync/report"
	"hoard/sync/state"
)

// Account is what a run did or, in a dry run, would do.
type Account struct {
	DryRun    bool        `json:"dry_run"`
	Sent      plan.Amount `json:"sent"`
	Received  plan.Amount `json:"received"`
	Evicted   plan.Amount `json:"evicted"`
	Renamed   int         `json:"renamed"`
	Deleted   int         `json:"deleted"`
	Conflicts int         `json:"conflicts"`       // new ones, whichever machine found them
	Misses    int         `json:"misses"`          // since the last pull
	Waiting   int         `json:"waiting"`         // local changes that a pull left for reconcile
	PinsOver  int64       `json:"pins_over_quota"` // bytes

	// These come from the plan of a pull: the current projects, and what keeps the hoard from being ready.
	Projects   []plan.Project   `json:"projects"`
	Shortfalls []plan.Shortfall `json:"shortfalls"`

	report.Report
}

// newAccount returns the account of a run that has done nothing. Its lists are empty and not nil, so
// that JSON shows them as lists.
func newAccount(dryRun bool) *Account {
	return &Account{
		DryRun:     dryRun,
		Projects:   []plan.Project{},
		Shortfalls: []plan.Shortfall{},
		Report: report.Report{
			Actions:  []state.Action{},
			Problems: []state.Problem{},
			Notices:  []state.Problem{},
		},
	}
}

// NeedsPerson reports whether the run was done only in part.
func (a *Account) NeedsPerson() bool {
	return a.Conflicts > 0 || len(a.Problems) > 0 || a.PinsOver > 0
}

// setReport takes a run's report, and works out the totals of its steps.
func (a *Account) setReport(done report.Report) {
	total := func(ops ...state.Op) plan.Amount {
		files, bytes := done.Count(ops...)
		return plan.Amount{Files: files, Bytes: bytes}
	}

	a.Report = done
	a.Sent = total(state.Send)
	a.Received = total(state.Fetch, state.Refresh)
	a.Evicted = total(state.Evict)
	a.Renamed = total(state.MoveLocal, state.MoveRemote, state.MoveRemoteFolder).Files
	a.Deleted = total(state.DeleteLocal, state.DeleteRemote).Files
	a.Conflicts = total(state.SetAside).Files + len(done.FoundElsewhere)
}
