package local

import (
	"crypto/rand"
	"strings"
	"time"

	"hoard/sync/local/handle"
)

// scratchFolder returns a new path in staging, for a folder that is being assembled or deleted.
func scratchFolder() string {
	return stagingFolder + "/" + rand.Text()
}

// SweepStaging removes what crashes left behind, and downloads that nobody came back to resume. It
// reports no errors, as whatever it misses only takes up room until the next sweep.
func (s *stager) SweepStaging(now time.Time) {
	staging, err := s.root.top.Walk(stagingFolder)
	if err != nil {
		return
	}
	defer staging.Close()

	names, _ := staging.Names()
	for _, name := range names {
		found, err := staging.Stat(name)
		if err != nil || !isAbandoned(name, found, now) {
			continue
		}
		if found.Kind != handle.Directory {
			_ = staging.Unlink(name)
			continue
		}

		// If a run is still assembling the folder, it must fail rather than install what is left of it.
		condemned := rand.Text()
		if err := staging.Rename(name, staging, condemned, handle.RenameNoReplace); err == nil {
			_ = handle.RemoveTree(staging, condemned)
		}
	}
}

func isAbandoned(name string, found handle.Info, now time.Time) bool {
	life := abandonedAfter
	if strings.HasPrefix(name, resumablePrefix) {
		life = resumableLife
	}
	// Seal sets the modification time back, so that alone would make a fresh file look old.
	touched := time.Unix(0, max(found.Stamp.ChangeTime, found.Stamp.ModTime))
	return now.Sub(touched) > life
}
