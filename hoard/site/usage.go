package site

import "fmt"

// UsageError is a request that cannot be meant as it was given.
type UsageError struct{ Cause error }

func (e UsageError) Error() string { return e.Cause.Error() }

// Unwrap returns what was wrong with the request.
func (e UsageError) Unwrap() error {
	return e.Cause
}

// UsageErrorf formats a UsageError as fmt.Errorf does.
func UsageErrorf(format string, args ...any) error {
	return UsageError{Cause: fmt.Errorf(format, args...)}
}
