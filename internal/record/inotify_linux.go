package record

import (
	"encoding/binary"
	"os"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

type inotify struct {
	fd     int
	events *os.File
}

func newInotify() (source, error) {
	fd, err := unix.InotifyInit1(unix.IN_CLOEXEC | unix.IN_NONBLOCK)
	if err != nil {
		return nil, err
	}
	return &inotify{fd, os.NewFile(uintptr(fd), "inotify")}, nil
}

func (s *inotify) method() Method { return Inotify }
func (s *inotify) file() *os.File { return s.events }

func (s *inotify) add(folder string) (string, error) {
	watch, err := unix.InotifyAddWatch(s.fd, folder, unix.IN_OPEN|unix.IN_CLOSE|unix.IN_CREATE|unix.IN_MOVE|unix.IN_ONLYDIR|unix.IN_EXCL_UNLINK)
	return strconv.Itoa(watch), err
}

func (s *inotify) parse(raw []byte, now time.Time) (notices []notice) {
	order := binary.NativeEndian
	for len(raw) >= unix.SizeofInotifyEvent {
		mask, end := order.Uint32(raw[4:]), unix.SizeofInotifyEvent+int(order.Uint32(raw[12:]))
		n := notice{folder: strconv.Itoa(int(int32(order.Uint32(raw)))), cookie: order.Uint32(raw[8:]), time: now,
			name: unix.ByteSliceToString(raw[unix.SizeofInotifyEvent:end]), isFolder: mask&unix.IN_ISDIR != 0}
		raw = raw[end:]
		switch {
		case mask&unix.IN_Q_OVERFLOW != 0:
			n.kind = overflowed
		case mask&unix.IN_IGNORED != 0:
			n.kind = forgotten
		case mask&unix.IN_MOVED_FROM != 0:
			n.kind = movedFrom
		case mask&unix.IN_MOVED_TO != 0:
			n.kind = movedTo
		case mask&unix.IN_CREATE != 0 && n.isFolder:
			n.kind = created
		case n.isFolder:
			continue
		case mask&unix.IN_OPEN != 0:
			n.kind = opened
		case mask&unix.IN_CLOSE_WRITE != 0:
			n.kind = written
		case mask&unix.IN_CLOSE_NOWRITE != 0:
			n.kind = closed
		default:
			continue
		}
		notices = append(notices, n)
	}
	return notices
}
