package choose

import (
	"cmp"
	"slices"

	"hoard/cluster/usage"
	"hoard/hoard/choose/knapsack"
)

// completionBonus is what a whole cluster is worth beyond its files, as a share of their value. It is a
// tuned value, and small because clusters predict little on the traces.
const completionBonus = 0.03

// completeClusters raises the density of the weakest files of each cluster, by treating them as one
// purchase that also earns the bonus for completing it. A cluster that does not fit still gives its best
// part, and a file in two clusters is paid for once.
//
// itemOf returns a file's item, or nil if the file shares its item with others.
func completeClusters(catalog *usage.Catalog, itemOf func(file int) *knapsack.Item) {
	var items []*knapsack.Item
	for _, members := range catalog.Clusters() {
		items = items[:0]
		for _, id := range members {
			file, exists := catalog.Position(id)
			if !exists {
				continue
			}
			if item := itemOf(file); item != nil {
				items = append(items, item)
			}
		}
		liftWeakest(items)
	}
}

// liftWeakest spreads the bonus of one cluster over its weakest items. It reorders the slice.
func liftWeakest(items []*knapsack.Item) {
	var whole float64
	for _, item := range items {
		whole += item.Value
	}
	slices.SortFunc(items, func(a, b *knapsack.Item) int {
		return cmp.Or(cmp.Compare(a.Density, b.Density), cmp.Compare(a.ID, b.ID))
	})
	// The purchase grows for as long as it is denser than the next item alone.
	value := completionBonus * whole
	cost := 0.0
	count := 0
	for count < len(items) && value > cost*float64(items[count].Density) {
		value += items[count].Value
		cost += items[count].Cost()
		count++
	}
	for _, item := range items[:count] {
		item.Density = max(item.Density, float32(value/cost))
	}
}
