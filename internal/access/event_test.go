package access

import (
	"testing"

	"hoard/internal/testkit"
)

func TestSortKeepsTheOrderOfEqualTimes(t *testing.T) {
	events := []Event{{Time: 2, Path: "z"}, {Time: 2, Path: "a"}, {Time: 1, Path: "m"}}
	Sort(events)

	want := []Event{{Time: 1, Path: "m"}, {Time: 2, Path: "z"}, {Time: 2, Path: "a"}}
	testkit.Equal(t, "sorted", events, want)
}

func TestSubtractNeedsAMatchForEachRepeat(t *testing.T) {
	own := Event{Time: 1, Path: "a"}
	shared := own
	shared.Shared = true

	testkit.Equal(t, "one match", Subtract([]Event{own, own}, []Event{shared}), []Event{own})
	testkit.Equal(t, "two matches", Subtract([]Event{own, own}, []Event{shared, own}), nil)
}

func TestTheExecutableNamesAProgramUnlessItWasCalledOtherwise(t *testing.T) {
	cases := []struct{ what, executable, calledAs, want string }{
		{"the same name", "/bin/cat", "cat", "/bin/cat"},
		{"a name cut short", "/lib/tracker-extract-3", "tracker-extract", "/lib/tracker-extract-3"},
		{"a script", "/bin/python3", "backup.py", "backup.py"},
		{"another user's process", "", "cat", "cat"},
		{"no name", "/bin/cat", "", "/bin/cat"},
	}
	for _, c := range cases {
		testkit.Equal(t, c.what, ProgramName(c.executable, c.calledAs), c.want)
	}
}
