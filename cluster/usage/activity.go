package usage

import (
	"math"
	"time"

	"hoard/cluster"
	"hoard/internal/tree"
	"hoard/sync/state"
)

// The activity of a set of files is the sum of its days of use, each faded by its age on the active clock. With them, one day's
// work keeps a set current for five days, and daily work for two weeks.
const (
	activityHalfLife = 5  // days
	activityDays     = 40 // after which a day is not counted
	latestDays       = 14 // in which use can show that files belong together

	// CurrentChance is the chance of being worked on from which a set of files is current work.
	CurrentChance = 0.39
	// RecentChance is the chance from which a set was at least looked at in the last week or so.
	RecentChance = 0.1

	// A day's use is work if it wrote a file, or read minWorkFiles. Anything less is a glance, and a set that has only
	// been glanced at must be so twice to be current.
	minWorkFiles = 3
	glanceWeight = 0.35

	// A file's modification time stands in for use that no recorder saw. It may be someone else's change, so beside a
	// history it counts for little.
	changeWeightAlone       = 0.8
	changeWeightWithHistory = 0.25
)

// Activity is how much a set of files has lately been worked on.
type Activity struct {
	Chance float32 // of its being worked on during a trip
	Last   int64   // its latest use or change that was counted, in Unix nanoseconds; zero for none
}

// IsCurrent reports whether the files are current work.
func (a Activity) IsCurrent() bool { return a.Chance >= CurrentChance }

// IsRecent reports whether the files have been touched lately.
func (a Activity) IsRecent() bool { return a.Chance >= RecentChance }

// Meter measures the activity of sets of files. It is only read once it is made.
type Meter struct {
	catalog *Catalog
	now     int64 // Unix nanoseconds

	firstDay       int32     // the oldest active day that counts
	firstLatestDay int32     // the oldest within latestDays
	dayWeights     []float32 // by active day, from firstDay
}

// NewMeter returns a meter for the files of a catalog. Their modification times are judged as of now, or if that is zero,
// as of the latest of them.
func NewMeter(catalog *Catalog, now time.Time) *Meter {
	m := &Meter{catalog: catalog, now: now.UnixNano()}
	if now.IsZero() {
		m.now = catalog.log.LatestUse()
		for file := range catalog.files {
			m.now = max(m.now, catalog.files[file].ModTime)
		}
	}

	log := catalog.log
	latest := log.Clock(log.LatestUse())
	firstWithin := func(days int64) int32 {
		day := catalog.Tomorrow()
		for day > 0 && latest-log.Day(day-1).Clock < days*dayLength {
			day--
		}
		return day
	}
	m.firstDay = firstWithin(activityDays)
	m.firstLatestDay = firstWithin(latestDays)
	for day := m.firstDay; day < catalog.Tomorrow(); day++ {
		m.dayWeights = append(m.dayWeights, fade(latest-log.Day(day).Clock))
	}
	return m
}

func fade(age int64) float32 {
	return float32(math.Exp2(-float64(max(age, 0)) / float64(activityHalfLife*dayLength)))
}

// Uses returns a file's days of use that are recent enough to count, oldest first.
func (m *Meter) Uses(file int) []Use { return since(m.catalog.Uses(file), m.firstDay) }

// LatestUses returns those of a file's Uses that are from the last two weeks or so.
func (m *Meter) LatestUses(file int) []Use {
	return since(m.catalog.Uses(file), m.firstLatestDay)
}

func since(uses []Use, day int32) []Use {
	first := len(uses)
	for first > 0 && uses[first-1].Day >= day {
		first--
	}
	return uses[first:]
}

// OpenedFolders returns the recent days on which each folder was itself opened, as an editor opens a project.
func (m *Meter) OpenedFolders() map[string][]Use {
	folders := map[string][]Use{}
	log := m.catalog.log
	for id := range cluster.File(len(m.catalog.positions)) {
		uses := since(log.Uses(id), m.firstDay)
		path := log.pathOf(id)
		if _, isFile := m.catalog.Position(id); isFile || len(uses) == 0 || path == "" {
			continue
		}
		if first, end := m.catalog.Span(path); first < end {
			folders[path] = uses
		}
	}
	return folders
}

// OfFile measures one file.
func (m *Meter) OfFile(file int) Activity {
	if _, weight := m.change(file); weight == 0 && len(m.Uses(file)) == 0 {
		return Activity{}
	}
	return m.Of([]int32{int32(file)}, nil)
}

// Of measures some files together. work is further uses that count as work on them.
func (m *Meter) Of(files []int32, work []Use) Activity {
	t := tally{meter: m}
	for _, file := range files {
		t.addFile(int(file))
	}
	for _, use := range work {
		t.addUse(use, minWorkFiles)
	}

	// An edit that was recorded shows in both, and must not count twice.
	score := max(t.useScore(), t.changeScore())
	return Activity{Chance: float32(-math.Expm1(-float64(score))), Last: t.last}
}

// change returns the age of a file's last modification, and what it counts for. That is nothing if the history would
// have shown it, had it been the user's.
func (m *Meter) change(file int) (age int64, weight float32) {
	entry := &m.catalog.files[file]
	log := m.catalog.log
	age = m.now - entry.ModTime
	switch {
	case entry.Presence == state.Unsent:
		weight = 1
	case !m.catalog.HasHistory():
		weight = changeWeightAlone
	case entry.ModTime < log.Day(0).Start:
		age = log.Clock(log.LatestUse()) - entry.ModTime
		weight = changeWeightWithHistory
	}

	// A time that is more than a day ahead is a mistake.
	if age < -dayLength || age >= activityDays*dayLength {
		return 0, 0
	}
	return max(age, 0), weight
}

// tally gathers the days of one set of files.
type tally struct {
	meter *Meter
	last  int64

	effort  []int                 // by active day from firstDay, in files read; nil until there is a use
	changes [activityDays]float32 // by age in days, the weight of the strongest modification
}

func (t *tally) addFile(file int) {
	uses := t.meter.Uses(file)
	age, weight := t.meter.change(file)
	if len(uses) == 0 && weight == 0 {
		return
	}

	// A shell's prompt or a background fetch reads and writes a repository, so that is never more than a glance.
	entry := &t.meter.catalog.files[file]
	unit, inFolder := tree.Unit(entry.Path)
	inRepository := inFolder && tree.RepositoryKindOf(unit) != tree.NoRepository
	for _, use := range uses {
		switch {
		case inRepository:
			t.addUse(use, 0)
		case use.Wrote || use.Missed:
			t.addUse(use, minWorkFiles)
		default:
			t.addUse(use, 1)
		}
	}
	if weight > 0 && !inRepository {
		t.changes[age/dayLength] = max(t.changes[age/dayLength], weight*fade(age))
		t.last = max(t.last, entry.ModTime)
	}
}

// addUse keeps a day's effort one above its true value, so that zero can mean no use at all.
func (t *tally) addUse(use Use, effort int) {
	if t.effort == nil {
		t.effort = make([]int, len(t.meter.dayWeights))
	}
	day := use.Day - t.meter.firstDay
	t.effort[day] = max(t.effort[day], 1) + effort
	t.last = max(t.last, t.meter.catalog.log.Time(use))
}

func (t *tally) useScore() float32 {
	var score, newest float32
	sawWork := false
	for day, effort := range t.effort {
		if effort > 0 {
			newest = t.meter.dayWeights[day]
			score += newest
			sawWork = sawWork || effort > minWorkFiles && newest >= glanceWeight
		}
	}
	if sawWork {
		return score
	}
	return score - (1-glanceWeight)*newest
}

func (t *tally) changeScore() float32 {
	var score float32
	for _, weight := range t.changes {
		score += weight
	}
	return score
}
