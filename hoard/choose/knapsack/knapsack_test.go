package knapsack

import (
	"cmp"
	"testing"

	"hoard/internal/testkit"
)

func TestFill(t *testing.T) {
	cases := []struct {
		name  string
		items []Item
		quota int64
		taken []int
		room  int64
	}{
		{
			name: "an item that does not fit is passed over",
			items: []Item{
				{Class: Used, Size: 6, Value: 9},
				{Class: Used, Size: 5, Value: 1},
				{Class: Unused, Size: 3, Value: 0.1},
			},
			quota: 10, taken: []int{0, 2}, room: 1,
		},
		{
			name:  "a barred item is left even when there is room",
			items: []Item{{Class: Barred, Size: 1, Value: 9}},
			quota: 10, room: 10,
		},
		{
			name: "forced items are charged at most half of the quota",
			items: []Item{
				{Class: Forced, Size: 1000},
				{Class: Required, Size: 6},
				{Class: Required, Size: 5},
			},
			quota: 10, taken: []int{0, 2}, room: 0,
		},
		{
			name: "suggested items leave half of the room to habits",
			items: []Item{
				{Class: Suggested, Size: 4},
				{Class: Suggested, Size: 4},
				{Class: Habitual, Size: 5, Value: 1},
			},
			quota: 10, taken: []int{0, 2}, room: 1,
		},
		{
			name: "a guess cannot push out a habit",
			items: []Item{
				{Class: Unused, Size: 4, Value: 9},
				{Class: Habitual, Size: 8, Value: 1},
			},
			quota: 10, taken: []int{1}, room: 2,
		},
		{
			name: "a better item that was used can push out a habit",
			items: []Item{
				{Class: Used, Size: 4, Value: 9},
				{Class: Habitual, Size: 8, Value: 1},
			},
			quota: 10, taken: []int{0}, room: 6,
		},
		{
			name: "the last pick gives way to smaller ones that are worth more",
			items: []Item{
				{Class: Used, Size: 6, Value: 7},
				{Class: Used, Size: 5, Value: 5},
				{Class: Used, Size: 5, Value: 5},
			},
			quota: 10, taken: []int{1, 2}, room: 0,
		},
		{
			name: "the last pick does not give way once it is local",
			items: []Item{
				{Class: Used, Size: 6, Value: 7, Local: true, PartlyLocal: true},
				{Class: Used, Size: 5, Value: 5},
				{Class: Used, Size: 5, Value: 5},
			},
			quota: 10, taken: []int{0}, room: 4,
		},
		{
			name: "what is local stays when a trade would gain nothing",
			items: []Item{
				{Class: Used, Size: 9, Value: 5},
				{Class: Used, Size: 10, Value: 5, Local: true, PartlyLocal: true},
			},
			quota: 10, taken: []int{1}, room: 0,
		},
		{
			name: "what is local goes when a trade would gain",
			items: []Item{
				{Class: Used, Size: 9, Value: 6},
				{Class: Used, Size: 10, Value: 5, Local: true, PartlyLocal: true},
			},
			quota: 10, taken: []int{0}, room: 1,
		},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			selection := Fill(c.items, nil, c.quota)
			var taken []int
			for place := range c.items {
				if selection.Has(place) {
					taken = append(taken, place)
				}
			}
			testkit.Equal(t, "taken", taken, c.taken)
			testkit.Equal(t, "room", selection.Room(), c.room)
		})
	}
}

func TestSortGoesByTierThenUrgencyThenDensity(t *testing.T) {
	items := []Item{
		{ID: 4, Tier: 1, Density: 1},
		{ID: 3, Tier: 1, Density: 1},
		{ID: 2, Tier: 1, Density: 2},
		{ID: 1, Tier: 1, Urgency: 1},
		{ID: 9, Tier: 0},
	}
	Sort(items, cmp.Compare)

	var ids []int32
	for _, item := range items {
		ids = append(ids, item.ID)
	}
	testkit.Equal(t, "the order", ids, []int32{9, 1, 2, 3, 4})
}

func TestAnEmptyItemHasAFiniteDensity(t *testing.T) {
	item := Item{Value: minCost}
	testkit.Equal(t, "the density", item.OwnDensity(), 1)
}
