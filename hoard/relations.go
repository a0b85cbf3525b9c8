package hoard

import (
	"math"

	"hoard/cluster"
)

// relate works out what the files used together with each file have been doing lately.
func (s *scene) relate() {
	s.clusters = s.log.Clusters(s.day)
	s.clusterWeek, s.clusterAwake = make([]float32, len(s.own)), make([]float32, len(s.own))
	awake := func(id cluster.File) float32 {
		if s.own[id].idle < 2 {
			return 1
		}
		return 0
	}
	for _, members := range s.clusters {
		var week, woken float32
		for _, id := range members {
			week, woken = week+s.own[id].week, woken+awake(id)
		}
		for _, id := range members {
			s.clusterWeek[id] = max(s.clusterWeek[id], (week-s.own[id].week)/float32(len(members)))
			s.clusterAwake[id] = max(s.clusterAwake[id], (woken-awake(id))/float32(len(members)))
		}
	}
	s.likenDays()
}

// likenDays scores each past day by how much of the latest work it shares. A file that is used
// every day says little about any one of them.
func (s *scene) likenDays() {
	s.dayLikeness = make([]float32, s.day)
	if s.log.Without.Clusters {
		return
	}
	sizes := make([]float32, s.day)
	var total float32
	for id := range s.own {
		uses := s.log.Files[id].UsesBefore(s.day)
		if len(uses) == 0 {
			continue
		}
		weight := fadedHeat[min(int(s.own[id].idle), len(fadedHeat)-1)].day / float32(math.Sqrt(float64(len(uses))))
		total += weight * weight
		for i, use := range uses {
			if sizes[use.Day]++; i < len(uses)-1 {
				s.dayLikeness[use.Day] += weight
			}
		}
	}
	for day := range s.dayLikeness {
		likeness := s.dayLikeness[day] / float32(math.Sqrt(float64((sizes[day]+1)*(total+1))))
		s.dayLikeness[day] = likeness * likeness
	}
}

func (s *scene) describeRelations(id cluster.File, in *inputs, scratch *[]cluster.Neighbour) {
	in[inClusterWeek], in[inClusterAwake] = s.clusterWeek[id], s.clusterAwake[id]
	for _, use := range s.log.Files[id].UsesBefore(s.day) {
		in[inSameDays] += s.dayLikeness[use.Day]
	}
	*scratch = s.log.Neighbours((*scratch)[:0], id, s.day)
	var total float32
	for _, neighbour := range *scratch {
		other := &s.own[neighbour.File]
		if neighbour.Pairings > 0 {
			in[inPairedBest] = max(in[inPairedBest], other.week)
		}
		if !s.log.Without.Clusters {
			// By closeness alone: a link's count of samples would tell a past scene about its future.
			weight := 1 / (1 + neighbour.Distance)
			total += weight
			in[inNeighbourMean] += weight * other.week
			in[inNeighbourReuse] += weight * other.reused
			in[inNeighbourBest] = max(in[inNeighbourBest], weight*other.day)
		}
	}
	if total > 0 {
		in[inNeighbourMean], in[inNeighbourReuse] = in[inNeighbourMean]/total, in[inNeighbourReuse]/total
	}
}

// A project is asleep once it has gone unused for this long, on the calendar and in active days.
const (
	asleepNanos = 12 * dayNanos
	asleepDays  = 3
)

// waker is a file that slept and has just been used again.
type waker struct {
	id   cluster.File
	days int // of use before it slept
}

// wakersByDay returns the wakers, and for each day the positions of some that were used on it.
func (s *scene) wakersByDay() (wakers []waker, byDay [][]int32) {
	const most = 64 // a day; more than a few says nothing more
	byDay = make([][]int32, s.day)
	for id := range cluster.File(len(s.own)) {
		if s.own[id].idle >= asleepDays {
			continue
		}
		uses, old := s.log.Files[id].UsesBefore(s.day), s.log.Files[id].UsesBefore(s.day-asleepDays)
		if len(old) == 0 || s.log.Time(uses[len(old)])-s.log.Time(old[len(old)-1]) < asleepNanos {
			continue
		}
		for _, use := range old {
			if len(byDay[use.Day]) < most {
				byDay[use.Day] = append(byDay[use.Day], int32(len(wakers)))
			}
		}
		wakers = append(wakers, waker{id, len(old)})
	}
	return wakers, byDay
}

// woken returns, for each sleeping file of a project that has just been touched again, one of the
// files that were touched. A project here is files that were mostly used on the same days.
func (s *scene) woken() map[cluster.File]cluster.File {
	wakers, byDay := s.wakersByDay()
	if len(wakers) < 2 || s.log.Without.Clusters {
		return nil
	}
	woken, shared := map[cluster.File]cluster.File{}, make([]int, len(wakers))
	for id := range cluster.File(len(s.own)) {
		uses := s.log.Files[id].UsesBefore(s.day)
		if len(uses) == 0 || s.own[id].idle < asleepDays || s.now-s.log.Time(uses[len(uses)-1]) < asleepNanos {
			continue
		}
		for _, use := range uses {
			for _, w := range byDay[use.Day] {
				shared[w]++
			}
		}
		witnesses := 0
		for _, use := range uses {
			for _, w := range byDay[use.Day] {
				// A day or two in common proves little, unless its cluster has stirred as well.
				days, most := shared[w], max(wakers[w].days, len(uses))
				if shared[w] = 0; s.clusterAwake[id] > 0 && 5*days >= 3*most || days >= 3 && 4*days >= 3*most {
					if witnesses++; witnesses == 2 {
						woken[id] = wakers[w].id
					}
				}
			}
		}
	}
	return woken
}
