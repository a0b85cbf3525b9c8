package likelihood

import "math"

// heat counts days of use, each faded by its age at three speeds.
type heat struct{ day, week, month float32 }

// The half-lives of heat, in active days. A working week has five.
const (
	dayHalfLife   = 1
	weekHalfLife  = 5
	monthHalfLife = 30
)

// oldestAge is where fading stops. By then even the slowest heat is down to a millionth.
const oldestAge = 20*monthHalfLife - 1

var heatByAge = makeHeatTable()

func makeHeatTable() *[oldestAge + 1]heat {
	var table [oldestAge + 1]heat
	for age := range table {
		table[age] = heat{
			day:   fade(age, dayHalfLife),
			week:  fade(age, weekHalfLife),
			month: fade(age, monthHalfLife),
		}
	}
	return &table
}

func fade(age int, halfLife float64) float32 {
	return float32(math.Exp2(-float64(age) / halfLife))
}

// heatAfter returns what is left of one day's use after some active days.
func heatAfter(age int32) heat { return heatByAge[min(age, oldestAge)] }

func (h *heat) add(other heat) {
	h.day += other.day
	h.week += other.week
	h.month += other.month
}

// neverUsed stands for the idle days of what was never used. It is longer than any history.
const neverUsed = 1e4

// tally sums up the use of one file, or of a group of files.
type tally struct {
	heat
	files   float32
	used    float32 // files that were used at all
	reused  float32 // files that were used on more than one day
	changes float32 // files, each faded by the age of its last modification
	idle    float32 // active days since the latest use of any
}

// unusedFile is the tally of one file that was never used.
func unusedFile() tally { return tally{files: 1, idle: neverUsed} }

func (t *tally) add(other tally) {
	if t.files == 0 || other.idle < t.idle {
		t.idle = other.idle
	}
	t.heat.add(other.heat)
	t.files += other.files
	t.used += other.used
	t.reused += other.reused
	t.changes += other.changes
}

// A group's rate of reuse starts from this many imagined files, so that one or two real ones do not
// make it certain.
const (
	imaginedUsed   = 2
	imaginedReused = 0.5
)

// reuseWithout returns the share of a group's used files that were used again, leaving one file out.
func (t *tally) reuseWithout(own *tally) float32 {
	return (t.reused - own.reused + imaginedReused) / (t.used - own.used + imaginedUsed)
}

// hottestTwo holds the two highest heats of a group, so that each file can be told of the hottest other.
type hottestTwo struct{ first, second float32 }

func (h *hottestTwo) add(value float32) {
	h.second = max(h.second, min(h.first, value))
	h.first = max(h.first, value)
}

func (h *hottestTwo) without(own float32) float32 {
	if h.first == own {
		return h.second
	}
	return h.first
}
