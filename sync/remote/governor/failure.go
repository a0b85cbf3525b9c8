package governor

import (
	"context"
	"errors"
	"net/http"
	"regexp"
	"strconv"
	"time"

	smithyhttp "github.com/aws/smithy-go/transport/http"
	"github.com/rclone/rclone/fs"
	"github.com/rclone/rclone/fs/fserrors"
	rclonepacer "github.com/rclone/rclone/lib/pacer"

	"hoard/sync/state"
)

// Failure is what a request's error says about making the request again.
type Failure uint8

// The kinds of failure.
const (
	NoFailure         Failure = iota // it succeeded, or got an answer that would be the same again
	EndOfRun                         // it was called off, or the server has gone
	passingFault                     // a dropped connection, or an error inside the server
	throttled                        // the server asks for fewer requests
	ConnectionRefused                // the server is there, and takes no more connections
)

// These match the errors of backends that flatten them to text, and so lose their types.
var (
	throttleText = regexp.MustCompile(
		`(?i)too many requests|slow ?down|rate ?limit|service unavailable|\b423 Locked`)
	noSessionText = regexp.MustCompile(`failed to make FTP connection|couldn't connect (SSH|SMB)`)
	// To repeat a wrong password could lock the account.
	badLoginText = regexp.MustCompile(`(?i)authenticat|\b530 |logon|login|host key`)
)

// errStalled ends a request that gets no answer although the server does answer others, as happens on a connection that
// was opened on an earlier network.
var errStalled = errors.New("the server stopped answering on this connection")

// FailureOf sorts the error of a request.
func FailureOf(err error) Failure {
	switch {
	case err == nil, errors.Is(err, state.ErrChanged), errors.Is(err, state.ErrAbsent), IsNotFound(err):
		return NoFailure
	case errors.Is(err, state.ErrUnreachable), errors.Is(err, context.Canceled):
		return EndOfRun
	case noSessionText.MatchString(err.Error()) && badLoginText.MatchString(err.Error()):
		return NoFailure
	case noSessionText.MatchString(err.Error()):
		return ConnectionRefused
	case askedPause(err) > 0, throttleText.MatchString(err.Error()):
		return throttled
	case errors.Is(err, errStalled), fserrors.IsRetryError(err), fserrors.ShouldRetry(err), LooksOffline(err):
		return passingFault
	default:
		return NoFailure
	}
}

// askedPause returns how long the server asked to be left alone, or zero.
func askedPause(err error) time.Duration {
	if pause, ok := rclonepacer.IsRetryAfter(err); ok {
		return pause
	}
	if until := fserrors.RetryAfterErrorTime(err); !until.IsZero() {
		return time.Until(until)
	}
	if answer, ok := errors.AsType[*smithyhttp.ResponseError](err); ok && answer.Response != nil {
		return retryAfter(answer.Response.Header)
	}
	return 0
}

// retryAfter reads the header of that name, which has a number of seconds or a date. It returns zero if there is none.
func retryAfter(header http.Header) time.Duration {
	written := header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(written, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}

	until, err := http.ParseTime(written)
	if err != nil {
		return 0
	}
	// The date is by the server's clock.
	if now, err := http.ParseTime(header.Get("Date")); err == nil {
		return until.Sub(now)
	}
	return time.Until(until)
}

// IsNotFound reports whether the server said for certain that nothing of the kind asked for is there.
func IsNotFound(err error) bool {
	return errors.Is(err, fs.ErrorObjectNotFound) || errors.Is(err, fs.ErrorDirNotFound) || IsFolder(err)
}

// IsFolder reports whether the lookup of a file found a folder, or something else that is not a file.
func IsFolder(err error) bool {
	return errors.Is(err, fs.ErrorIsDir) || errors.Is(err, fs.ErrorNotAFile)
}
