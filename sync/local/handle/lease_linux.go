package handle

import (
	"errors"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"hoard/sync/state"
)

// Lease is a file lease, as in fcntl(2). The kernel grants it only if nobody else has the file open
// in a way that conflicts, and marks it if somebody tries while it is taken.
type Lease struct {
	file *os.File // nil for something that cannot be opened
	kind int      // unix.F_RDLCK or unix.F_WRLCK; unix.F_UNLCK if none could be had
}

// A program that this process starts holds a copy of each of its descriptors until that program is loaded, so a file can
// seem open just after it was closed. While there are such programs, a busy file is tried again. Loading takes about a
// millisecond, and the rest is a margin for a busy machine.
const (
	busyRetries    = 10
	busyRetryPause = 10 * time.Millisecond
)

// TakeLease opens a file and leases it, or returns state.ErrInUse.
func TakeLease(_ Dir, _ string, open func() (*os.File, error), rule Exclusion) (Lease, error) {
	for retries := 0; ; retries++ {
		taken, err := tryLease(open, rule)
		if !errors.Is(err, state.ErrInUse) || retries == busyRetries || !hasChildProcess() {
			return taken, err
		}
		time.Sleep(busyRetryPause)
	}
}

func hasChildProcess() bool {
	var info unix.Siginfo
	err := unix.Waitid(unix.P_ALL, 0, &info, unix.WEXITED|unix.WNOHANG|unix.WNOWAIT|unix.WALL, nil)
	return !errors.Is(err, unix.ECHILD)
}

func tryLease(open func() (*os.File, error), rule Exclusion) (Lease, error) {
	file, err := open()
	if err != nil {
		return Lease{}, err
	}

	l := Lease{file: file, kind: unix.F_RDLCK}
	if rule == ExcludeEveryone {
		l.kind = unix.F_WRLCK
	}

	_, err = unix.FcntlInt(file.Fd(), unix.F_SETLEASE, l.kind)
	switch {
	case errors.Is(err, unix.EAGAIN) && !leasesNeedServer(int(file.Fd())):
		l.Release()
		return Lease{}, state.ErrInUse
	case err != nil:
		// The file is another user's, or this file system has no leases.
		l.kind = unix.F_UNLCK
		if isOpenElsewhere(file, rule) {
			l.Release()
			return Lease{}, state.ErrInUse
		}
	}
	return l, nil
}

// leasesNeedServer reports whether a file is on a file system whose EAGAIN does not mean that the file is
// open. NFS 4 gives it whenever it holds no delegation from the server (nfs4_add_lease in the kernel),
// and SMB whenever it holds no oplock (cifs_setlease). File systems with no leases at all give EINVAL.
func leasesNeedServer(fd int) bool {
	var stat unix.Statfs_t
	if err := unix.Fstatfs(fd, &stat); err != nil {
		return false // Taking the file for open only leaves it alone.
	}

	switch uint32(stat.Type) {
	case unix.NFS_SUPER_MAGIC,
		unix.CIFS_SUPER_MAGIC,
		unix.SMB2_SUPER_MAGIC,
		unix.SMB_SUPER_MAGIC:
		return true
	default:
		return false
	}
}

// Contested reports whether a program is known to have tried to open the file since it was leased.
func (l Lease) Contested() bool {
	if l.file == nil || l.kind == unix.F_UNLCK {
		return false
	}
	// While a program waits, the kernel reports the weaker lease that would let it in.
	current, err := unix.FcntlInt(l.file.Fd(), unix.F_GETLEASE, 0)
	return err == nil && current != l.kind
}

// Release ends the lease, and lets in any program that is waiting.
func (l Lease) Release() {
	if l.file == nil {
		return
	}
	// Closing is not enough, since the lease would last while a program that is being started has a copy of the
	// descriptor. This fails only if there is no lease.
	_, _ = unix.FcntlInt(l.file.Fd(), unix.F_SETLEASE, unix.F_UNLCK)
	_ = l.file.Close() // Nothing was written.
}
