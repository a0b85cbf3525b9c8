package handle

import (
	"os"

	"golang.org/x/sys/windows"
)

// Lease is an open of the file that shares too little for other programs. Windows refuses it while one of them has the file
// open in that way, and refuses them while it lasts. Renaming stays allowed, since that is what the holder goes on to do.
type Lease struct {
	handle windows.Handle // zero for no lease
}

// TakeLease returns state.ErrInUse if the file is busy. It reads nothing, so the recorder need not be told.
func TakeLease(parent Dir, name string, _ func() (*os.File, error), rule Exclusion) (Lease, error) {
	var share uint32 = windows.FILE_SHARE_DELETE
	if rule == ExcludeWriters {
		share |= windows.FILE_SHARE_READ
	}
	handle, err := openHandle(parent.join(name), windows.GENERIC_READ, share, windows.OPEN_EXISTING, entryItself)
	if err != nil {
		return Lease{}, parent.confirmAbsence(err)
	}
	return Lease{handle: handle}, nil
}

// Contested is false, because a program that tries to open the file is refused.
func (Lease) Contested() bool { return false }

// Release ends the lease.
func (l Lease) Release() {
	if l.handle != 0 {
		closeHandle(l.handle)
	}
}
