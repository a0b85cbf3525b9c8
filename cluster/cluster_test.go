package cluster

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"hoard/internal/testkit"
)

type session struct {
	Graph
	clock int64
}

func (s *session) open(process int32, files ...File) {
	for _, file := range files {
		s.clock += 1e9
		s.Observe(Access{File: file, Time: s.clock, Process: process})
	}
}

func (s *session) pause() { s.clock += 2 * streamBreak }

func (s *session) distance(from, to File) float64 {
	for _, neighbour := range s.Neighbours(nil, from, 1) {
		if neighbour.File == to {
			return math.Round(100*float64(neighbour.Distance)) / 100
		}
	}
	return -1
}

func oneFolder(file File) string { return fmt.Sprint("d/", file) }

func TestDistanceCountsOpensAndCombinesByGeometricMean(t *testing.T) {
	var s session
	s.open(0, 0, 1, 2, 3)
	testkit.Equal(t, "three opens on", s.distance(0, 3), 3)
	s.pause()
	s.open(0, 0, 3)
	testkit.Equal(t, "samples of 3 and 1", s.distance(0, 3), 1.83) // sqrt(4 * 2) - 1
}

func TestAFileStillOpenIsAtDistanceZero(t *testing.T) {
	var s session
	s.Observe(Access{File: 9, Closes: true})
	s.open(0, 0, 1)
	s.Observe(Access{File: 1, Closes: true})
	s.open(0, 2, 3)
	testkit.Equal(t, "still open", s.distance(0, 3), 0)
	testkit.Equal(t, "closed", s.distance(1, 3), 2)
}

func TestStreamsArePerProcessAndInherited(t *testing.T) {
	var s session
	s.open(10, 0)
	s.open(20, 1)
	s.Observe(Access{File: 2, Time: s.clock, Process: 11, Parent: 10})
	testkit.Equal(t, "another process", s.distance(0, 1), -1)
	testkit.Equal(t, "a child", s.distance(0, 2), 1)
}

func TestProjectsClusterApartAndMayOverlap(t *testing.T) {
	var s session
	for range 5 {
		for _, project := range [][]File{{0, 1, 8, 2, 3}, {4, 5, 8, 6, 7}} {
			s.open(0, project...)
			s.pause()
		}
	}
	in := func(File) string { return "" }
	testkit.Equal(t, "with every file gone", len(s.Clusters(in, 1)), 0)
	apart := func(file File) string { return fmt.Sprint([]string{"a/b/", "c/d/", "shared/x/y/"}[file/4], file) }
	testkit.Equal(t, "clusters", fmt.Sprint(s.Clusters(apart, 1)), "[[0 1 2 3 8] [4 5 6 7 8]]")
}

func TestAFileThatEverythingTouchesLinksNothing(t *testing.T) {
	var s session
	for project := range File(100) {
		s.open(0, 0, 3*project+1, 0, 3*project+2, 0, 3*project+3)
		s.pause()
	}
	clusters := s.Clusters(oneFolder, 1)
	testkit.Equal(t, "clusters", len(clusters), 100)
	testkit.Equal(t, "with the hub", slices.ContainsFunc(clusters, func(c []File) bool { return c[0] == 0 }), false)
}

func TestAPairingTipsAWeakLink(t *testing.T) {
	var s session
	for _, files := range [][]File{{0, 1}, {0, 2}, {0, 3}, {1, 4}} {
		s.open(0, files...)
		s.pause()
	}
	together := func() bool {
		return slices.ContainsFunc(s.Clusters(oneFolder, 1), func(c []File) bool { return slices.Contains(c, 0) && slices.Contains(c, 1) && len(c) == 5 })
	}
	before := together()
	s.Pair(0, 1)
	testkit.Equal(t, "one cluster, before and after", fmt.Sprint(before, together()), "false true")
}

func TestNamesSayWhatFilesShare(t *testing.T) {
	for want, paths := range map[string][]string{
		`work/tax/ ("receipt", *.pdf)`: {"work/tax/receipt-1.pdf", "work/tax/Receipt 2.PDF", "work/tax/a/receipt_3.pdf"},
		"code/ + docs/":                {"code/a.go", "code/b.c", "docs/c.md", "docs/d.txt"},
		"the top folder (*.md)":        {"a.md", "b.md"},
	} {
		testkit.Equal(t, "name", Name(paths), want)
	}
}
