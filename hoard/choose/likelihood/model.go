// Package likelihood estimates each file's chance of being needed during a trip.
//
// A file is described by a vector of features: its own use, its folder and type, the files that it is
// used with, and the user's pace. A Prior, fitted on other people's traces and shipped in prior.json,
// turns the vector into a chance. A Model corrects the prior by replaying the user's own past as trips.
// With no history at all, modification times stand in.
//
// The constants that shape features and fits were chosen on the traces that docs/choosing.md lists. A
// change to what a feature means needs a new fit of the prior.
package likelihood

import (
	"encoding/json"
	"fmt"
	"runtime"
	"sync"
	"time"

	"hoard/hoard/choose/boost"
	"hoard/internal/wire"
)

// Options changes the model, to measure its parts. The zero value is the product.
type Options struct {
	Prior      *Prior // nil for the shipped one
	NoLearning bool   // leaves out the correction from the user's own past
}

// Model is a prior together with what the user's own past adds to it. Only Refit and Read change it.
type Model struct {
	options Options

	correction boost.Linear
	fittedDay  int32         // the active day that the correction is for; zero if there is none
	fittedTrip time.Duration // and the length of the trip
}

// NewModel returns a model that has learned nothing about its user.
func NewModel(options Options) *Model {
	return &Model{options: options}
}

// Prior returns what the model believes before it knows the user.
func (m *Model) Prior() *Prior {
	if m.options.Prior != nil {
		return m.options.Prior
	}
	return shippedPrior()
}

// FittedDay returns the active day for which the correction was last fitted, or zero.
func (m *Model) FittedDay() int32 { return m.fittedDay }

// Refit fits the correction to the user's past. That is costly, so it is done once for each active day
// and length of trip.
func (m *Model) Refit(c *Candidates, trip time.Duration) {
	if m.options.NoLearning || !c.catalog.HasHistory() {
		return
	}
	day := c.catalog.Tomorrow()
	if m.fittedDay == day && m.fittedTrip == trip {
		return
	}

	m.correction = fitCorrection(m.Prior(), c, trip)
	m.fittedDay = day
	m.fittedTrip = trip
}

// Estimate works out each file's chance of being needed in a trip that begins now. It changes nothing.
func (m *Model) Estimate(c *Candidates, trip time.Duration) *Estimate {
	if !c.catalog.HasHistory() {
		return &Estimate{chances: chancesByAge(c.catalog.Files())}
	}

	s := presentSnapshot(c, trip)
	chances := make([]float32, len(s.files))
	share := len(chances)/runtime.GOMAXPROCS(0) + 1
	var workers sync.WaitGroup
	for first := 0; first < len(chances); first += share {
		end := min(first+share, len(chances))
		workers.Go(func() { m.score(s, first, chances[first:end]) })
	}
	workers.Wait()
	return &Estimate{chances: chances, snapshot: s}
}

// score fills in the chances of a run of files that starts at first.
func (m *Model) score(s *snapshot, first int, chances []float32) {
	prior := m.Prior()
	d := describer{snapshot: s}
	var current, previous vector
	for i := range chances {
		d.describe(first+i, &current)
		// Files that lie side by side and were never used can have equal vectors. Comparing is far
		// cheaper than scoring.
		if i > 0 && current == previous {
			chances[i] = chances[i-1]
			continue
		}
		chances[i] = m.chance(prior, &current, s.day)
		previous = current
	}
}

// The prior knows nothing of a history's first days, when no file has had time to be used again. For youngDays active days, a
// file that was used at all has at least youngChance.
const (
	youngDays   = 3
	youngChance = 0.2
)

func (m *Model) chance(prior *Prior, v *vector, activeDays int32) float32 {
	logOdds := prior.logOdds(v[:])
	if v[daysUsed] == 0 {
		// The past does not say which unopened files there were, so the correction knows nothing of them.
		return boost.Chance(logOdds)
	}

	chance := boost.Chance(logOdds + m.correction.Score(v[:]))
	if activeDays <= youngDays {
		chance += youngChance * (1 - chance)
	}
	return chance
}

// Write saves what the model has learned. That holds only for the same prior and history.
func (m *Model) Write(w *wire.Writer) {
	w.Int(int64(m.fittedDay))
	w.Int(int64(m.fittedTrip))
	// Only a weight that is not finite can fail. Read then refuses the empty text, and the fit is redone.
	correction, _ := json.Marshal(m.correction) //nolint:errchkjson // explained above
	w.Text(string(correction))
}

// Read restores what Write saved. After an error the model must be thrown away.
func (m *Model) Read(r *wire.Reader) error {
	m.fittedDay = int32(r.Int())
	m.fittedTrip = time.Duration(r.Int())
	if err := json.Unmarshal([]byte(r.Text()), &m.correction); err != nil {
		return fmt.Errorf("read the correction: %w", err)
	}
	return r.Err()
}
