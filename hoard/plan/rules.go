package plan

import (
	"slices"
	"time"

	"hoard/hoard/choose"
	"hoard/hoard/wishes"
	"hoard/internal/tree"
	"hoard/profiles"
	"hoard/sync/conflict"
	"hoard/sync/state"
)

// Rules is what the user has asked for that is in force.
type Rules struct {
	Trip    time.Duration
	Pins    []profiles.Pin
	Exclude profiles.Patterns

	requests     []wishes.Request
	accepted     tree.Set // the paths that the user has agreed to leave without
	emptyFolders tree.Set // those of the paths in the rules that are folders with no file
	assumeSent   bool     // unsent files compete as they will once they are sent
}

// requestReasons leaves out a kind that a later release may have stored, which then changes nothing.
var requestReasons = map[wishes.Kind]choose.Reason{
	wishes.Get:    choose.Requested,
	wishes.Missed: choose.Missed,
	wishes.Evict:  choose.Evicted,
}

// forChooser restates the rules as tests on paths, since the chooser knows nothing of profiles.
func (r Rules) forChooser(now time.Time) choose.Rules {
	chooser := choose.Rules{Trip: r.Trip, Now: now, Pins: PinsForChooser(r.Pins), AssumeSent: r.assumeSent}
	if len(r.Exclude) > 0 {
		chooser.Excludes = r.Exclude.Cover
	}
	for _, asked := range r.requests {
		if reason, ok := requestReasons[asked.Reason]; ok {
			chooser.Requests = append(chooser.Requests,
				choose.Request{Path: asked.Path, Reason: reason, Since: asked.Since, Urgency: asked.Severity})
		}
	}
	return chooser
}

// PinsForChooser restates a profile's pins as tests on paths.
func PinsForChooser(pins []profiles.Pin) []choose.Pin {
	var restated []choose.Pin
	for _, pin := range pins {
		restated = append(restated, choose.Pin{Top: topOf(pin), Priority: pin.Priority, Covers: pin.Covers})
	}
	return restated
}

// topOf returns a file or folder that holds all that a pin can cover. A glob may match anywhere.
func topOf(pin profiles.Pin) string {
	if pin.Scope == profiles.Matches {
		return ""
	}
	return pin.Path
}

func coversFile(pin profiles.Pin, file *state.Entry) bool {
	return pin.Covers(file.Path, time.Unix(0, file.FirstSeen))
}

// TotalSize counts files and their bytes.
func TotalSize(files []state.Entry) Amount {
	var total Amount
	for _, file := range files {
		total.Add(file.Size)
	}
	return total
}

// maxHoardedConflict is the largest repository or other set whose versions are kept in the hoard for the sake of their
// conflict. It is the size up to which a sync fetches a copy unasked.
const maxHoardedConflict = 100 << 20

// conflictRequests keeps both versions of each open conflict in the hoard, so that they can be compared offline. A
// conflict between other machines, over something that is not here, asks for nothing.
func conflictRequests(conflicts []state.Conflict, files []state.Entry) []wishes.Request {
	isLocal := func(file state.Entry) bool { return file.IsLocal }
	var requests []wishes.Request
	for _, open := range conflicts {
		atPath := conflict.VersionFiles(files, open.Path, open.Whole)
		atCopy := conflict.VersionFiles(files, open.Copy, open.Whole)
		concernsUs := !open.FoundElsewhere || slices.ContainsFunc(slices.Concat(atPath, atCopy), isLocal)
		tooLarge := open.Whole && TotalSize(atCopy).Bytes > maxHoardedConflict
		if conflict.IsResolved(open) || len(atCopy) == 0 || !concernsUs || tooLarge {
			continue
		}
		// Another machine's clock gave the time, and a request from the future would not be in force.
		since := open.Time
		if open.FoundElsewhere {
			since = time.Time{}
		}
		for _, path := range []string{open.Copy, open.Path} {
			requests = append(requests, wishes.Request{Path: path, Reason: wishes.Get, Since: since})
		}
	}
	return requests
}
