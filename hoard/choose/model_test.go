package choose

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"hoard/cluster/usage"
	"hoard/hoard/choose/choosetest"
	"hoard/hoard/choose/likelihood"
	"hoard/internal/access"
	"hoard/internal/testkit"
	"hoard/internal/wire"
)

// editing is some days of work on five sets of files. A longer one starts as a shorter one does.
func editing(days int) *choosetest.Scenario {
	var s choosetest.Scenario
	paths := s.AddMany("d/%d", 60, 100)
	random := rand.New(rand.NewPCG(1, 1))
	for day := range days {
		start := random.IntN(5) * 10
		end := start + 5 + random.IntN(10)
		s.Open(choosetest.Morning(day), time.Minute, "editor", paths[start:end]...)
	}
	return &s
}

func updatedModel(s *choosetest.Scenario) (*Model, *Candidates) {
	model := NewModel(Options{})
	model.Observe(s.Events())
	return model, model.Update(s.Files(), week)
}

func chances(r *Ranking) []float32 {
	all := make([]float32, len(r.Files()))
	for file := range all {
		all[file] = r.Chance(file)
	}
	return all
}

func TestRankChangesNeitherTheModelNorItsArguments(t *testing.T) {
	model, candidates := updatedModel(editing(30))
	twin, twinCandidates := updatedModel(editing(30))

	// An event that is held back and another length of trip would each make Update change the model.
	late := []access.Event{{Time: choosetest.Morning(31).UnixNano(), Path: "d/0"}}
	model.Observe(late)
	twin.Observe(late)
	requests := []Request{
		{Path: "d/1", Reason: Missed, Since: choosetest.Morning(29)},
		{Path: "d/2", Reason: Evicted, Since: choosetest.Morning(28)},
	}
	rules := Rules{Trip: 2 * week, Requests: slices.Clone(requests)}

	first := model.Rank(candidates, rules)
	testkit.Equal(t, "the model", model, twin)
	testkit.Equal(t, "the candidates", candidates, twinCandidates)
	testkit.Equal(t, "the requests", rules.Requests, requests)

	second := model.Rank(candidates, rules)
	testkit.Equal(t, "the chances the second time", chances(second), chances(first))
	testkit.Equal(t, "the items the second time", second.items, first.items)
}

func TestUpdateTakesInTheLastEventsAndRefits(t *testing.T) {
	s := editing(30)
	model, _ := updatedModel(s)
	testkit.Equal(t, "the day fitted for", model.FittedDay(), 30)

	model.Observe([]access.Event{{Time: choosetest.Morning(31).UnixNano(), Path: "d/0"}})
	model.Update(s.Files(), week)
	testkit.Equal(t, "the day fitted for after another", model.FittedDay(), 31)
}

func TestASavedModelChoosesAsAFreshOneDoes(t *testing.T) {
	half := editing(15)
	whole := editing(30)
	earlier, _ := updatedModel(half)

	restored := NewModel(Options{})
	testkit.OK(t, restored.Restore(earlier.Save()))
	restored.Observe(whole.Events()[len(half.Events()):])

	got := restored.Rank(restored.Update(whole.Files(), week), Rules{Trip: week})
	testkit.Equal(t, "the chances", chances(got), chances(rank(whole, Rules{})))
}

func TestAModelSavedWithOtherSettingsIsRefused(t *testing.T) {
	model, _ := updatedModel(editing(5))
	others := map[string]Options{
		"another prior":  {Likelihood: likelihood.Options{Prior: &likelihood.Prior{}}},
		"other scanners": {Usage: usage.Options{Scanners: []string{"editor"}}},
	}
	for name, options := range others {
		t.Run(name, func(t *testing.T) {
			testkit.ErrorIs(t, NewModel(options).Restore(model.Save()), ErrOtherModel)
		})
	}
}

func TestAModelThatKnewItsPriorOnlyByLengthIsRefused(t *testing.T) {
	model, _ := updatedModel(editing(5))
	var firstForm wire.Writer
	firstForm.Text(`{"Form":1,"Prior":43194,"Scanners":null}`)
	model.likelihood.Write(&firstForm)
	model.log.Write(&firstForm)

	testkit.ErrorIs(t, NewModel(Options{}).Restore(firstForm.Bytes), ErrOtherModel)
}
