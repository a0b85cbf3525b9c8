package record

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// These are from sys/resource.h, for the call behind setiopolicy_np(3), and from sys/stat.h.
const (
	setPolicy          = 2
	scopeProcess       = 0
	typeAccessTimes    = 2
	policyNoAccessTime = 1

	leaveTime = -2 // UTIME_OMIT
)

// hideOwnReads has this process's reads leave access times alone, and reports whether they do. If a sync's read spent a file,
// arming it would make the next sync read it again, and so on for ever.
func hideOwnReads() bool {
	policy := struct{ scope, kind, value int32 }{scopeProcess, typeAccessTimes, policyNoAccessTime}
	//nolint:staticcheck // The library's own function cannot be called without cgo.
	_, _, errno := unix.Syscall(unix.SYS_IOPOLICYSYS, setPolicy, uintptr(unsafe.Pointer(&policy)), 0)
	return errno == 0
}

func armerOfThisSystem() armFunc {
	if !hideOwnReads() {
		return nil
	}
	return func(name string, accessed time.Time) error {
		times := []unix.Timespec{unix.NsecToTimespec(accessed.UnixNano()), {Nsec: leaveTime}}
		return unix.UtimesNanoAt(unix.AT_FDCWD, name, times, unix.AT_SYMLINK_NOFOLLOW)
	}
}
