package record

import (
	"encoding/binary"
	"os"
	"strconv"
	"time"

	"github.com/prometheus/procfs"
	"golang.org/x/sys/unix"
)

const inotifyMask = unix.IN_OPEN | unix.IN_CLOSE | unix.IN_CREATE | unix.IN_MOVE |
	unix.IN_ONLYDIR | unix.IN_EXCL_UNLINK

// These are the offsets in struct inotify_event, which inotify(7) describes. The name follows it.
const (
	inotifyWatchAt      = 0
	inotifyMaskAt       = 4
	inotifyCookieAt     = 8
	inotifyNameLengthAt = 12
)

// inotify is the notifier that any user may have. It does not say who made an access.
type inotify struct {
	fd   int
	file *os.File
}

func newInotify() (*inotify, error) {
	fd, err := unix.InotifyInit1(unix.IN_CLOEXEC | unix.IN_NONBLOCK)
	if err != nil {
		return nil, err
	}
	return &inotify{fd: fd, file: os.NewFile(uintptr(fd), "inotify")}, nil
}

func (i *inotify) method() Method {
	return Inotify
}

func (i *inotify) queue() *os.File {
	return i.file
}

func (i *inotify) add(folder string) (watchKey, error) {
	watch, err := unix.InotifyAddWatch(i.fd, folder, inotifyMask)
	if err != nil {
		return "", err
	}
	return inotifyKey(watch), nil
}

func inotifyKey(watch int) watchKey {
	return watchKey(strconv.Itoa(watch))
}

func (i *inotify) parse(raw []byte, now time.Time) []notification {
	order := binary.NativeEndian

	var notifications []notification
	for len(raw) >= unix.SizeofInotifyEvent {
		length := unix.SizeofInotifyEvent + int(order.Uint32(raw[inotifyNameLengthAt:]))
		event := raw[:length]
		raw = raw[length:]

		mask := order.Uint32(event[inotifyMaskAt:])
		kind, ok := inotifyKind(mask)
		if !ok {
			continue
		}

		watch := int32(order.Uint32(event[inotifyWatchAt:]))
		notifications = append(notifications, notification{
			kind:     kind,
			folder:   inotifyKey(int(watch)),
			name:     unix.ByteSliceToString(event[unix.SizeofInotifyEvent:]),
			isFolder: mask&unix.IN_ISDIR != 0,
			cookie:   order.Uint32(event[inotifyCookieAt:]),
			time:     now,
		})
	}
	return notifications
}

// inotifyKind returns false for events that say nothing of use: the listing of a folder, and the creation
// of a file, whose open is reported too.
func inotifyKind(mask uint32) (notificationKind, bool) {
	switch {
	case mask&unix.IN_Q_OVERFLOW != 0:
		return queueOverflowed, true
	case mask&unix.IN_IGNORED != 0:
		return folderGone, true
	case mask&unix.IN_MOVED_FROM != 0:
		return movedFrom, true
	case mask&unix.IN_MOVED_TO != 0:
		return movedTo, true
	case mask&unix.IN_ISDIR != 0:
		return folderCreated, mask&unix.IN_CREATE != 0
	case mask&unix.IN_OPEN != 0:
		return fileOpened, true
	case mask&unix.IN_CLOSE_WRITE != 0:
		return fileWritten, true
	case mask&unix.IN_CLOSE_NOWRITE != 0:
		return fileClosed, true
	}
	return 0, false
}

// watchLimit returns how many inotify watches a user may have. It serves only for advice, so a limit that
// cannot be read counts as none.
func watchLimit() (limit int, ok bool) {
	proc, err := procfs.NewDefaultFS()
	if err != nil {
		return 0, false
	}
	values, err := proc.SysctlInts("fs.inotify.max_user_watches")
	if err != nil || len(values) == 0 {
		return 0, false
	}
	return values[0], true
}
