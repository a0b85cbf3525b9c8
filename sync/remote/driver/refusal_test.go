package driver_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"syscall"
	"testing"

	webdav "github.com/rclone/rclone/backend/webdav/api"
	"github.com/rclone/rclone/fs"

	"hoard/internal/testkit"
	"hoard/sync/remote/driver"
)

func TestOnlyALackOfPermissionOrAReadOnlyRemoteIsARefusal(t *testing.T) {
	onDisk := func(cause syscall.Errno) error {
		return &os.PathError{Op: "mkdir", Path: "/mnt/forbidden/.hoard", Err: cause}
	}
	overWebDAV := func(status int) error {
		return fmt.Errorf("unchunked simple update failed: %w", &webdav.Error{StatusCode: status})
	}

	refusals := map[string]error{
		"a folder without permission":   onDisk(syscall.EACCES),
		"a read-only file system":       onDisk(syscall.EROFS),
		"rclone's own denial":           fs.ErrorPermissionDenied,
		"WebDAV that wants a login":     overWebDAV(401),
		"WebDAV that forbids":           overWebDAV(403),
		"WebDAV without PUT":            overWebDAV(405),
		"WebDAV that made no folder":    overWebDAV(409),
		"read-only SFTP":                errors.New(`sftp: "Read only file system" (SSH_FX_FAILURE)`),
		"a bucket that denies":          errors.New("StatusCode: 403, api error AccessDenied"),
		"a backend that cannot write":   errors.New("http remotes are read only"),
		"a drive shared for reading":    errors.New("googleapi: Error 403: Insufficient permissions for the parent"),
		"a token that may only be read": errors.New("missing_scope: insufficient_scope"),
	}
	for name, err := range refusals {
		testkit.Equal(t, name+" is a refusal", driver.IsRefusal(err), true)
	}

	failures := map[string]error{
		"no error":               nil,
		"an interruption":        context.Canceled,
		"a full disk":            onDisk(syscall.ENOSPC),
		"a failing disk":         onDisk(syscall.EIO),
		"WebDAV that is full":    overWebDAV(507),
		"WebDAV that is broken":  overWebDAV(500),
		"SFTP with no reason":    errors.New(`sftp: "Failure" (SSH_FX_FAILURE)`),
		"a bucket that is down":  errors.New("StatusCode: 500, RequestID: 403, api error InternalError"),
		"a drive that is full":   errors.New("googleapi: Error 403: storage quota has been exceeded"),
		"a drive that throttles": errors.New("googleapi: Error 403: User rate limit exceeded"),
	}
	for name, err := range failures {
		testkit.Equal(t, name+" is a refusal", driver.IsRefusal(err), false)
	}
}
