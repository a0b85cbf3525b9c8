package plan

import (
	"testing"
	"time"

	"hoard/hoard/choose"
	"hoard/hoard/choose/choosetest"
	"hoard/hoard/wishes"
	"hoard/internal/testkit"
	"hoard/profiles"
	"hoard/sync/state"
)

// planOfScenario plans a week's trip, a day after the last of any scenario here.
func planOfScenario(s *choosetest.Scenario, inForce Rules, quota int64) *Plan {
	model := choose.NewModel(choose.Options{})
	model.Observe(s.Events())
	inForce.Trip = choosetest.Week
	ranking := model.Rank(model.Update(s.Files(), inForce.Trip), inForce.forChooser(time.Time{}))
	return newPlan(ranking, inForce, quota, choosetest.Morning(5))
}

func TestAProfilesPinsAndExclusionsReachTheChooser(t *testing.T) {
	var s choosetest.Scenario
	s.Add(1, "a/deep/file", "a/file", "b/film.iso", "b/paper.pdf")
	var films profiles.Pattern
	testkit.OK(t, films.UnmarshalText([]byte("*.iso")))
	inForce := Rules{
		Pins: []profiles.Pin{
			{Path: "a", Scope: profiles.Children},
			{Path: "**/*.pdf", Scope: profiles.Matches},
		},
		Exclude: profiles.Patterns{films},
	}

	reasons := map[string]choose.Reason{}
	for file := range planOfScenario(&s, inForce, 100).Ranked() {
		reasons[file.Path] = file.Reason
	}
	testkit.Equal(t, "the reasons", reasons, map[string]choose.Reason{
		"a/deep/file": choose.NeverUsed,
		"a/file":      choose.Pinned,
		"b/film.iso":  choose.Excluded,
		"b/paper.pdf": choose.Pinned,
	})
}

func TestASummaryGroupsWhatMovesByFolder(t *testing.T) {
	var s choosetest.Scenario
	s.Add(100, "keep/a/1", "keep/a/2", "keep/b/1", "stay-out", "throw-out")
	s.File("throw-out").IsLocal = true
	s.File("throw-out").Presence = state.Hoarded
	summary := planOfScenario(&s, Rules{Pins: []profiles.Pin{{Path: "keep"}}}, 300).Summary()

	one := Amount{Files: 1, Bytes: 100}
	two := Amount{Files: 2, Bytes: 200}
	testkit.Equal(t, "to fetch", summary.Fetch.Groups, []Group{
		{Path: "keep/a/", Amount: two},
		{Path: "keep/b/1", Amount: one},
	})
	testkit.Equal(t, "to evict", summary.Evict.Groups, []Group{{Path: "throw-out", Amount: one}})
	testkit.Equal(t, "just out", summary.JustOut.Groups, []Group{{Path: "./", Amount: two}})
}

func TestWhyGivesTheRuleTheUnitTheUseAndTheQuota(t *testing.T) {
	var s choosetest.Scenario
	s.Add(1000, "notes.db", "notes.db-wal")
	s.Work(0, "notes.db")
	plan := planOfScenario(&s, Rules{Pins: []profiles.Pin{{Path: "notes.db", Priority: 7}}}, 1500)

	explanation, err := plan.Why("notes.db")
	testkit.OK(t, err)
	testkit.Equal(t, "the reasons", explanation.Reasons, []string{
		`It is pinned by "notes.db", with priority 7.`,
		"It is part of notes.db (2.0 kB), which is kept whole or not at all.",
		"You used it on 1 day, last 5 days ago.",
		"Other files are worth more for their size: it would fit in a quota of 2.0 kB (now 1.5 kB).",
	})

	_, err = plan.Why("old/NOTES.db")
	testkit.Mentions(t, err, `did you mean "notes.db"`)
}

// The best file alone would keep two others out, which are worth more together.
func TestWhyDoesNotAdviseAQuotaThatIsThereAlready(t *testing.T) {
	var s choosetest.Scenario
	s.Add(251, "best")
	s.Add(250, "second", "third")
	s.Work(3, "best")
	s.Work(4, "best", "second", "third")
	plan := planOfScenario(&s, Rules{}, 500)

	explanation, err := plan.Why("best")
	testkit.OK(t, err)
	testkit.Equal(t, "the last reason", explanation.Reasons[len(explanation.Reasons)-1],
		"The quota of 500 B is better spent on other files. `hoard get` or a pin would bring it in.")
}

func TestAMissIsJudgedByThePlanAtDeparture(t *testing.T) {
	var s choosetest.Scenario
	s.Add(100, "d/chosen", "d/evicted", "d/new")
	s.Add(1000, "d/too-large")
	s.File("d/new").FirstSeen = choosetest.Morning(6).UnixNano()
	inForce := Rules{requests: []wishes.Request{
		{Path: "d/chosen", Reason: wishes.Get},
		{Path: "d/too-large", Reason: wishes.Missed},
		{Path: "d/evicted", Reason: wishes.Evict, Since: choosetest.Morning(0)},
	}}
	plan := planOfScenario(&s, inForce, 100)

	const notListed = "It was not on the remote when you last pulled."
	misses := []wishes.Miss{
		{Path: "d/chosen", Pin: "d/chosen", Why: "The plan had it, but no pull had fetched it."},
		{Path: "d/too-large", Pin: "d/too-large", Why: "It was wanted, but did not fit.", QuotaNeeded: 1100},
		{Path: "d/evicted", Pin: "d/evicted", Why: "You evicted it, and have not used it since."},
		{Path: "d/new", Pin: "d", Why: notListed},
		{Path: "d/unknown", Pin: "d", Why: notListed},
	}
	for _, want := range misses {
		want.Departure = choosetest.Morning(5)
		want.Time = choosetest.Morning(7)
		want.Judged = true

		miss := wishes.Miss{Path: want.Path, Departure: want.Departure, Time: want.Time}
		plan.Judge(&miss)
		testkit.Equal(t, "the miss", miss, want)
	}
}
