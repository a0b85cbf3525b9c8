package main

import (
	"errors"
	"fmt"

	"hoard/hoard/site"
	"hoard/sync/state"
)

// The exit codes. Scripts rely on them, so they never change.
const (
	exitDone        = 0
	exitFailed      = 1
	exitUsage       = 2
	exitNeedsPerson = 3
	exitUnreachable = 75 // This is EX_TEMPFAIL of sysexits.h, which means "try again later".
)

const exitCodeHelp = "Exit codes: 0 done; 1 failed; 2 wrong usage; 3 done in part, and needs a person; " +
	"75 the remote is unreachable."

var (
	// errNeedsPerson ends a command that has already printed what is wrong, so it is not printed.
	errNeedsPerson = errors.New("needs a person")

	// errInterrupted replaces the error of a command that was stopped by a signal.
	errInterrupted = errors.New("interrupted; nothing is lost, and the next run goes on from here")
)

// usageError marks a mistake in the command line that this package found. Mistakes that only the
// library can see, such as a path outside the hoard, arrive as a hoard.UsageError.
type usageError struct{ error }

// reportedError marks an error that the user has been shown, and that only sets the exit code.
type reportedError struct{ error }

func (e reportedError) Unwrap() error { return e.error }

// needsPrinting reports whether the error that ends a command has yet to be shown.
func needsPrinting(err error) bool {
	_, isReported := errors.AsType[reportedError](err)
	return err != nil && !isReported && !errors.Is(err, errNeedsPerson)
}

func usageErrorf(format string, args ...any) error {
	return usageError{fmt.Errorf(format, args...)}
}

// exitCode is the one place where the outcome of a command becomes an exit code.
func exitCode(err error) int {
	_, stoppedByGuard := errors.AsType[*state.GuardError](err)

	switch {
	case err == nil:
		return exitDone
	case isUsageError(err):
		return exitUsage
	case errors.Is(err, state.ErrUnreachable):
		return exitUnreachable
	case stoppedByGuard || errors.Is(err, errNeedsPerson):
		return exitNeedsPerson
	default:
		return exitFailed
	}
}

func isUsageError(err error) bool {
	_, fromCommand := errors.AsType[usageError](err)
	_, fromLibrary := errors.AsType[site.UsageError](err)
	return fromCommand || fromLibrary
}
