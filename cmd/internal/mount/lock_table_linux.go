package mount

import (
	"errors"
	"math"
	"os"
	"slices"
	"sync"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"hoard/cmd/internal/mount/overlay"
)

// lockOwner is a process, or one open of a file. The two kinds of lock do not meet.
type lockOwner struct {
	id      uint64
	isFlock bool
}

// lockable is an open file, as its locks see it.
type lockable struct {
	handle     *handle
	path       string // opens the same file on disk
	beforeOpen func()
	// isSharedMemory marks SQLite's index of a log. Programs share that by mapping it, and a mapping through the mount does
	// not see one through the folder. So while it is locked on one of the two, it cannot be locked at all on the other.
	isSharedMemory bool
}

// holder is one owner's own descriptor of a file, to which the kernel ties that owner's locks.
type holder struct {
	fd      int
	process uint32
	through map[*handle]bool // the opens by which it has locked
}

// fileLocks is the locks that programs hold on one file through the mount. It is safe for concurrent use.
type fileLocks struct {
	mu      sync.Mutex
	holders map[lockOwner]*holder

	// While shared memory has holders, claim has all of it locked, and they lock standIn in its place.
	claim, standIn *os.File
}

// lock takes a lock, or returns EAGAIN. It reports whether the owner is new among those who may have to read afresh.
func (l *fileLocks) lock(file lockable, owner lockOwner, wanted *fuse.FileLock) (hasGained bool, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	isFirst := len(l.holders) == 0
	h, isNew, err := l.holderFor(file, owner)
	if err != nil {
		return false, err
	}
	if err = h.set(owner, wanted); err != nil && isNew {
		l.drop(owner)
	}
	if err == nil {
		h.process, h.through[file.handle] = wanted.Pid, true
	}
	return err == nil && (isFirst || !file.isSharedMemory), err
}

func (l *fileLocks) unlock(owner lockOwner, wanted *fuse.FileLock) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch h := l.holders[owner]; {
	case h == nil:
	case wanted.Start == 0 && wanted.End == math.MaxInt64:
		l.drop(owner)
	default:
		return h.set(owner, wanted)
	}
	return nil
}

// test finds a lock that is in the way of one, or gives F_UNLCK.
func (l *fileLocks) test(file lockable, id uint64, wanted, found *fuse.FileLock) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	owner := lockOwner{id: id}
	h, isNew, err := l.holderFor(file, owner)
	if errors.Is(err, unix.EAGAIN) {
		*found = fuse.FileLock{End: math.MaxInt64, Typ: unix.F_WRLCK}
		return nil
	}
	if err != nil {
		return err
	}
	if isNew {
		defer l.drop(owner)
	}
	obstacle, err := h.obstacleTo(wanted)
	if err != nil {
		return err
	}
	found.FromFlockT(&obstacle)
	found.Pid = uint32(max(obstacle.Pid, 0))
	for otherOwner, other := range l.holders {
		// A lock is in everyone's way but its holder's.
		if seen, err := other.obstacleTo(wanted); obstacle.Pid < 0 && !otherOwner.isFlock && err == nil && seen != obstacle {
			found.Pid = other.process
		}
	}
	return nil
}

// release ends the locks that were taken through an open alone.
func (l *fileLocks) release(closed *handle) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for owner, h := range l.holders {
		if delete(h.through, closed); len(h.through) == 0 {
			l.drop(owner)
		}
	}
}

// holderFor returns an owner's holder, which it makes if need be. The caller holds mu.
func (l *fileLocks) holderFor(file lockable, owner lockOwner) (h *holder, isNew bool, err error) {
	if h := l.holders[owner]; h != nil {
		return h, false, nil
	}
	file.beforeOpen()
	if file.isSharedMemory {
		if err := l.claimWhole(file.path); err != nil {
			return nil, false, err
		}
		file.path = overlay.PathOfDescriptor(int(l.standIn.Fd()))
	}

	// A process may go on to lock through another open, so it gets both kinds of access if the file's mode allows that.
	accesses := []int{unix.O_RDONLY, unix.O_WRONLY}
	if !owner.isFlock {
		accesses = slices.Insert(accesses, 0, unix.O_RDWR)
	}
	for _, access := range accesses {
		var fd int
		if fd, err = unix.Open(file.path, access|unix.O_CLOEXEC, 0); err == nil {
			if l.holders == nil {
				l.holders = map[lockOwner]*holder{}
			}
			l.holders[owner] = &holder{fd: fd, through: map[*handle]bool{}}
			return l.holders[owner], true, nil
		}
	}
	l.drop(owner)
	return nil, false, err
}

// claimWhole returns EAGAIN if a program has any lock on the file in the hoard folder. The caller holds mu.
func (l *fileLocks) claimWhole(path string) error {
	if l.claim != nil {
		return nil
	}
	claim, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	var standIn int
	if err = unix.FcntlFlock(claim.Fd(), unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_WRLCK}); err == nil {
		standIn, err = unix.MemfdCreate("locks", unix.MFD_CLOEXEC)
	}
	if err != nil {
		_ = claim.Close() // Nothing was written.
		return err
	}
	l.claim, l.standIn = claim, os.NewFile(uintptr(standIn), "locks")
	return nil
}

// drop ends all of an owner's locks. Nothing is written through these descriptors, so closing cannot fail to any effect. The
// caller holds mu.
func (l *fileLocks) drop(owner lockOwner) {
	if h := l.holders[owner]; h != nil {
		_ = unix.Close(h.fd)
		delete(l.holders, owner)
	}
	if len(l.holders) == 0 && l.claim != nil {
		_, _ = l.claim.Close(), l.standIn.Close()
		l.claim, l.standIn = nil, nil
	}
}

var flockKinds = map[uint32]int{unix.F_RDLCK: unix.LOCK_SH, unix.F_WRLCK: unix.LOCK_EX, unix.F_UNLCK: unix.LOCK_UN}

func (h *holder) set(owner lockOwner, wanted *fuse.FileLock) error {
	if owner.isFlock {
		return unix.Flock(h.fd, flockKinds[wanted.Typ]|unix.LOCK_NB)
	}
	var lock syscall.Flock_t
	wanted.ToFlockT(&lock)
	return syscall.FcntlFlock(uintptr(h.fd), unix.F_OFD_SETLK, &lock)
}

func (h *holder) obstacleTo(wanted *fuse.FileLock) (obstacle syscall.Flock_t, err error) {
	wanted.ToFlockT(&obstacle)
	err = syscall.FcntlFlock(uintptr(h.fd), unix.F_OFD_GETLK, &obstacle)
	return obstacle, err
}
