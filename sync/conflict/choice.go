// Package conflict names the copies of conflicts, and works out which conflicts are still open.
package conflict

import "errors"

// Choice is the version or versions that resolve a conflict.
type Choice uint8

// The choices.
const (
	ChooseBoth Choice = iota
	ChoosePath
	ChooseCopy
)

// ErrNotHere means that a conflict cannot be resolved as asked until both its versions have been fetched.
var ErrNotHere = errors.New("both versions must be here first")
