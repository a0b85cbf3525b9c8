package ui

import (
	"hoard/hoard"
	"hoard/hoard/plan"
	"hoard/hoard/wishes"
	"hoard/internal/text"
)

// stateResponse is all that the page shows apart from the plan.
type stateResponse struct {
	Status    hoard.Status    `json:"status"`
	All       plan.Amount     `json:"all"` // This counts every file, and is the top of the slider.
	Misses    []missEntry     `json:"misses"`
	Conflicts []conflictEntry `json:"conflicts"`
}

type missEntry struct {
	label
	wishes.Miss
}

type conflictEntry struct {
	label
	CopyName string `json:"copy_name"`
	hoard.Conflict
}

// getState also renews the plan that the other routes use. The page calls it when it loads and after
// every change, so that plan is never older than what the page shows.
func (s *server) getState(r request) (stateResponse, error) {
	status, made, err := r.hoard.Status(r.Context())
	if err != nil {
		return stateResponse{}, err
	}
	s.rememberPlan(made)

	misses, err := listMisses(r)
	if err != nil {
		return stateResponse{}, err
	}
	conflicts, err := listConflicts(r)
	if err != nil {
		return stateResponse{}, err
	}

	return stateResponse{
		Status:    status,
		All:       made.Summary().All,
		Misses:    misses,
		Conflicts: conflicts,
	}, nil
}

// listMisses returns the misses that have not been dismissed, those of the latest trip first.
func listMisses(r request) ([]missEntry, error) {
	const withDismissed = false
	trips, err := r.hoard.Trips(r.Context(), withDismissed)
	if err != nil {
		return nil, err
	}

	entries := []missEntry{}
	for _, trip := range trips {
		for _, miss := range trip.Misses {
			if len(entries) == maxRows {
				return entries, nil
			}
			entries = append(entries, missEntry{label: fullLabel(miss.Path), Miss: miss})
		}
	}
	return entries, nil
}

func listConflicts(r request) ([]conflictEntry, error) {
	conflicts, err := r.hoard.Conflicts(r.Context())
	if err != nil {
		return nil, err
	}

	entries := []conflictEntry{}
	for _, conflict := range conflicts[:min(len(conflicts), maxRows)] {
		// One path can have several conflicts, so a row is known by its copy.
		row := label{Name: fullLabel(conflict.Path).Name, Key: fullLabel(conflict.Copy).Key}
		entries = append(entries, conflictEntry{label: row, CopyName: fullLabel(conflict.Copy).Name, Conflict: conflict})
	}
	return entries, nil
}

// getDifference says how the two versions in a conflict differ.
func getDifference(r request) (string, error) {
	difference, err := r.hoard.Difference(r.Context(), r.path)
	if err != nil {
		return "", err
	}
	return text.SafeLines(difference), nil
}
