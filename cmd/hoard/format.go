package main

import (
	"fmt"

	"hoard/hoard/plan"
	"hoard/internal/text"
	"hoard/sync/state"
)

// briefListLength is how many entries of a list are printed without --verbose. It is a judgement of
// what fits a small terminal together with the lines around the list.
const briefListLength = 15

// firstN returns at most n items from the start of a list.
func firstN[T any](items []T, n int) []T {
	return items[:min(len(items), n)]
}

// orEmpty replaces a nil list with an empty one, which JSON shows as [] and not as null.
func orEmpty[T any](items []T) []T {
	if items == nil {
		return []T{}
	}
	return items
}

// formatAmount gives "3 files (12 kB)".
func formatAmount(amount plan.Amount) string {
	return text.Files(amount.Files, amount.Bytes)
}

// formatAlignedSize pads a size on the left, so that the units line up in a column.
func formatAlignedSize(bytes int64) string {
	return fmt.Sprintf("%7s", text.Size(bytes))
}

// formatPercent gives a share from 0 to 1 as a whole percentage.
func formatPercent(share float64) string {
	return fmt.Sprintf("%.0f%%", 100*share)
}

// formatPath gives a path in the hoard as it is printed. The top, whose path is empty, is ".".
func formatPath(path string) string {
	if path == "" {
		return "."
	}
	return path
}

// formatPresence says in a word where a file is.
func formatPresence(presence state.Presence) string {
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
