package choose

import "hoard/hoard/choose/knapsack"

// Selection is the files of a ranking that a quota holds.
type Selection struct {
	ranking *Ranking
	quota   int64
	items   *knapsack.Selection
}

// Choose fills a quota: unsent edits and pins first, then current work, then the rest by value a byte.
func (r *Ranking) Choose(quota int64) *Selection {
	return &Selection{
		ranking: r,
		quota:   quota,
		items:   knapsack.Fill(r.items, r.bundles, quota),
	}
}

// Has reports whether a file is hoarded.
func (s *Selection) Has(file int) bool { return s.items.Has(int(s.ranking.places[file])) }

// Quota returns the quota that was filled.
func (s *Selection) Quota() int64 { return s.quota }

// Room returns the bytes of the quota that are left.
func (s *Selection) Room() int64 { return s.items.Room() }

// PinsOver returns by how many bytes the pins exceed what unsent edits leave of the quota.
func (s *Selection) PinsOver() int64 {
	r := s.ranking
	var unsent, pinned int64
	for place := 0; place < len(r.items) && r.items[place].Tier <= Pinned.tier(); place++ {
		switch {
		case r.items[place].IsBundle():
		case r.reasonAt(place) == Pinned:
			pinned += r.items[place].Size
		default:
			unsent += r.items[place].Size
		}
	}

	over := pinned + knapsack.ForcedCharge(unsent, s.quota) - s.quota
	return min(max(over, 0), pinned)
}

// Coverage returns the share of the trip's need that the selection is expected to meet.
func (s *Selection) Coverage() float64 {
	need := s.ranking.need()
	if need == 0 {
		return 1
	}
	return s.ranking.needAmong(s.Has) / need
}

// need returns how many files the trip is expected to want.
func (r *Ranking) need() float64 {
	return r.needAmong(func(int) bool { return true })
}

// needAmong is need for some of the files. One that is Gone cannot be had with any quota, and is left out.
func (r *Ranking) needAmong(counts func(file int) bool) float64 {
	var need float64
	for file, reason := range r.reasons {
		if reason != Gone && counts(file) {
			need += float64(r.Chance(file))
		}
	}
	return need
}

// roundingSlack lets a sum of chances reach a target that was summed in another order.
const roundingSlack = 1e-9

// QuotasFor returns the quota that reaches each of some rising coverages. The result is shorter if
// excluded files put the last of them out of reach.
func (r *Ranking) QuotasFor(coverages []float64) []int64 {
	need := r.need()
	var quotas []int64
	var met float64
	for _, place := range r.order.Places() {
		size, isInReach := r.order.Quota(int(place))
		if !isInReach {
			break
		}
		for file := range r.filesAt(int(place)) {
			met += float64(r.Chance(file))
		}
		for len(quotas) < len(coverages) && met >= coverages[len(quotas)]*need*(1-roundingSlack) {
			quotas = append(quotas, size)
		}
	}
	return quotas
}

// QuotaFor returns the quota from which a file and all that outranks it fit. It is zero if no quota would bring it in.
func (r *Ranking) QuotaFor(file int) int64 {
	quota, _ := r.order.Quota(int(r.places[file]))
	return quota
}

// QuotaForEach returns QuotaFor of every file. One that no quota brings in gets the size of all that is ranked down to it.
func (r *Ranking) QuotaForEach() []int64 {
	quotas := make([]int64, len(r.files))
	var size int64
	for _, place := range r.order.Places() {
		size += r.items[place].Size
		quota, _ := r.order.Quota(int(place))
		for file := range r.filesAt(int(place)) {
			quotas[file] = max(quota, size)
		}
	}
	return quotas
}
