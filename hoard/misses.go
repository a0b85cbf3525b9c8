package hoard

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"hoard/hoard/plan"
	"hoard/hoard/site"
	"hoard/hoard/wishes"
	"hoard/internal/access"
	"hoard/internal/text"
	"hoard/internal/tree"
	"hoard/profiles"
)

// maxMatchesShown is how many files are listed for a name that could mean several. An error message can hold no more.
const maxMatchesShown = 10

// NoteMiss records that a file or folder was wanted. It is given by its path, or by part of its name.
func (h *Hoard) NoteMiss(ctx context.Context, path, query, program string) (wishes.Miss, error) {
	made, err := h.Plan(ctx, plan.Options{Offline: true})
	if err != nil {
		return wishes.Miss{}, err
	}
	if path == "" || !made.Has(path) {
		path, err = findMissed(made, path, query)
		if err != nil {
			return wishes.Miss{}, err
		}
	}
	if isWhollyLocal(made, path) {
		return wishes.Miss{}, fmt.Errorf("%q is here already, so it was not missed; `hoard pin` keeps it for good", path)
	}

	event := access.Event{
		Time:    h.Now().UnixNano(),
		Op:      access.Miss,
		Path:    path,
		Program: program,
	}
	if err := h.History.Add([]access.Event{event}); err != nil {
		return wishes.Miss{}, err
	}

	if err := h.wishes.NoteLandmarks(made.Files(), []string{path}); err != nil {
		return wishes.Miss{}, err
	}

	// The latest trip comes last.
	misses, err := h.judgedMisses(ctx)
	for _, miss := range slices.Backward(misses) {
		if miss.Path == path {
			return miss, err
		}
	}
	return wishes.Miss{}, err
}

// isWhollyLocal reports whether path exists, and the folder has every file at or below it.
func isWhollyLocal(made *plan.Plan, path string) bool {
	for file := range made.Below(path) {
		if !file.Local {
			return false
		}
	}
	return made.Has(path)
}

// findMissed picks the one absent file that a query can mean. path is the query read as a path.
func findMissed(made *plan.Plan, path, query string) (string, error) {
	var absent, exactlyNamed []string
	localMatch := ""
	for file := range made.Find(query) {
		if file.Local {
			localMatch = file.Path
			continue
		}
		absent = append(absent, file.Path)
		if strings.EqualFold(tree.Base(file.Path), query) {
			exactlyNamed = append(exactlyNamed, file.Path)
		}
	}

	folder := tree.Parent(path)
	switch {
	case len(exactlyNamed) == 1:
		return exactlyNamed[0], nil
	case len(absent) == 1:
		return absent[0], nil
	case len(absent) > 1:
		return "", ambiguousQuery(query, absent)
	case localMatch != "":
		// The caller tells the user that this one is here already.
		return localMatch, nil
	case folder != "" && made.Has(folder) && tree.Ext(path) != "":
		// What looks like a file in a known folder is believed, since it may be newer than the stored listing.
		return path, nil
	default:
		return "", fmt.Errorf(
			"no file on the remote matches %q; `hoard find` and `hoard ls` browse it offline", query)
	}
}

func ambiguousQuery(query string, matches []string) error {
	var shown []string
	for _, path := range matches[:min(len(matches), maxMatchesShown)] {
		shown = append(shown, text.Safe(path))
	}
	return site.UsageErrorf("%s match %q; give more of the name:\n  %s",
		text.Count(len(matches), "file"), query, strings.Join(shown, "\n  "))
}

// judgedMisses returns all misses, the oldest trip first. It works out, once for each, why the file was
// left out, by planning again as things stood at departure.
func (h *Hoard) judgedMisses(ctx context.Context) ([]wishes.Miss, error) {
	if err := h.History.Drain(); err != nil {
		return nil, err
	}
	misses, err := h.wishes.Misses.All()
	if err != nil {
		return nil, err
	}

	var p *plan.Plan
	var newlyJudged []wishes.Miss
	for i := range misses {
		miss := &misses[i]
		if miss.Judged {
			continue
		}

		// With no pull to go by, the plan is made for just before the miss, so that it does not know of it.
		// The misses of a trip are next to each other, and share one plan.
		departure := cmp.Or(miss.Departure, miss.Time.Add(-time.Second))
		if p == nil || !p.Time.Equal(departure) {
			p, err = h.Plan(ctx, plan.Options{Offline: true, At: departure})
			if err != nil {
				return nil, err
			}
		}
		p.Judge(miss)
		newlyJudged = append(newlyJudged, *miss)
	}

	if len(newlyJudged) == 0 {
		return misses, nil
	}
	return misses, h.wishes.Misses.Save(newlyJudged)
}

// Trip is the misses between one pull and the next.
type Trip struct {
	Departure time.Time     `json:"departure,omitzero"`
	Misses    []wishes.Miss `json:"misses"`
}

// Trips returns the misses by trip, the latest first.
func (h *Hoard) Trips(ctx context.Context, withDismissed bool) ([]Trip, error) {
	misses, err := h.judgedMisses(ctx)
	slices.SortStableFunc(misses, func(a, b wishes.Miss) int {
		return cmp.Or(b.Departure.Compare(a.Departure), a.Time.Compare(b.Time))
	})

	trips := []Trip{}
	for _, miss := range misses {
		if miss.Dismissed && !withDismissed {
			continue
		}

		startsTrip := len(trips) == 0 || !trips[len(trips)-1].Departure.Equal(miss.Departure)
		if startsTrip {
			trips = append(trips, Trip{Departure: miss.Departure})
		}
		trip := &trips[len(trips)-1]
		trip.Misses = append(trip.Misses, miss)
	}
	return trips, err
}

// Review is an answer to a miss.
type Review struct {
	Severity   wishes.Severity // Unrated leaves it as it is
	Pin        bool            // pin the file
	PinCluster bool            // pin the file and those that are used with it
	PinProject bool            // pin the whole project that the file is part of
	Dismiss    bool            // it did not matter: it is no longer fetched, or counted as use
}

// ReviewMiss answers the misses of a path, and returns the paths that it pinned.
func (h *Hoard) ReviewMiss(ctx context.Context, path string, review Review) (pinned []string, err error) {
	all, err := h.judgedMisses(ctx)
	if err != nil {
		return nil, err
	}
	path, misses := wishes.MissesOf(all, path)
	if len(misses) == 0 {
		return nil, fmt.Errorf("%q was not missed; `hoard misses` lists what was", path)
	}

	switch {
	case review.PinProject:
		made, err := h.Plan(ctx, plan.Options{Offline: true})
		if err != nil {
			return nil, err
		}
		project := misses[len(misses)-1].Project
		if project == "" {
			return nil, fmt.Errorf("%q is not part of a project; pin it alone, or with --cluster", path)
		}
		pinned = made.ProjectPaths(project)
	case review.PinCluster:
		made, err := h.Plan(ctx, plan.Options{Offline: true})
		if err != nil {
			return nil, err
		}
		pinned = made.WithCompanions(path)
	case review.Pin:
		pinned = []string{path}
	}
	if len(pinned) > 0 {
		if err := addPins(h.Settings, defaultPins(pinned)); err != nil {
			return nil, err
		}
	}

	if review.Dismiss {
		if err := h.History.RemoveMissEvents(path, h.Now()); err != nil {
			return nil, err
		}
	}

	for i := range misses {
		miss := &misses[i]
		miss.Severity = cmp.Or(review.Severity, miss.Severity)
		miss.Pinned = miss.Pinned || len(pinned) > 0
		miss.Dismissed = review.Dismiss
	}
	return pinned, h.wishes.Misses.Save(misses)
}

func defaultPins(paths []string) []profiles.Pin {
	pins := make([]profiles.Pin, len(paths))
	for i, path := range paths {
		pins[i] = profiles.Pin{Path: path, Priority: profiles.DefaultPriority}
	}
	return pins
}
