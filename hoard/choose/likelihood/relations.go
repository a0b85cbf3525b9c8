package likelihood

import (
	"math"

	"hoard/cluster"
)

// awakeDays is for how many active days after a use a file counts as part of the current work.
const awakeDays = 2

// tallyClusters works out for each file how active the rest of its cluster is. A file that is in
// several clusters gets the highest figures.
func (s *snapshot) tallyClusters() {
	s.clusterWeek = make([]float32, len(s.own))
	s.clusterAwake = make([]float32, len(s.own))

	for _, members := range s.log.Clusters(s.day) {
		var week, awake float32
		for _, id := range members {
			week += s.own[id].week
			awake += s.oneIfAwake(id)
		}

		size := float32(len(members))
		for _, id := range members {
			s.clusterWeek[id] = max(s.clusterWeek[id], (week-s.own[id].week)/size)
			s.clusterAwake[id] = max(s.clusterAwake[id], (awake-s.oneIfAwake(id))/size)
		}
	}
}

func (s *snapshot) oneIfAwake(id cluster.File) float32 {
	if s.own[id].idle < awakeDays {
		return 1
	}
	return 0
}

// compareDays scores each past day by how much of the latest work it shares. The score is the squared
// cosine between the day's files and the files in recent use.
func (s *snapshot) compareDays() {
	s.dayLikeness = make([]float32, s.day)
	if !s.log.UsesClusters() {
		return
	}

	shared := make([]float32, s.day)
	fileCounts := make([]float32, s.day)
	var squaredWeights float32
	for id := range cluster.File(len(s.own)) {
		uses := s.log.UsesBefore(id, s.day)
		if len(uses) == 0 {
			continue
		}

		// A file that is used every day says little about any one of them.
		recency := heatAfter(int32(s.own[id].idle)).day
		weight := recency / sqrt(float32(len(uses)))
		squaredWeights += weight * weight
		for _, use := range uses {
			fileCounts[use.Day]++
		}
		// The latest use is what makes the file recent, so it is no evidence for its own day.
		for _, use := range uses[:len(uses)-1] {
			shared[use.Day] += weight
		}
	}

	for day := range s.dayLikeness {
		// Adding one to each length damps the days that had very few files.
		cosine := shared[day] / sqrt((fileCounts[day]+1)*(squaredWeights+1))
		s.dayLikeness[day] = cosine * cosine
	}
}

func sqrt(x float32) float32 { return float32(math.Sqrt(float64(x))) }
