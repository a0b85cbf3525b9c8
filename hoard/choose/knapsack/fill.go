package knapsack

import "slices"

// Selection is the items that a quota holds.
type Selection struct {
	items   []Item
	bundles Bundles
	taken   []bool // by place among the items
	room    int64
}

// Has reports whether the item at a place was taken.
func (s *Selection) Has(place int) bool { return s.taken[place] }

// Room returns the bytes of the quota that are left.
func (s *Selection) Room() int64 { return s.room }

// Fill chooses from items that are in the order of Sort. It does not change them.
func Fill(items []Item, bundles Bundles, quota int64) *Selection {
	s := &Selection{
		items:   items,
		bundles: bundles,
		taken:   make([]bool, len(items)),
		room:    quota,
	}
	s.takeForced(quota)
	s.takeEach(func(it *Item) bool { return it.Class <= Required })
	s.takeSuggested()
	s.takeCurrent()
	s.secureHabitual()

	// What has been taken so far is not traded for anything.
	fixed := s.clone()
	s.takeEach(isEligible)
	s.swapLast(fixed)

	// Filling greedily is not exact, so two runs could trade the same items back and forth. The hoard
	// therefore stays as it is unless the new choice is worth more.
	steady := fixed
	roomBefore := steady.room
	steady.takeEach(func(it *Item) bool { return isEligible(it) && it.Local })
	steady.takeEach(isEligible)
	if s.gainOver(steady) <= 0 && steady.room < roomBefore && anyLocal(items) {
		return steady
	}
	return s
}

// ForcedCharge returns how much of a quota goes to Forced items of a total size. They stay whatever they
// weigh, but one huge upload that keeps failing must not empty the hoard. So beyond half of the quota
// they are not charged.
func ForcedCharge(size, quota int64) int64 { return min(size, quota/2) }

func isEligible(it *Item) bool { return it.Class != Barred && it.Class != Defensive }

func anyLocal(items []Item) bool {
	for place := range items {
		if items[place].PartlyLocal {
			return true
		}
	}
	return false
}

func (s *Selection) clone() *Selection {
	return &Selection{
		items:   s.items,
		bundles: s.bundles,
		taken:   slices.Clone(s.taken),
		room:    s.room,
	}
}

// cost returns the room that an item would take. A bundle's members may have been paid for.
func (s *Selection) cost(place int) int64 {
	it := &s.items[place]
	if !it.IsBundle() {
		return it.Size
	}
	var size int64
	for _, member := range s.bundles.of(it) {
		if !s.taken[member] {
			size += s.items[member].Size
		}
	}
	return size
}

func (s *Selection) take(place int) {
	s.room -= s.cost(place)
	s.taken[place] = true
	if it := &s.items[place]; it.IsBundle() {
		for _, member := range s.bundles.of(it) {
			s.taken[member] = true
		}
	}
}

// takeEach takes, in order, each wanted item that fits.
func (s *Selection) takeEach(wanted func(*Item) bool) {
	for place := range s.items {
		it := &s.items[place]
		if !s.taken[place] && !it.Bound && wanted(it) && s.cost(place) <= s.room {
			s.take(place)
		}
	}
}

func (s *Selection) takeForced(quota int64) {
	var size int64
	for place := 0; place < len(s.items) && s.items[place].Class == Forced; place++ {
		s.taken[place] = true
		size += s.items[place].Size
	}
	s.room -= ForcedCharge(size, quota)
}

// takeSuggested keeps half of the room back from the Suggested items, because they are a guess. Those
// that do not fit get another turn with the items that compete.
func (s *Selection) takeSuggested() {
	reserved := s.room / 2
	s.room -= reserved
	s.takeEach(func(it *Item) bool { return it.Class == Suggested })
	s.room += reserved
}

// takeCurrent takes the Current items. The Defensive ones only keep those from pushing out what is likelier, and must
// not change the choice among the rest.
func (s *Selection) takeCurrent() {
	withoutCurrent := s.clone()
	withoutCurrent.takeEach(func(it *Item) bool { return it.Class.Competes() })
	isLeft := func(place int32) bool { return !withoutCurrent.taken[place] }

	s.takeEach(func(it *Item) bool {
		return it.Class == Current || it.Class == Defensive && !slices.ContainsFunc(s.bundles.of(it), isLeft)
	})
}

// secureHabitual takes the Habitual items that would fit if the Unused ones did not compete. However
// many of those there are, each is only a guess.
func (s *Selection) secureHabitual() {
	trial := s.clone()
	trial.takeEach(func(it *Item) bool { return isEligible(it) && it.Class < Unused })
	for place := range s.items {
		it := &s.items[place]
		if it.Class == Habitual && !it.Bound && trial.taken[place] && !s.taken[place] {
			s.take(place)
		}
	}
}

// swapLast trades the last pick before the first gap for later items, if they are worth more together.
// That pick is where greed goes wrong: it may be just large enough to keep several others out. Bundles take
// no part in the trade. Nor does what is here already, or the run after a pull would make a trade that the pull had not seen.
func (s *Selection) swapLast(fixed *Selection) {
	last := s.lastBeforeGap(fixed)
	if last < 0 || s.items[last].IsBundle() || s.items[last].InBundle || s.items[last].Local {
		return
	}

	var instead []int
	room := s.room + s.items[last].Size
	gain := -s.items[last].Value
	for place := last + 1; place < len(s.items) && isEligible(&s.items[place]); place++ {
		it := &s.items[place]
		if !s.taken[place] && !it.Bound && !it.IsBundle() && it.Size <= room {
			instead = append(instead, place)
			room -= it.Size
			gain += it.Value
		}
	}

	if gain > 0 {
		s.taken[last] = false
		for _, place := range instead {
			s.taken[place] = true
		}
		s.room = room
	}
}

// lastBeforeGap returns the place of the last item that was taken, and is not fixed, before the first
// competing item that was left. It returns -1 if there is none.
func (s *Selection) lastBeforeGap(fixed *Selection) int {
	last := -1
	for place := range s.items {
		if !s.taken[place] && s.items[place].Class >= Habitual && !s.items[place].Bound {
			break
		}
		if s.taken[place] && !fixed.taken[place] {
			last = place
		}
	}
	return last
}

// gainOver returns how much more the selection is worth than another. It sums only where they differ, so
// that rounding cannot make equal selections unequal.
func (s *Selection) gainOver(other *Selection) float64 {
	var gain float64
	for place := range s.items {
		switch {
		case s.taken[place] && !other.taken[place]:
			gain += s.items[place].Value
		case other.taken[place] && !s.taken[place]:
			gain -= s.items[place].Value
		}
	}
	return gain
}
