package likelihood

import (
	"math/rand/v2"

	"hoard/hoard/choose/boost"
)

// stratum is a class of files that is sampled apart from the others. Most files are never used, and a
// plain sample would hold little else.
type stratum int

const (
	neededFiles stratum = iota
	unusedFiles
	recentFiles
	dormantFiles
	stratumCount
)

const (
	// examplesPerStratum is about the most that one snapshot gives of each. It bounds the cost of a fit.
	examplesPerStratum = 250
	// dormantDays is the active days without use that divide recent files from dormant ones.
	dormantDays = 10
)

func (s *snapshot) stratumOf(file int, needed bool) stratum {
	id, known := s.catalog.ID(file)
	switch {
	case needed:
		return neededFiles
	case !known || s.own[id].used == 0:
		return unusedFiles
	case s.own[id].idle < dormantDays:
		return recentFiles
	default:
		return dormantFiles
	}
}

// sample turns some of the files into examples, each weighted by how many it stands for. needed says, by
// file, what the trip that followed the snapshot used.
func (s *snapshot) sample(needed []bool, random *rand.Rand) []boost.Example {
	var sizes [stratumCount]float32
	for file := range s.files {
		if s.exists(file) {
			sizes[s.stratumOf(file, needed[file])]++
		}
	}

	var examples []boost.Example
	d := describer{snapshot: s}
	for file := range s.files {
		if !s.exists(file) {
			continue
		}
		weight := max(sizes[s.stratumOf(file, needed[file])]/examplesPerStratum, 1)
		if random.Float32()*weight >= 1 {
			continue
		}

		var v vector
		d.describe(file, &v)
		examples = append(examples, boost.Example{
			Inputs:   v[:],
			Happened: needed[file],
			Weight:   weight,
			Start:    baseLogOdds,
		})
	}
	return examples
}
