package console

import (
	"errors"
	"fmt"

	"hoard/hoard/site"
	"hoard/sync/state"
)

// The exit codes. Scripts rely on them, so they never change.
const (
	ExitDone        = 0
	ExitFailed      = 1
	ExitUsage       = 2
	ExitNeedsPerson = 3
	ExitUnreachable = 75 // This is EX_TEMPFAIL of sysexits.h, which means "try again later".
)

// ExitCodeHelp describes the exit codes in the program's help.
const ExitCodeHelp = "Exit codes: 0 done; 1 failed; 2 wrong usage; 3 done in part, and needs a person; " +
	"75 the remote is unreachable."

var (
	// ErrNeedsPerson ends a command that has already printed what is wrong, so it is not printed.
	ErrNeedsPerson = errors.New("needs a person")

	// ErrInterrupted replaces the error of a command that was stopped by a signal.
	ErrInterrupted = errors.New("interrupted; nothing is lost, and the next run goes on from here")
)

// usageError marks a mistake in the command line that a command found. Mistakes that only the
// library can see, such as a path outside the hoard, arrive as a site.UsageError.
type usageError struct{ error }

// reportedError marks an error that the user has been shown, and that only sets the exit code.
type reportedError struct{ error }

func (e reportedError) Unwrap() error { return e.error }

// Reported wraps an error that the user has been shown, so that it is not printed again.
func Reported(err error) error { return reportedError{err} }

// NeedsPrinting reports whether the error that ends a command has yet to be shown.
func NeedsPrinting(err error) bool {
	_, isReported := errors.AsType[reportedError](err)
	return err != nil && !isReported && !errors.Is(err, ErrNeedsPerson)
}

// UsageErrorf reports a mistake in the command line.
func UsageErrorf(format string, args ...any) error {
	return usageError{fmt.Errorf(format, args...)}
}

// ExitCode is the one place where the outcome of a command becomes an exit code.
func ExitCode(err error) int {
	_, stoppedByGuard := errors.AsType[*state.GuardError](err)

	switch {
	case err == nil:
		return ExitDone
	case IsUsageError(err):
		return ExitUsage
	case errors.Is(err, state.ErrUnreachable):
		return ExitUnreachable
	case stoppedByGuard || errors.Is(err, ErrNeedsPerson):
		return ExitNeedsPerson
	default:
		return ExitFailed
	}
}

// IsUsageError reports whether the user made a mistake, whichever package found it.
func IsUsageError(err error) bool {
	_, fromCommand := errors.AsType[usageError](err)
	_, fromLibrary := errors.AsType[site.UsageError](err)
	return fromCommand || fromLibrary
}
