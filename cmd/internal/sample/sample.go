// Package sample makes up a remote and six weeks of someone's work on it, for the demo and for tests.
// The same moment always gives the same files and the same history.
package sample

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"hoard/hoard/history/formats"
	"hoard/internal/access"
)

// The values here are arbitrary. They only have to look like a person's work, but the demo's output
// depends on every one of them, and on the order in which random numbers are drawn.
const (
	seed        = 7
	historyDays = 42

	// projectSpacing separates the times of day at which the projects are worked on, so that each
	// forms a cluster of its own.
	projectSpacing = 80 * time.Minute
	// The pause before each open is minPauseSeconds, and up to pauseSpreadSeconds more.
	minPauseSeconds    = 10
	pauseSpreadSeconds = 120
	// On a day of work on a project, one file in skipOneIn is not opened.
	skipOneIn = 10
)

// Write makes the remote in the folder remote, and writes the history up to now to the file trace.
func Write(remote, trace string, now time.Time) error {
	random := rand.New(rand.NewPCG(seed, seed))

	var events []access.Event
	for i, project := range projects() {
		if err := project.writeFiles(remote, now, random); err != nil {
			return err
		}
		timeOfDay := time.Duration(i) * projectSpacing
		events = append(events, project.opens(now, timeOfDay, random)...)
	}

	access.Sort(events)
	return writeTrace(trace, events)
}

// writeFiles makes the project's files, each of between a half and one and a half times the typical size.
func (p project) writeFiles(remote string, now time.Time, random *rand.Rand) error {
	modified := now.AddDate(0, 0, -p.modifiedDaysAgo)
	for _, name := range p.files {
		size := p.typicalSize/2 + random.IntN(p.typicalSize)
		line := []byte("Made-up content.\n")
		if name == Thesis {
			line = []byte(`Made-up content. \includegraphics{../../` + CitedFigure + "}\n")
		}
		content := bytes.Repeat(line, size/len(line))

		path := filepath.Join(remote, filepath.FromSlash(name))
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			return err
		}
		if err := os.WriteFile(path, content, 0o600); err != nil {
			return err
		}
		if err := os.Chtimes(path, modified, modified); err != nil {
			return err
		}
	}
	return nil
}

// opens returns the project's history. Each day's work starts at timeOfDay after the hour of now.
func (p project) opens(now time.Time, timeOfDay time.Duration, random *rand.Rand) []access.Event {
	var events []access.Event
	for daysAgo := historyDays; daysAgo >= 1; daysAgo-- {
		when := now.AddDate(0, 0, -daysAgo).Add(timeOfDay)
		if p.inOrder {
			if p.isWorkedOn(daysAgo) {
				events = append(events, access.Event{Time: when.Truncate(time.Second).UnixNano(), Path: p.files[len(events)]})
			}
			continue
		}

		for _, name := range p.files {
			pause := time.Duration(minPauseSeconds+random.IntN(pauseSpreadSeconds)) * time.Second
			when = when.Add(pause)
			if !p.isWorkedOn(daysAgo) {
				continue
			}

			skipped := random.IntN(skipOneIn) == 0
			if !skipped {
				events = append(events, access.Event{Time: when.Truncate(time.Second).UnixNano(), Path: name})
			}
		}
	}
	return events
}

func writeTrace(path string, events []access.Event) error {
	var content bytes.Buffer
	writer := formats.NewWriter(&content)
	if err := writer.Write(events); err != nil {
		return err
	}
	if err := writer.Flush(); err != nil {
		return err
	}
	return os.WriteFile(path, content.Bytes(), 0o600)
}
