// Package knapsack fills a quota from a list of items, each with a size and a value.
//
// Sort puts the items in order of worth, which does not depend on the quota. Fill then takes them
// greedily, class by class, and mends the worst faults of being greedy. An item may be a bundle, which
// stands for several others and takes them all or none. The package knows nothing of files or of why an
// item has its value.
package knapsack

import (
	"cmp"
	"slices"
)

// Class is how Fill treats an item.
type Class uint8

// The classes. Those from Habitual to Unused compete on value.
const (
	Forced    Class = iota // taken even if it does not fit
	Required               // taken before all that follows, if it fits
	Suggested              // taken next, within half of the room that is left
	Current                // taken next, if it fits
	Defensive              // a bundle that is taken among the Current items, if its members would be without them
	Habitual               // competes, but Unused items cannot push it out
	Used                   // competes
	Unused                 // competes, though its value is only a guess
	Barred                 // never taken
)

// Competes reports whether items of the class are taken by their value.
func (c Class) Competes() bool { return c >= Habitual && c <= Unused }

// Item is what is taken or left as a whole. There may be millions, so its fields are ordered to pack
// into 32 bytes.
type Item struct {
	Size  int64   // of a bundle: that of all its members
	Value float64 // of a bundle: what it is worth beyond its members
	// Density is the value a byte by which it is sorted. It may be raised above OwnDensity for an item
	// that is worth more together with others.
	Density float32
	ID      int32 // the caller's own number for it, from zero up; or a BundleID

	// A lower Tier comes first, and within one a higher Urgency. Tiers must follow the order of the
	// classes, with one tier for the Current and Defensive ones, and one for all that compete.
	Urgency int16
	Tier    uint8
	Class   Class

	Local       bool // it is in the hoard already
	PartlyLocal bool // at least some of it is
	InBundle    bool // some bundle has it
	Bound       bool // it is taken only as a member of a bundle, unless it is Forced
}

// Bundles holds the places of each bundle's members, by the number that its ID was made from. Bundles may overlap, and
// a member is paid for once.
type Bundles [][]int32

// BundleID returns the ID of the item that stands for one of the Bundles.
func BundleID(number int) int32 { return int32(-1 - number) }

// IsBundleID reports whether BundleID made an ID.
func IsBundleID(id int32) bool { return id < 0 }

// IsBundle reports whether the item stands for others.
func (it *Item) IsBundle() bool { return IsBundleID(it.ID) }

func (b Bundles) of(it *Item) []int32 { return b[-1-it.ID] }

// minCost is the least that an item is taken to cost, in bytes, so that an empty one has a density.
const minCost = 64

// Cost returns the size that the item's value is divided by.
func (it *Item) Cost() float64 { return float64(max(it.Size, minCost)) }

// OwnDensity returns the item's value a byte when it is taken alone.
func (it *Item) OwnDensity() float32 { return float32(it.Value / it.Cost()) }

// Sort puts the best items first: by tier, then urgency, then density. breakTie compares the IDs of two
// items that are equal in all three, and must not find two different ones equal.
func Sort(items []Item, breakTie func(a, b int32) int) {
	slices.SortFunc(items, func(a, b Item) int {
		switch {
		case a.Tier != b.Tier:
			return cmp.Compare(a.Tier, b.Tier)
		case a.Urgency != b.Urgency:
			return cmp.Compare(b.Urgency, a.Urgency)
		case a.Density != b.Density:
			return cmp.Compare(b.Density, a.Density)
		default:
			return breakTie(a.ID, b.ID)
		}
	})
}
