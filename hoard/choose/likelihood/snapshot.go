package likelihood

import (
	"time"

	"hoard/cluster"
	"hoard/cluster/usage"
)

// Lengths of time in nanoseconds. They have no type, so that they serve for integers and floats alike.
const (
	hourNanos = 3600e9
	dayNanos  = 24 * hourNanos
)

const (
	// spacingDays is how many of the latest active days show how often the user works.
	spacingDays = 20
	// usualSpacing is mixed into that as one more gap between active days, so that a new history has an
	// answer. It is about what a five-day week gives.
	usualSpacing = 1.5 * dayNanos

	// changeFadeDays is the age at which a modification counts for a quarter. It was chosen with the
	// other features, and the prior is fitted to it.
	changeFadeDays = 7
)

// snapshot is the candidates as they looked on the morning of one active day. That is tomorrow for an
// estimate, and a day in the past for training. It holds the sums from which files are described, and is
// only read once it is made.
type snapshot struct {
	*Candidates
	log   *usage.Log
	files []usage.File
	past  *pastListing // nil for tomorrow

	day int32 // only the uses of earlier days count
	now int64 // the last of them, in Unix nanoseconds

	own []tally // by number in the log

	// These are indexed by the numbers of the groups.
	folders, areas, types, kinds []tally
	namesakes                    []hottestTwo

	clusterWeek, clusterAwake []float32 // by number in the log
	dayLikeness               []float32 // by active day

	pace, returnRate, tripDays float32
}

// pastListing is how the listing differed on a past morning. Both slices are by file.
type pastListing struct {
	existed  []bool
	modTimes []int64
}

// presentSnapshot looks at the candidates as they are. There must be some history.
func presentSnapshot(c *Candidates, trip time.Duration) *snapshot {
	return newSnapshot(c, c.catalog.Tomorrow(), trip, nil)
}

func newSnapshot(c *Candidates, day int32, trip time.Duration, past *pastListing) *snapshot {
	s := &snapshot{
		Candidates: c,
		log:        c.catalog.Log(),
		files:      c.catalog.Files(),
		past:       past,
		day:        day,
	}
	s.tallyHistories()
	s.tripDays = s.activeDaysIn(trip)
	s.tallyGroups()
	s.tallyClusters()
	s.compareDays()
	return s
}

// tallyHistories sums up each file's uses, and from them the user's pace and rate of return.
func (s *snapshot) tallyHistories() {
	s.now = s.log.LatestUse()
	if s.past != nil {
		s.now = s.log.Day(s.day - 1).Start
	}

	var weekHeat, monthHeat, returningHeat float32
	s.own = make([]tally, s.log.FileCount())
	for id := range cluster.File(len(s.own)) {
		own := &s.own[id]
		*own = unusedFile()
		uses := s.log.UsesBefore(id, s.day)
		if len(uses) == 0 {
			continue
		}

		firstDay := s.log.FirstDay(id)
		for _, use := range uses {
			left := heatAfter(s.day - 1 - use.Day)
			own.heat.add(left)
			if use.Day != firstDay {
				returningHeat += left.month
			}
		}

		last := uses[len(uses)-1]
		own.used = 1
		if len(uses) > 1 {
			own.reused = 1
		}
		own.idle = float32(s.day - 1 - last.Day)
		weekHeat += own.week
		monthHeat += own.month
		s.now = max(s.now, s.log.Time(last))
	}

	// This is Laplace's rule, which starts a new history at one half.
	s.returnRate = (returningHeat + 1) / (monthHeat + 2)
	// Dividing by the heat of a file that was used every day, a geometric series, gives files a day.
	perDay := (1 - heatAfter(1).week) / (1 - heatAfter(s.day).week)
	s.pace = weekHeat * perDay
}

// activeDaysIn returns on how many days of a trip the user is expected to work.
func (s *snapshot) activeDaysIn(trip time.Duration) float32 {
	latest := s.day - 1
	gaps := min(latest, spacingDays)
	span := s.log.Day(latest).Clock - s.log.Day(latest-gaps).Clock
	spacing := (float64(span) + usualSpacing) / float64(gaps+1)
	return float32(float64(trip) / spacing)
}

// tallyGroups sums up the files of each folder, area, type, kind and set of namesakes.
func (s *snapshot) tallyGroups() {
	s.folders = make([]tally, len(s.parents))
	s.types = make([]tally, s.typeCount)
	s.kinds = make([]tally, s.kindCount)
	s.namesakes = make([]hottestTwo, s.namesakeCount)
	for file, groups := range s.groups {
		if !s.exists(file) {
			continue
		}
		own := s.tallyOf(file)
		s.folders[groups.folder].add(own)
		s.types[groups.fileType].add(own)
		s.kinds[groups.kind].add(own)
		s.namesakes[groups.namesakes].add(own.week)
	}

	// A folder comes after its parent, so going backwards completes each area before it is passed up.
	s.areas = make([]tally, len(s.parents))
	copy(s.areas, s.folders)
	for folder := len(s.parents) - 1; folder > 0; folder-- {
		if s.areas[folder].files > 0 {
			s.areas[s.parents[folder]].add(s.areas[folder])
		}
	}
}

// tallyOf returns what one file adds to each of its groups.
func (s *snapshot) tallyOf(file int) tally {
	own := unusedFile()
	if id, known := s.catalog.ID(file); known {
		own = s.own[id]
	}
	freshness := 1 / (1 + s.modifiedAge(file)/changeFadeDays)
	own.changes = freshness * freshness
	return own
}

func (s *snapshot) exists(file int) bool {
	return s.past == nil || s.past.existed[file]
}

func (s *snapshot) modTime(file int) int64 {
	if s.past != nil {
		return s.past.modTimes[file]
	}
	return s.files[file].ModTime
}

// modifiedAge is in days on the active clock. What changed after the latest use counts as new.
func (s *snapshot) modifiedAge(file int) float32 {
	modified := s.modTime(file)
	if modified >= s.now {
		return 0
	}
	return float32(s.activeTimeSince(modified) / dayNanos)
}

// activeTimeSince is in nanoseconds on the active clock.
func (s *snapshot) activeTimeSince(then int64) float64 {
	return float64(s.log.Clock(s.now) - s.log.Clock(then))
}
