package console

import (
	"fmt"

	"hoard/hoard/plan"
	"hoard/internal/text"
	"hoard/sync/state"
)

// BriefListLength is how many entries of a list are printed without --verbose. More would not
// fit a small terminal together with the lines around the list.
const BriefListLength = 15

// FirstN returns at most n items from the start of a list.
func FirstN[T any](items []T, n int) []T {
	return items[:min(len(items), n)]
}

// OrEmpty replaces a nil list with an empty one, which JSON shows as [] and not as null.
func OrEmpty[T any](items []T) []T {
	if items == nil {
		return []T{}
	}
	return items
}

// Amount gives "3 files (12 kB)".
func Amount(amount plan.Amount) string {
	return text.Files(amount.Files, amount.Bytes)
}

// AlignedSize pads a size on the left, so that the units line up in a column.
func AlignedSize(bytes int64) string {
	return fmt.Sprintf("%7s", text.Size(bytes))
}

// Percent gives a share from 0 to 1 as a whole percentage.
func Percent(share float64) string {
	return fmt.Sprintf("%.0f%%", 100*share)
}

// Path gives a path in the hoard as it is printed. The top, whose path is empty, is ".".
func Path(path string) string {
	if path == "" {
		return "."
	}
	return path
}

// Presence says in a word where a file is.
func Presence(presence state.Presence) string {
	switch presence {
	case state.RemoteOnly:
		return "remote"
	case state.Hoarded:
		return "here"
	case state.Unsent:
		return "unsent"
	case state.Blocked:
		return "blocked"
	default:
		return ""
	}
}
