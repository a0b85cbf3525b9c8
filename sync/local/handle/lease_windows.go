package local

import (
	"os"

	"golang.org/x/sys/windows"
)

// lease is an open of the file that shares too little for other programs. Windows refuses it while one of them has the file
// open in that way, and refuses them while it is held. Renaming stays allowed, since that is what the holder goes on to do.
type lease struct {
	handle windows.Handle // zero for no lease
}

// takeLease returns state.ErrInUse if the file is busy. It reads nothing, so the recorder need not be told.
func takeLease(parent dir, name string, _ func() (*os.File, error), rule exclusion) (lease, error) {
	var share uint32 = windows.FILE_SHARE_DELETE
	if rule == excludeWriters {
		share |= windows.FILE_SHARE_READ
	}
	handle, err := openHandle(parent.join(name), windows.GENERIC_READ, share, windows.OPEN_EXISTING, entryItself)
	if err != nil {
		return lease{}, parent.confirmAbsence(err)
	}
	return lease{handle: handle}, nil
}

// contested is false, because a program that tries to open the file is refused.
func (lease) contested() bool { return false }

func (l lease) release() {
	if l.handle != 0 {
		closeHandle(l.handle)
	}
}
