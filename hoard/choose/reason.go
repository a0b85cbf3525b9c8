package choose

import "hoard/hoard/choose/knapsack"

// Reason is the main ground on which a file is ranked. Earlier reasons come first, except that those
// which compete on value are mixed. The numbers are never stored, so a new one can go anywhere.
type Reason uint8

// The reasons.
const (
	Unsent       Reason = iota // it has edits that the remote lacks, or cannot be synced now
	Pinned                     // a pin covers it
	Requested                  // it was fetched with get, or is a conflict copy
	Missed                     // it was wanted offline
	Relative                   // it goes with a file that was wanted offline
	Habit                      // it is used on most active days
	Woken                      // its project slept, and has been touched again
	InProject                  // it is part of a current project
	Referenced                 // a text that is likely to be used names it
	NextInSeries               // it comes soon in a series that is being followed
	Companion                  // it goes with a current file
	Used                       // it has been used at some time
	Finished                   // a series has moved past it
	NeverUsed                  // nothing else applies
	Excluded                   // the profile excludes it
	Evicted                    // the user evicted it, and has not used it since
	Gone                       // it was deleted here, or cannot be fetched

	// ReasonCount is the number of reasons.
	ReasonCount = iota
)

var reasonNames = [ReasonCount]string{
	Unsent:       "unsent",
	Pinned:       "pinned",
	Requested:    "requested",
	Missed:       "missed",
	Relative:     "relative",
	Habit:        "habit",
	Woken:        "woken",
	InProject:    "project",
	Referenced:   "referenced",
	NextInSeries: "next-in-series",
	Companion:    "companion",
	Used:         "used",
	Finished:     "finished",
	NeverUsed:    "never-used",
	Excluded:     "excluded",
	Evicted:      "evicted",
	Gone:         "unavailable",
}

// MarshalText gives the name used in JSON.
func (r Reason) MarshalText() ([]byte, error) { return []byte(reasonNames[r]), nil }

// classes says how the knapsack treats each reason.
var classes = [ReasonCount]knapsack.Class{
	Unsent:       knapsack.Forced,
	Pinned:       knapsack.Required,
	Requested:    knapsack.Required,
	Missed:       knapsack.Required,
	Relative:     knapsack.Suggested,
	Habit:        knapsack.Habitual,
	Woken:        knapsack.Used,
	InProject:    knapsack.Used,
	Referenced:   knapsack.Used,
	NextInSeries: knapsack.Used,
	Companion:    knapsack.Used,
	Used:         knapsack.Used,
	Finished:     knapsack.Used,
	NeverUsed:    knapsack.Unused,
	Excluded:     knapsack.Barred,
	Evicted:      knapsack.Barred,
	Gone:         knapsack.Barred,
}

// Competes reports whether files with this reason are chosen by their value a byte.
func (r Reason) Competes() bool { return classes[r].Competes() }

// Eligible reports whether a large enough quota would hold a file with this reason.
func (r Reason) Eligible() bool { return classes[r] != knapsack.Barred }

// IsAsked reports whether the user has asked for a file with this reason.
func (r Reason) IsAsked() bool { return classes[r] == knapsack.Required }

// IsKeptOut reports whether the user has asked not to have a file with this reason.
func (r Reason) IsKeptOut() bool { return r == Excluded || r == Evicted }

// The reasons that compete share two tiers: one for current work, and one for the rest.
const (
	currentTier   = uint8(Habit)
	competingTier = currentTier + 1
)

// tier puts each reason that does not compete on a level of its own.
func (r Reason) tier() uint8 {
	if r.Competes() {
		return competingTier
	}
	return uint8(r)
}
