package fetch

import (
	"testing"
	"time"

	"hoard/cluster/predict"
	"hoard/internal/testkit"
)

func TestThePrefetchModeFollowsTheNetworkAndThePower(t *testing.T) {
	slow := []time.Duration{100 * time.Millisecond}
	fastButBusy := []time.Duration{time.Millisecond, 100 * time.Millisecond}
	cases := []struct {
		name       string
		enabled    bool
		roundTrips []time.Duration
		frugal     bool
		want       prefetchMode
	}{
		{name: "turned off", roundTrips: slow, want: prefetchOff},
		{name: "slow", enabled: true, roundTrips: slow, want: prefetchEager},
		{name: "on battery", enabled: true, roundTrips: slow, frugal: true, want: prefetchFrugal},
		{name: "fast but busy", enabled: true, roundTrips: fastButBusy, want: prefetchResting},
	}
	for _, c := range cases {
		p := &Prefetcher{isAllowed: c.enabled, connection: &Connection{roundTrips: c.roundTrips}}
		p.IsSetOn.Store(true)
		p.mustBeFrugal.Store(c.frugal)
		testkit.Equal(t, c.name, p.mode(), c.want)
	}
}

func TestAFastRoundTripIsForgottenInTime(t *testing.T) {
	var c Connection
	c.observeRoundTrip(time.Millisecond)
	for range latencySamples - 1 {
		c.observeRoundTrip(time.Second)
	}
	testkit.Equal(t, "while it is recent", c.latency(), time.Millisecond)

	c.observeRoundTrip(time.Second)
	testkit.Equal(t, "later", c.latency(), time.Second)
}

// successors is a predictor that knows one successor of each file, with a chance of a half.
type successors map[string]string

func (successors) Observe(predict.Access) {}

func (s successors) Predict(after predict.Access, _ int) []predict.Guess {
	return []predict.Guess{{Path: s[after.Path], Chance: 0.5}}
}

func TestAChainEndsWhenItLoopsOrBecomesUnlikely(t *testing.T) {
	ring := successors{"a": "b", "b": "c", "c": "a"}
	start := predict.Access{Path: "a"}
	whole := []predict.Guess{{Path: "b", Chance: 0.5}, {Path: "c", Chance: 0.25}}

	testkit.Equal(t, "at a low threshold", followChain(ring, start, 0.01), whole)
	testkit.Equal(t, "at a high one", followChain(ring, start, 0.3), whole[:1])
}

func TestAHabitIsForecastInItsOrder(t *testing.T) {
	f := newForecaster()
	opened := func(path string) predict.Access {
		return predict.Access{Path: path, Process: 1, Program: "make", User: "me"}
	}
	for range 50 {
		for _, path := range []string{"a", "b", "c"} {
			f.learn(opened(path), false)
		}
	}

	var paths []string
	for _, prediction := range f.habitual(opened("a"), frugalMinChance) {
		paths = append(paths, prediction.Path)
	}
	testkit.Equal(t, "forecast", paths, []string{"b", "c"})
}

func TestWasteRaisesTheChanceThatAPrefetchNeeds(t *testing.T) {
	var score prefetchScore
	testkit.Equal(t, "at first", score.minChance(), lowestMinChance)

	for range 200 {
		score.countWasted(1)
	}
	if got := score.minChance(); got < 0.3 || got > highestMinChance {
		t.Errorf("after nothing but waste, a prefetch needs a chance of %v", got)
	}

	for range 10 {
		score.countOpen(PrefetchedDownload)
	}
	testkit.Equal(t, "after some hits", score.minChance(), lowestMinChance)
}

func TestALargeFileNeedsABetterChanceThanASmallOne(t *testing.T) {
	const budget = 1000
	cases := []struct {
		name    string
		size    int64
		chance  float64
		isWorth bool
	}{
		{"small and unlikely", 40, 0.01, true},
		{"large and unlikely", 900, 0.01, false},
		{"large and likely", 900, 0.2, true},
		{"over the budget and certain", 1001, 1, false},
	}
	for _, c := range cases {
		testkit.Equal(t, c.name, isWorthItsSize(c.size, c.chance, budget), c.isWorth)
	}
}
