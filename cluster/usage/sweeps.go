package usage

import (
	"slices"
	"time"

	"hoard/internal/access"
	"hoard/internal/tree"
)

// A backup or a search opens many files that the user did not ask for. That is a sweep, and it does not
// count as use. Programs recognises some by name. This file recognises the others by what they do: they
// read many files, fast, once each, and over a wide area.

// A burst is a run of accesses with no pause in it. Each is judged whole.
const (
	// BurstPause is the longest gap within a burst, in nanoseconds. A program that works through files
	// seldom stops for this long, and a person usually does.
	BurstPause = int64(2 * time.Second)
	// maxBurst cuts a burst that never pauses, which bounds the events held in memory.
	maxBurst = 50_000
)

// The thresholds of a sweep lean towards calling a burst use, since a sweep taken for use wastes some of the quota, and use
// taken for a sweep causes misses.
const (
	// minSweepFiles is the fewest files that can be a sweep. Opening a session or an album reads dozens.
	minSweepFiles = 64

	// The slower a program reads, the more files it takes to rule out a person. Rates are files a second.
	fastRate         = 10
	minFilesIfSlower = 200
	slowRate         = 2
	minFilesIfSlow   = 500
	// rateSlack is added to the seconds that a burst took, since all its events may bear one time.
	rateSlack = 0.1

	// A build reads some files many times, where a sweep reads each once. So rereadPercent opens for
	// every hundred files mark a build, unless it has more than maxRereadFiles.
	rereadPercent  = 130
	maxRereadFiles = 3000

	// focusPercent is the share of the files that a folder must hold to be where the work was. It leaves
	// room for the settings and libraries that are read from elsewhere.
	focusPercent = 90

	// maxProjectFiles is the most that one piece of work reads in a project whose manifest it read too.
	maxProjectFiles = 10_000
	// These are the most that one piece of work covers under any other single folder.
	maxFocusedFiles   = 1000
	maxFocusedFolders = 50
	// Work with no single folder has the lowest limits, but a few packages side by side still pass.
	minScatteredSweepFiles = 200
	maxScatteredFolders    = 12

	// maxOwnWritesPercent is how many writes for every hundred files of a sweep are still taken to be
	// the user's own. More than that is a copy or an unpacking.
	maxOwnWritesPercent = 10
)

// manifests stand at the top of something that is built.
var manifests = []string{
	"Makefile", "CMakeLists.txt", "meson.build", "go.mod", "Cargo.toml",
	"package.json", "pyproject.toml", "setup.py", "pom.xml", "build.gradle",
}

// startsNewBurst reports whether the current burst must end before an event.
func (l *Log) startsNewBurst(event *access.Event) bool {
	if len(l.burst) == 0 {
		return false
	}
	pause := event.Time - l.burst[len(l.burst)-1].Time
	return pause > BurstPause || len(l.burst) == maxBurst
}

// withoutSweeps drops from a burst, in place, the accesses of each program that was sweeping.
func (l *Log) withoutSweeps(burst []access.Event) []access.Event {
	if len(burst) < minSweepFiles {
		return burst
	}

	sweeps := l.activityByProgram(burst)
	for program, activity := range sweeps {
		if !activity.isSweep() {
			delete(sweeps, program)
		}
	}
	return slices.DeleteFunc(burst, func(event access.Event) bool {
		sweep := sweeps[event.Program]
		return sweep != nil && sweep.accountsFor(event.Op)
	})
}

// activity is what one program did in one burst.
type activity struct {
	files         map[string]bool
	opens, writes int
	first, last   int64 // Unix nanoseconds
}

// activityByProgram sums up a burst. It leaves out the builders, which never sweep.
func (l *Log) activityByProgram(burst []access.Event) map[string]*activity {
	byProgram := map[string]*activity{}
	for i := range burst {
		event := &burst[i]
		if !event.Op.IsUse() || l.programs.Role(event.Program) == Builder {
			continue
		}

		a := byProgram[event.Program]
		if a == nil {
			a = &activity{files: map[string]bool{}, first: event.Time}
			byProgram[event.Program] = a
		}
		a.files[event.Path] = true
		a.last = event.Time
		if event.Op == access.Write {
			a.writes++
		} else {
			a.opens++
		}
	}
	return byProgram
}

// accountsFor reports whether a sweeping program's operations of one kind are part of the sweep.
func (a *activity) accountsFor(op access.Op) bool {
	switch op {
	case access.Open, access.Close:
		return true
	case access.Write:
		// Where events name no program, the user's own saves are mixed in with the sweep.
		return 100*a.writes > maxOwnWritesPercent*len(a.files)
	default:
		return false
	}
}

func (a *activity) isSweep() bool {
	return a.outpacesAPerson() && !a.rereadsLikeABuild() && a.isTooBroad()
}

func (a *activity) outpacesAPerson() bool {
	count := len(a.files)
	seconds := float64(a.last-a.first)/float64(time.Second) + rateSlack
	rate := float64(count) / seconds

	switch {
	case rate < slowRate:
		return count >= minFilesIfSlow
	case rate < fastRate:
		return count >= minFilesIfSlower
	default:
		return count >= minSweepFiles
	}
}

func (a *activity) rereadsLikeABuild() bool {
	count := len(a.files)
	return count <= maxRereadFiles && 100*a.opens >= rereadPercent*count
}

// isTooBroad reports whether the files cover more than one piece of work would.
func (a *activity) isTooBroad() bool {
	count := len(a.files)
	folders := a.filesByFolder()

	// The focus is the deepest folder that holds nearly all of the files.
	focus := ""
	for folder, within := range folders {
		if 100*within >= focusPercent*count && len(folder) > len(focus) {
			focus = folder
		}
	}

	switch {
	case focus == "":
		return count >= minScatteredSweepFiles || len(folders) > maxScatteredFolders
	case a.readManifestOf(focus):
		return count > maxProjectFiles
	default:
		return count > maxFocusedFiles || len(folders) > maxFocusedFolders
	}
}

// filesByFolder counts the files below each folder, at any depth.
func (a *activity) filesByFolder() map[string]int {
	folders := map[string]int{}
	for path := range a.files {
		for folder := range tree.Lineage(tree.Parent(path)) {
			folders[folder]++
		}
	}
	return folders
}

// readManifestOf reports whether the files include a manifest in a folder or above it, short of the top.
func (a *activity) readManifestOf(folder string) bool {
	for above := range tree.Lineage(folder) {
		for _, name := range manifests {
			if a.files[tree.Join(above, name)] {
				return true
			}
		}
	}
	return false
}
