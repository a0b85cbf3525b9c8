package choose

import (
	"testing"

	"hoard/cluster/usage"
	"hoard/hoard/choose/choosetest"
	"hoard/hoard/choose/knapsack"
	"hoard/internal/testkit"
)

func TestCompletingAClusterLiftsOnlyItsWeakestFiles(t *testing.T) {
	var s choosetest.Scenario
	together := s.AddMany("d/%d", 3, 100)
	for day := range 3 {
		s.Work(day, together...)
	}
	items := []knapsack.Item{
		{ID: 0, Size: 100, Value: 99, Density: 0.99},
		{ID: 1, Size: 100, Value: 1, Density: 0.01},
		{ID: 2, Size: 100, Value: 0, Density: 0},
	}
	log := usage.New(usage.Options{})
	log.Add(s.Events())
	log.Settle()
	completeClusters(usage.NewCatalog(log, s.Files()), func(file int) *knapsack.Item { return &items[file] })
	// The two weak files share their own value of 1 and the bonus on the cluster's 100.
	const lifted = (1 + completionBonus*100) / 200
	densities := []float32{items[0].Density, items[1].Density, items[2].Density}
	testkit.Equal(t, "densities", densities, []float32{0.99, lifted, lifted})
}
