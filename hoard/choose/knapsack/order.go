package knapsack

// Order is the sequence in which a quota that grows without limit takes the items. It has no bundles: each stands for
// those of its members that have not come before it.
type Order struct {
	places []int32 // the items, in that sequence
	ranks  []int32 // by place: where the item is in the sequence
	quotas []int64 // by rank: the quota that holds the item and all before it; it ends where no quota does
}

// NewOrder takes items that are in the order of Sort.
func NewOrder(items []Item, bundles Bundles) *Order {
	o := &Order{
		places: make([]int32, 0, len(items)),
		ranks:  make([]int32, len(items)),
		quotas: make([]int64, 0, len(items)),
	}
	listed := make([]bool, len(items))
	var size int64
	list := func(place int32) {
		if !listed[place] {
			listed[place] = true
			o.ranks[place] = int32(len(o.places))
			o.places = append(o.places, place)
			size += items[place].Size
		}
	}

	for place := range items {
		it := &items[place]
		switch {
		case it.IsBundle():
			for _, member := range bundles.of(it) {
				list(member)
			}
		case it.Class == Forced || !it.Bound && isEligible(it):
			list(int32(place))
		}
		for len(o.quotas) < len(o.places) {
			o.quotas = append(o.quotas, size)
		}
	}

	for place := range items {
		if !items[place].IsBundle() {
			list(int32(place))
		}
	}
	return o
}

// Places returns the places of the items in sequence. Those that no quota takes come last.
func (o *Order) Places() []int32 { return o.places }

// Rank returns where the item at a place is in the sequence.
func (o *Order) Rank(place int) int { return int(o.ranks[place]) }

// Quota returns the quota from which the item at a place is sure to be taken, if any quota takes it.
func (o *Order) Quota(place int) (quota int64, ok bool) {
	if rank := o.Rank(place); rank < len(o.quotas) {
		return o.quotas[rank], true
	}
	return 0, false
}
