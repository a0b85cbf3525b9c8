package driver

import (
	"errors"
	"net/http"
	"os"
	"regexp"
	"strings"
	"syscall"

	webdav "github.com/rclone/rclone/backend/webdav/api"
	"github.com/rclone/rclone/fs"
)

// Most backends pass on a server's answer only as text, so the types alone do not tell.
var (
	refusalText = regexp.MustCompile(`(?i)` + strings.Join([]string{
		`permission denied|access (is )?denied|AccessDenied|forbidden|unauthori[sz]ed`,
		`not (allowed|permitted)|insufficient.?(\w+.?)?(permission|scope)`,
		`read.?only (file.?system|mode)|(is|are) read.?only|write.?protected|can't modify`,
		`(StatusCode:|Error) 40[135]\b`,
		`\b55[03] "`, // FTP
	}, "|"))

	// Google Drive, for one, says 403 to a client that is too fast or out of space. Neither is for good.
	exhaustionText = regexp.MustCompile(`(?i)rate.?limit|quota|limit.?exceeded|cap.?exceeded`)
)

// IsRefusal reports whether a write failed because the remote does not allow it, for want of permission
// or because it is read-only. A full disk, a lost connection and a fault in the server are not refusals.
//
// It says no when in doubt. Some read-only servers, such as rclone's own for S3, answer a write just as
// a broken one would.
func IsRefusal(err error) bool {
	if err == nil {
		return false
	}

	denied := errors.Is(err, os.ErrPermission) || errors.Is(err, fs.ErrorPermissionDenied)
	if denied || errors.Is(err, syscall.EROFS) {
		return true
	}

	// The error of a call on this machine has been judged by its type. Its text holds a path, which may
	// have any words in it.
	if _, ok := errors.AsType[syscall.Errno](err); ok {
		return false
	}

	message := err.Error()
	if exhaustionText.MatchString(message) {
		return false
	}
	if answer, ok := errors.AsType[*webdav.Error](err); ok {
		return isWebDAVRefusal(answer.StatusCode)
	}
	return refusalText.MatchString(message)
}

func isWebDAVRefusal(status int) bool {
	switch status {
	case http.StatusUnauthorized, http.StatusForbidden, http.StatusMethodNotAllowed, http.StatusNotImplemented:
		return true
	case http.StatusNotFound, http.StatusConflict:
		// These say that there is nowhere to put the file. rclone makes the folder before every upload, and
		// takes a refusal of that to mean that it exists, so this is how the refusal comes to light.
		return true
	default:
		return false
	}
}
