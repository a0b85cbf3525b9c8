package recent

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"

	"hoard/internal/access"
)

const (
	spotlightSource = "spotlight"

	// lastUsed is set by Launch Services whenever a file is opened by the Finder or an application's own dialogue.
	lastUsed = "kMDItemLastUsedDate"
	// lastUsedLayout is how mdfind prints a date.
	lastUsedLayout = "2006-01-02 15:04:05 -0700"
)

// spotlight asks the index of macOS, through mdfind(1).
type spotlight struct {
	folders []string
}

func (spotlight) Source() string { return spotlightSource }

func (spotlight) Title() string { return "Spotlight's last-used dates" }

func (s spotlight) Since(ctx context.Context, after time.Time) ([]access.Event, error) {
	var arguments []string
	for _, folder := range s.folders {
		if _, err := os.Stat(folder); err == nil {
			arguments = append(arguments, "-onlyin", folder)
		}
	}
	if len(arguments) == 0 {
		return nil, nil
	}

	if epoch := time.Unix(0, 0); after.Before(epoch) {
		after = epoch
	}
	query := fmt.Sprintf("%s > $time.iso(%s)", lastUsed, after.UTC().Format(time.RFC3339))
	output, err := exec.CommandContext(ctx, "mdfind", append(arguments, "-attr", lastUsed, query)...).Output()
	if err != nil {
		return nil, fmt.Errorf("Spotlight cannot be asked, which needs macOS: %w", err) //nolint:staticcheck // It is a name.
	}
	return parseSpotlight(string(output)), nil
}

// parseSpotlight reads lines such as the following, and passes over any other, as a name with a line break makes.
//
//	/Users/me/files/notes.md   kMDItemLastUsedDate = 2026-03-14 09:15:00 +0000
func parseSpotlight(output string) []access.Event {
	const separator = " " + lastUsed + " = "

	var uses []access.Event
	for line := range strings.Lines(output) {
		at := strings.LastIndex(line, separator)
		if at < 0 || !strings.HasPrefix(line, "/") {
			continue
		}
		when, err := time.Parse(lastUsedLayout, strings.TrimSpace(line[at+len(separator):]))
		if err == nil {
			uses = append(uses, access.Event{Time: when.UnixNano(), Path: strings.TrimRight(line[:at], " ")})
		}
	}
	return uses
}
