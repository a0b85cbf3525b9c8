package fetch

import (
	"testing"
	"time"

	"hoard/internal/testkit"
	"hoard/sync/apply/transfer"
	"hoard/sync/state"
)

func fileOfSize(size int64) state.RemoteFile {
	return state.RemoteFile{Version: state.Version{Size: size}}
}

func TestTheLastBytesOfADownloadWaitForItsChecksum(t *testing.T) {
	cases := []struct {
		name     string
		received int64
		verified *transfer.Demand
		readEnd  int64
		answered bool
	}{
		{name: "bytes that have come", received: 50, readEnd: 40, answered: true},
		{name: "bytes that have not", received: 50, readEnd: 60},
		{name: "the last bytes, unchecked", received: 100, readEnd: 100},
		{name: "the last bytes, checked", received: 100, verified: &transfer.Demand{}, readEnd: 100, answered: true},
	}
	for _, c := range cases {
		dl := Download{File: fileOfSize(100), received: c.received, verified: c.verified}
		testkit.Equal(t, c.name, dl.hasBytesUpTo(c.readEnd), c.answered)
	}
}

func TestWhichPrefetchesMakeWayForAnother(t *testing.T) {
	noon := time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)
	stale := &Download{path: "stale", File: fileOfSize(30), chance: 0.9, predictedAt: noon.Add(-time.Minute)}
	current := &Download{path: "current", File: fileOfSize(30), chance: 0.2, predictedAt: noon}
	room := PrefetchRoom{Budget: 100, staleBefore: noon}

	cases := []struct {
		name      string
		size      int64
		chance    float64
		displaced []string
		fits      bool
	}{
		{name: "none while there is room", size: 40, chance: 0.1, fits: true},
		{name: "one that is no longer expected", size: 70, chance: 0.1, displaced: []string{"stale"}, fits: true},
		{name: "none if that is not enough", size: 90, chance: 0.4},
		{name: "a less likely one", size: 90, chance: 0.5, displaced: []string{"stale", "current"}, fits: true},
	}
	for _, c := range cases {
		wanted := Candidate{File: fileOfSize(c.size), chance: c.chance}
		displaced, fits := room.makeWay([]*Download{stale, current}, wanted)

		var paths []string
		for _, dl := range displaced {
			paths = append(paths, dl.path)
		}
		testkit.Equal(t, c.name, paths, c.displaced)
		testkit.Equal(t, c.name+" fits", fits, c.fits)
	}
}
