package simulate

import (
	"encoding/xml"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp/cmpopts"

	"hoard/hoard/choose"
	"hoard/internal/access"
	"hoard/internal/testkit"
)

// fileSize is the size of every file in a made-up trace.
const fileSize = 1000

// allowRounding lets figures differ by the rounding of a sum.
var allowRounding = cmpopts.EquateApprox(0, 1e-9)

// dailyTrace makes a trace in which each day's files are opened a minute apart.
func dailyTrace(name string, days int, opensOn func(dayNumber int) []string) Trace {
	trace := Trace{Name: name}
	for dayNumber := range days {
		for i, path := range opensOn(dayNumber) {
			when := time.Duration(dayNumber+1)*day + time.Duration(i)*time.Minute
			trace.Events = append(trace.Events, access.Event{Time: int64(when), Path: path, Size: fileSize})
		}
	}
	return trace
}

// distractedTrace uses the same four files each day, and then six that are never used again. A small LRU
// cache keeps only the latter.
func distractedTrace(name string) Trace {
	return dailyTrace(name, 60, func(dayNumber int) []string {
		paths := []string{"work/a", "work/b", "work/c", "work/d"}
		for i := range 6 {
			paths = append(paths, fmt.Sprint("inbox/", dayNumber, "-", i))
		}
		return paths
	})
}

// oneWeek asks for one trip, at a tight quota and at one with room for everything.
var oneWeek = TripOptions{Length: 7 * day, Most: 1, Shares: []float64{0.05, 1}}

func TestTripsScoreEachPolicyOnWhatCameNext(t *testing.T) {
	results, err := AllTrips([]Trace{distractedTrace("one"), distractedTrace("two")}, oneWeek, true)
	testkit.OK(t, err)
	mean := Mean(results)

	missedNothing := Score{TripsWithoutMiss: 1, HoursToFirstMiss: oneWeek.Length.Hours()}
	missedEverything := Score{FilesMissed: 1, BytesMissed: 1, HoursToFirstMiss: departureLead.Hours()}
	for _, want := range []struct {
		policy        string
		atTightQuota  Score
		missFreeBytes float64
	}{
		{policy: Product, atTightQuota: missedNothing, missFreeBytes: 4 * fileSize},
		{policy: "oracle", atTightQuota: missedNothing, missFreeBytes: 4 * fileSize},
		{policy: LRU, atTightQuota: missedEverything, missFreeBytes: 10 * fileSize},
		{policy: "coda", atTightQuota: missedEverything, missFreeBytes: 10 * fileSize},
	} {
		t.Run(want.policy, func(t *testing.T) {
			got := mean.Policy(want.policy)
			testkit.Equal(t, "the score at the tight quota", got.Quotas[0].Score, want.atTightQuota)
			testkit.Equal(t, "the miss-free quota", got.MissFreeBytes, want.missFreeBytes)
			testkit.Equal(t, "files missed with room for everything", got.Quotas[1].FilesMissed, 0)
		})
	}
}

func TestATraceOfOneDayIsTooShortForTrips(t *testing.T) {
	trace := dailyTrace("brief", 1, func(int) []string { return []string{"a", "b"} })
	_, err := Trips(trace, oneWeek)
	testkit.Mentions(t, err, "brief is too short")
}

func TestATripNeedsFilesByTheirNamesAtDeparture(t *testing.T) {
	const departure = 10
	replay := newReplay(Trace{Events: []access.Event{
		{Time: 1, Op: access.Open, Path: "draft"},
		{Time: 2, Op: access.Open, Path: "unused"},
		{Time: departure + 1, Op: access.Rename, Path: "draft", To: "final"},
		{Time: departure + 2, Op: access.Open, Path: "final"},
		{Time: departure + 3, Op: access.Write, Path: "made on the trip"},
		{Time: departure + 4, Op: access.Open, Path: "final"},
	}}, choose.Options{})
	replay.advance(departure)

	testkit.Equal(t, "the needs", replay.needs(departure, day), map[string]time.Duration{"draft": 2})
}

func TestTheChartHasALineForEachPolicyAndEscapesItsTitle(t *testing.T) {
	result, err := Trips(distractedTrace("<one>"), oneWeek)
	testkit.OK(t, err)

	var svg struct {
		Lines []struct{} `xml:"polyline"`
		Texts []string   `xml:"text"`
	}
	testkit.OK(t, xml.Unmarshal([]byte(Chart(result)), &svg))
	testkit.Equal(t, "the number of lines", len(svg.Lines), len(policies))
	testkit.Equal(t, "the title", svg.Texts[0], "Files missed on 1 trips: <one>")
}

func TestPredictDropsRepeatsAndKeepsProcessesApart(t *testing.T) {
	// Each word is an open: the digit is the process, and the letter is the file.
	var trace Trace
	for open := range strings.FieldsSeq("1a 2x 1a 1b 2y 1a 2x 1b 2z") {
		trace.Events = append(trace.Events, access.Event{PID: int32(open[0]), Program: open[:1], Path: open[1:]})
	}

	results, err := Predict(trace, PredictorOptions{Only: []string{"last-successor", "pls", "pul4s"}})
	testkit.OK(t, err)
	testkit.Equal(t, "the predictions", results, []Prediction{
		{Name: "last-successor", Wrong: 4, None: 4},
		{Name: "pls", Correct: 1, Wrong: 1, None: 4, Accuracy: 0.5, Share: 1.0 / 6},
		{Name: "pul4s", Correct: 1, Wrong: 1, None: 4, Accuracy: 0.5, Share: 1.0 / 6},
	})
}

func TestAnUnknownPredictorIsRefusedWithTheKnownNames(t *testing.T) {
	for _, name := range []string{"psychic", "pul0s"} {
		_, err := Predict(Trace{}, PredictorOptions{Only: []string{name}})
		testkit.Mentions(t, err, name, "first-successor", "ensemble")
	}
}

func TestPrefetchingRescuesLRUFromALoop(t *testing.T) {
	// The cache holds half of the loop, so LRU always evicts a file before it comes round again.
	loop := dailyTrace("loop", 10, func(int) []string { return strings.Fields("a b c d e f g h i j") })

	results, err := Cache(loop, []float64{0.5}, PredictorOptions{Only: []string{"noah"}, Stability: 1})
	testkit.OK(t, err)
	testkit.Equal(t, "hits of LRU alone", results[0].HitRatio, 0)
	testkit.Equal(t, "hits with Noah", results[1].HitRatio, 0.89, allowRounding)
	testkit.Equal(t, "waste, which is the guess after the last open", results[1].WastedBytes, fileSize)
}
