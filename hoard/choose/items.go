package choose

import (
	"cmp"
	"math"
	"slices"

	"hoard/cluster/projects"
	"hoard/cluster/usage"
	"hoard/hoard/choose/knapsack"
)

const (
	// sizeWeight is how much a missed byte counts beside a missed file: a file of the typical size is
	// worth this much more than an empty one. Without it, crowds of small files would push out every
	// large one. It was chosen on the traces.
	sizeWeight = 0.75
	// localBonus multiplies the value of what is here already, which keeps repeated runs from trading files of nearly equal
	// value.
	localBonus = 1.25
	// wokenMargin puts a woken project just above what was opened once, even if that is here already.
	wokenMargin = justAbove * localBonus
	// justAbove is a factor that settles a tie, and is too small to pass anything of clearly higher value.
	justAbove = 1.05
	// minNeed stands in for a sum of chances that is zero.
	minNeed = 1e-9
)

// Current work goes in before all that competes on value, since a task that lacks one large file fails however many small
// guesses were right.
const (
	currentChance = usage.CurrentChance
	// likelyChance is the chance from which a file that has no bonds holds its place against current work.
	likelyChance = 0.6
	// currentSizeExponent makes size count a little within the current work: a thousand times the size costs three tenths of
	// the chance. It prefers several small projects to one large one.
	currentSizeExponent = 0.05
)

// valuation is what the value of any one file is measured against.
type valuation struct {
	typicalSize float64 // the mean size of the files that the trip will need
	wokenChance float32 // the least chance that a Woken file is valued at
}

func (d *Draft) newValuation() valuation {
	var neededBytes, neededFiles float64
	var bestUsedOnce float32
	for file := range d.files {
		chance := d.estimate.Chance(file)
		neededBytes += float64(chance) * float64(d.files[file].Size)
		neededFiles += float64(chance)
		if d.reasons[file] == Used && len(d.catalog.Uses(file)) == 1 {
			bestUsedOnce = max(bestUsedOnce, chance)
		}
	}
	return valuation{
		typicalSize: max(neededBytes/max(neededFiles, minNeed), 1),
		wokenChance: min(wokenMargin*bestUsedOnce, 1),
	}
}

// value returns what it is worth to have something in the hoard.
func (v valuation) value(chance float32, size int64, isLocal bool) float64 {
	value := float64(chance) * (1 + sizeWeight*float64(size)/v.typicalSize)
	if isLocal {
		value *= localBonus
	}
	return value
}

func (r *ranker) valueOf(file int) float64 {
	chance := r.chances[file]
	if r.reasons[file] == Woken {
		chance = max(chance, r.against.wokenChance)
	}
	return r.against.value(chance, r.files[file].Size, r.files[file].IsLocal)
}

// makeItems makes an item of each unit. Its ID is the unit's last file, and it has the strongest reason
// and the highest urgency of any of them.
func (r *ranker) makeItems() {
	r.units = projects.FindUnits(r.catalog, func(file int) bool { return r.reasons[file] == Gone })
	r.items = make([]knapsack.Item, 0, len(r.files)+len(r.projects))
	r.places = make([]int32, len(r.files))
	r.unitReasons = make([]Reason, len(r.files))

	bound := r.boundFiles()
	for file := range r.files {
		reason := r.reasons[file]
		if previous, joins := r.units.Previous(file); joins {
			r.places[file] = r.places[previous]
			reason = min(reason, r.unitReasons[previous])
		} else {
			r.places[file] = int32(len(r.items))
			r.items = append(r.items, knapsack.Item{Bound: true})
		}
		r.unitReasons[file] = reason

		entry := &r.files[file]
		item := &r.items[r.places[file]]
		item.ID = int32(file)
		item.Size += entry.Size
		item.Value += r.valueOf(file)
		item.Density = item.OwnDensity()
		item.Tier = reason.tier()
		item.Class = classes[reason]
		item.Urgency = max(item.Urgency, r.urgencies[file])
		item.Local = entry.IsLocal // A unit comes and goes whole, so any one file can speak for it.
		item.PartlyLocal = item.PartlyLocal || entry.IsLocal
		item.Bound = item.Bound && bound[file]
	}
}

// promoteCurrentFiles puts among the current work each file to which a strong lead points.
func (r *ranker) promoteCurrentFiles() {
	chances := map[int32]float32{} // by place
	for file, l := range r.findings.leads {
		if l.chance >= currentChance {
			chances[r.places[file]] = max(chances[r.places[file]], r.chances[file])
		}
	}
	for place, chance := range chances {
		if item := &r.items[place]; item.Class.Competes() {
			makeCurrent(item, chance)
		}
	}
}

// defendLikelyFiles keeps current work, if there is any, from pushing out files that are likelier than it is.
func (r *ranker) defendLikelyFiles() {
	if !slices.ContainsFunc(r.items, func(item knapsack.Item) bool { return item.Class == knapsack.Current }) {
		return
	}

	defended := map[int32]bool{}
	for file, chance := range r.chances {
		place := r.places[file]
		item := r.items[place]
		if chance < likelyChance || !item.Class.Competes() || item.Bound || defended[place] {
			continue
		}
		defended[place] = true

		defence := knapsack.Item{ID: knapsack.BundleID(len(r.bundles)), Size: item.Size, Local: item.Local}
		makeCurrent(&defence, chance)
		defence.Class = knapsack.Defensive
		r.items = append(r.items, defence)
		r.bundles = append(r.bundles, []int32{place})
	}
}

func makeCurrent(item *knapsack.Item, chance float32) {
	item.Class = knapsack.Current
	item.Tier = currentTier
	item.Density = chance / float32(math.Pow(item.Cost(), currentSizeExponent))
	if item.Local {
		item.Density *= justAbove
	}
}

// ownItem returns a file's item, or nil if it shares one with other files.
func (r *ranker) ownItem(file int) *knapsack.Item {
	if r.SharesUnit(file) {
		return nil
	}
	return &r.items[r.places[file]]
}

// sortItems puts the best first. Among equals, what changed last comes first, and then the path decides.
func (r *ranker) sortItems() {
	// A bundle's members are known by their IDs while the items move.
	for _, members := range r.bundles {
		for i, place := range members {
			members[i] = r.items[place].ID
		}
	}

	files := r.files
	knapsack.Sort(r.items, func(a, b int32) int {
		if knapsack.IsBundleID(a) || knapsack.IsBundleID(b) {
			return cmp.Compare(b, a)
		}
		return cmp.Or(cmp.Compare(files[b].ModTime, files[a].ModTime), cmp.Compare(a, b))
	})

	for place := range r.items {
		if !r.items[place].IsBundle() {
			for file := range r.filesAt(place) {
				r.places[file] = int32(place)
			}
		}
	}
	for _, members := range r.bundles {
		for i, id := range members {
			members[i] = r.places[id]
		}
	}
	r.order = knapsack.NewOrder(r.items, r.bundles)
}
