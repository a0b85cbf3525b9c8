package simulate

import (
	"fmt"
	"math"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"hoard/hoard/choose"
	"hoard/hoard/choose/likelihood"
	"hoard/profiles"
)

// parallelTraces is how many traces are simulated at once. Each holds a model in memory, so the number is bounded.
const parallelTraces = 4

// TripOptions shapes a simulation of trips.
type TripOptions struct {
	// Length is how long each trip lasts.
	Length time.Duration
	// Most is the greatest number of trips to take from one trace.
	Most int
	// Shares are the quotas to try, as shares of the remote's bytes at departure.
	Shares []float64
	Pins   []profiles.Pin
	Model  choose.Options
}

// AllTrips runs [Trips] on each trace. With leaveOut, each gets a prior fitted on the others alone, which
// shows how the product fares with a stranger.
func AllTrips(traces []Trace, options TripOptions, leaveOut bool) ([]TripResult, error) {
	var lessons []*likelihood.Lesson
	if leaveOut {
		lessons = lessonsFrom(traces, options.Model)
	}

	results := make([]TripResult, len(traces))
	var group errgroup.Group
	group.SetLimit(parallelTraces)
	for i, trace := range traces {
		group.Go(func() error {
			traceOptions := options
			if leaveOut {
				others := slices.Concat(lessons[:i], lessons[i+1:])
				traceOptions.Model.Likelihood.Prior = new(likelihood.FitPrior(others))
			}
			result, err := Trips(trace, traceOptions)
			results[i] = result
			return err
		})
	}
	err := group.Wait()
	return results, err
}

// Trips cuts a trace into trips. Each policy sees only what came before a trip, and is scored on the
// files that the trip then used.
func Trips(trace Trace, options TripOptions) (TripResult, error) {
	// Until takeMeans, the result holds sums over the trips.
	result := emptyResult(trace.Name, options.Shares)
	var need Score

	replay := newReplay(trace, options.Model)
	for _, start := range departures(trace.Events, options.Length, options.Most) {
		t := replay.depart(start, options)
		if t == nil {
			continue
		}
		result.Trips++
		need.add(t.need(), 1)
		for i, policy := range policies {
			result.Policies[i].addTrip(t, policy.choose(t))
		}
		result.Estimate.addTrip(t, options.Shares)
	}

	if result.Trips == 0 {
		return result, fmt.Errorf(
			"%s is too short to cut into trips: it needs several days of use, some of files seen before",
			trace.Name)
	}
	result.takeMeans(need)
	return result, nil
}

// addTrip adds what a policy missed on one trip, at each quota, to its sums.
func (p *PolicyResult) addTrip(t *trip, chosen choice) {
	remoteBytes := t.remoteBytes()
	missFree := float64(t.missFreeQuota(chosen))
	p.MissFreeBytes += missFree
	p.MissFreeShare += missFree / max(remoteBytes, 1)

	for i := range p.Quotas {
		sum := &p.Quotas[i]
		isHoarded := chosen.fill(int64(sum.Share * remoteBytes))
		sum.add(t.misses(isHoarded), 1)
	}
}

// addTrip adds the coverage that was promised for one trip, and the coverage that it got, to the sums.
func (e *Estimate) addTrip(t *trip, shares []float64) {
	remoteBytes := t.remoteBytes()
	neededFiles := t.need().FilesMissed
	actualCoverage := func(selection *choose.Selection) float64 {
		return 1 - t.misses(selection.Has).FilesMissed/neededFiles
	}

	for _, share := range shares {
		selection := t.ranking.Choose(int64(share * remoteBytes))
		atQuota := Estimate{
			Expected: selection.Coverage(),
			Actual:   actualCoverage(selection),
		}
		atQuota.MeanError = math.Abs(atQuota.Expected - atQuota.Actual)
		e.add(atQuota, 1/float64(len(shares)))
	}
	for i, quota := range t.ranking.QuotasFor(coverageTargets[:]) {
		e.Reached[i] += actualCoverage(t.ranking.Choose(quota))
	}
}

// takeMeans turns the sums over all trips into means and shares. Misses are shares of need, which is
// all that the trips needed together, so a busy trip weighs more than a quiet one.
func (r *TripResult) takeMeans(need Score) {
	trips := float64(r.Trips)
	for i := range r.Policies {
		policy := &r.Policies[i]
		policy.MissFreeBytes /= trips
		policy.MissFreeShare /= trips

		for j, sum := range policy.Quotas {
			score := Score{
				FilesMissed:      sum.FilesMissed / need.FilesMissed,
				BytesMissed:      sum.BytesMissed / max(need.BytesMissed, 1),
				TripsWithoutMiss: sum.TripsWithoutMiss / trips,
				HoursToFirstMiss: sum.HoursToFirstMiss / trips,
			}
			policy.Quotas[j].Score = score
			policy.add(score, 1/float64(len(policy.Quotas)))
		}
	}

	var mean Estimate
	mean.add(r.Estimate, 1/trips)
	r.Estimate = mean
}
