package handle

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/windows"

	"hoard/sync/state"
)

const (
	// shareAll lets other programs read, write, rename and delete a file that hoard has open. Package os forbids the last
	// two, which would make an editor's save fail during an upload.
	shareAll = windows.FILE_SHARE_READ | windows.FILE_SHARE_WRITE | windows.FILE_SHARE_DELETE

	// entryItself opens a folder as well as a file, and a link instead of what it leads to.
	entryItself = windows.FILE_FLAG_BACKUP_SEMANTICS | windows.FILE_FLAG_OPEN_REPARSE_POINT
)

// openHandle is CreateFile. It returns state.ErrInUse if another program's use of the file forbids this one.
func openHandle(path string, access, share, disposition, flags uint32) (windows.Handle, error) {
	name, err := windows.UTF16PtrFromString(path)
	if err != nil {
		return windows.InvalidHandle, err
	}
	handle, err := windows.CreateFile(name, access, share, nil, disposition, flags, 0)
	if errors.Is(err, windows.ERROR_SHARING_VIOLATION) {
		return handle, state.ErrInUse
	}
	if err != nil {
		return handle, &fs.PathError{Op: "open", Path: path, Err: err}
	}
	return handle, nil
}

func closeHandle(handle windows.Handle) {
	_ = windows.CloseHandle(handle) // Nothing is written through a bare handle.
}

// OpenShared is os.OpenFile with shareAll, for the flags that this package uses.
func OpenShared(path string, flags int) (*os.File, error) {
	var access uint32 = windows.GENERIC_READ
	if flags&(os.O_WRONLY|os.O_RDWR) != 0 {
		access |= windows.GENERIC_WRITE
	}
	var disposition uint32 = windows.OPEN_EXISTING
	switch {
	case flags&os.O_EXCL != 0:
		disposition = windows.CREATE_NEW
	case flags&os.O_CREATE != 0:
		disposition = windows.OPEN_ALWAYS
	}

	handle, err := openHandle(path, access, shareAll, disposition, windows.FILE_ATTRIBUTE_NORMAL|windows.FILE_FLAG_BACKUP_SEMANTICS)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(handle), path), nil
}

// confirmAbsence keeps an error from passing for a file's absence when it is the whole folder that has gone, as it does with
// its drive or its share. It returns any other error as it is.
func (d Dir) confirmAbsence(err error) error {
	if !IsMissing(err) {
		return err
	}
	if _, topErr := os.Stat(d.top); topErr != nil || errors.Is(err, windows.ERROR_BAD_NETPATH) {
		return fmt.Errorf("the folder %s can no longer be reached", d.top)
	}
	return err
}

// IsFull reports whether err means a full disk or an exhausted disk quota.
func IsFull(err error) bool {
	code, ok := errors.AsType[syscall.Errno](err)
	return ok && meansFullOnWindows(uintptr(code))
}
