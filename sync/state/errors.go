package state

import (
	"context"
	"errors"
	"fmt"
)

// storeError is a failed write of the baseline. It ends the run, because no destructive step is
// safe when its intent or its outcome cannot be stored.
type storeError struct{ error }

func (e storeError) Unwrap() error { return e.error }

// AsStoreError marks an error of the Store as one that ends the run. It passes nil through.
func AsStoreError(err error) error {
	if err == nil {
		return nil
	}
	return storeError{fmt.Errorf("saving the sync state: %w", err)}
}

// IsFatal reports whether an error ends the run. Any other error concerns a single file, and the
// run goes on without it.
func IsFatal(err error) bool {
	_, unsaved := errors.AsType[storeError](err)
	return unsaved || errors.Is(err, ErrUnreachable) || errors.Is(err, context.Canceled)
}

// OnlyIfFatal returns err if it ends the run, and otherwise nil. It is for callers that keep the
// error and report it themselves.
func OnlyIfFatal(err error) error {
	if IsFatal(err) {
		return err
	}
	return nil
}

// Problem is a path that was left as it was, and why.
type Problem struct {
	Path    string `json:"path"`
	Message string `json:"message"`
}

// GuardError says that a guard held back a run or a part of it, because what it saw is more likely an accident than the
// user's wish. The guards on the changes are in package plan, and those on the roots in package roots.
type GuardError struct {
	Saw    string
	Advice string // how to go on
	// OnlyDeletes is set when deletes were held back and the rest of the run went on.
	OnlyDeletes bool
	// LocalDeletes is set when the user may only have been freeing space.
	LocalDeletes bool
}

func (e *GuardError) Error() string {
	return "stopped, because " + e.Saw + ". " + e.Advice
}

// IsGuardError reports whether err is, or wraps, a *GuardError.
func IsGuardError(err error) bool {
	_, ok := errors.AsType[*GuardError](err)
	return ok
}
