package choose

import (
	"slices"
	"testing"
	"time"

	"hoard/hoard/choose/choosetest"
	"hoard/internal/testkit"
	"hoard/sync/state"
)

func pinOf(top string, priority int) Pin {
	return Pin{
		Top:      top,
		Priority: priority,
		Covers:   func(string, time.Time) bool { return true },
	}
}

// A reason that was left out of the table would be Forced, and so be hoarded whatever the quota.
func TestTheClassesFollowTheOrderOfTheReasons(t *testing.T) {
	if !slices.IsSorted(classes[:]) {
		t.Fatalf("the classes of the reasons are %v, and must never fall", classes)
	}
}

func TestStrongerRulesOverrideWeakerOnes(t *testing.T) {
	const path = "d/file"
	everything := func(string) bool { return true }
	request := func(reason Reason, path string, day int) Request {
		return Request{Path: path, Reason: reason, Since: choosetest.Morning(day)}
	}
	get := request(Requested, path, 11)
	evict := request(Evicted, path, 12)
	pins := []Pin{pinOf("d", 1)}

	cases := []struct {
		name     string
		rules    Rules
		presence state.Presence
		want     Reason
	}{
		{name: "no rule", want: Used},
		{name: "excluded", rules: Rules{Excludes: everything}, want: Excluded},
		{name: "excluded, but pinned", rules: Rules{Excludes: everything, Pins: pins}, want: Pinned},
		{
			name:  "excluded, but fetched",
			rules: Rules{Excludes: everything, Requests: []Request{get}},
			want:  Requested,
		},
		{
			name:  "excluded, but missed",
			rules: Rules{Excludes: everything, Requests: []Request{request(Missed, path, 11)}},
			want:  Missed,
		},
		{
			name:  "excluded from a folder that was missed",
			rules: Rules{Excludes: everything, Requests: []Request{request(Missed, "d", 11)}},
			want:  Excluded,
		},
		{
			name:  "beside a miss",
			rules: Rules{Requests: []Request{request(Missed, "d/other", 11)}},
			want:  Relative,
		},
		{
			name:  "beside a miss, but evicted",
			rules: Rules{Requests: []Request{evict, request(Missed, "d/other", 13)}},
			want:  Evicted,
		},
		{name: "fetched and then evicted", rules: Rules{Requests: []Request{evict, get}}, want: Evicted},
		{
			name:  "evicted and then fetched",
			rules: Rules{Requests: []Request{request(Requested, path, 13), evict}},
			want:  Requested,
		},
		{name: "evicted and then used", rules: Rules{Requests: []Request{request(Evicted, path, 9)}}, want: Used},
		{name: "evicted, but pinned", rules: Rules{Requests: []Request{evict}, Pins: pins}, want: Pinned},
		{
			name:     "evicted, but unsent",
			rules:    Rules{Requests: []Request{evict}},
			presence: state.Unsent,
			want:     Unsent,
		},
		{name: "pinned, but deleted", rules: Rules{Pins: pins}, presence: state.Deleted, want: Gone},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			var s choosetest.Scenario
			s.Add(100, path, "d/other")
			s.Work(10, path)
			s.File(path).Presence = c.presence
			s.File(path).IsLocal = c.presence == state.Unsent

			r := rank(&s, c.rules)
			testkit.Equal(t, "the reason", r.Reason(r.Index(path)), c.want)
		})
	}
}

func TestWithNoHistoryPinsAndRecentChangesWin(t *testing.T) {
	var s choosetest.Scenario
	old := s.AddMany("old/%d", 20, 100)
	pinned := s.AddMany("pinned/%d", 2, 100)
	fresh := s.AddMany("fresh/%d", 3, 200)
	for _, path := range fresh {
		s.File(path).ModTime = choosetest.Morning(0).UnixNano()
	}

	selection := rank(&s, Rules{Pins: []Pin{pinOf("pinned", 10)}}).Choose(800)
	expectChosen(t, selection, slices.Concat(pinned, fresh)...)
	expectLeftOut(t, selection, old...)
}

func TestPinsOverTheQuotaGoByPriority(t *testing.T) {
	var s choosetest.Scenario
	low := s.AddMany("a/%d", 3, 100)
	high := s.AddMany("b/%d", 3, 100)

	selection := rank(&s, Rules{Pins: []Pin{pinOf("a", 1), pinOf("b", 900)}}).Choose(350)
	expectChosen(t, selection, high...)
	expectLeftOut(t, selection, low...)
	testkit.Equal(t, "bytes over the quota", selection.PinsOver(), 250)
}
