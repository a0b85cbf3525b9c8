package record

import (
	"encoding/binary"
	"errors"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"hoard/internal/process"
)

// fanotify marks folders one by one, as inotify does, so that the rest of the disk costs nothing.
// It names the process only to a privileged listener.
type fanotify struct {
	fd        int
	events    *os.File
	processes process.Table
	renames   uint32
}

const (
	fanotifyMask = unix.FAN_OPEN | unix.FAN_CLOSE | unix.FAN_CREATE | unix.FAN_RENAME | unix.FAN_DELETE_SELF | unix.FAN_ONDIR | unix.FAN_EVENT_ON_CHILD
	metadataSize = 24
	fsidSize     = 8
)

// newFanotify fails without CAP_SYS_ADMIN, which the unlimited queue needs, and where a root's file
// system has no file handles.
func newFanotify(roots []Root) (source, error) {
	flags := unix.FAN_CLASS_NOTIF | unix.FAN_CLOEXEC | unix.FAN_NONBLOCK | unix.FAN_REPORT_DFID_NAME | unix.FAN_UNLIMITED_QUEUE | unix.FAN_UNLIMITED_MARKS
	fd, err := unix.FanotifyInit(uint(flags), unix.O_RDONLY)
	if err != nil {
		return nil, err
	}
	s := &fanotify{fd: fd, events: os.NewFile(uintptr(fd), "fanotify")}
	for _, root := range roots {
		if _, err := s.add(root.Folder + "/."); err != nil {
			return nil, errors.Join(err, s.events.Close())
		}
	}
	return s, nil
}

func (s *fanotify) method() Method { return Fanotify }
func (s *fanotify) file() *os.File { return s.events }

// add returns the bytes by which events name the folder: its file system's id, then its handle.
func (s *fanotify) add(folder string) (string, error) {
	var stat unix.Statfs_t
	handle, _, err := unix.NameToHandleAt(unix.AT_FDCWD, folder, 0)
	if err = errors.Join(err, unix.Statfs(folder, &stat)); err != nil {
		return "", err
	}
	var key []byte
	for _, word := range []int32{stat.Fsid.Val[0], stat.Fsid.Val[1], int32(handle.Size()), handle.Type()} {
		key = binary.NativeEndian.AppendUint32(key, uint32(word))
	}
	return string(append(key, handle.Bytes()...)), unix.FanotifyMark(s.fd, unix.FAN_MARK_ADD|unix.FAN_MARK_ONLYDIR, fanotifyMask, unix.AT_FDCWD, folder)
}

func (s *fanotify) parse(raw []byte, now time.Time) (notices []notice) {
	order := binary.NativeEndian
	for len(raw) >= metadataSize {
		event := raw[:order.Uint32(raw)]
		raw = raw[len(event):]
		mask := order.Uint64(event[8:])
		n := notice{time: now, isFolder: mask&unix.FAN_ONDIR != 0}
		if mask&unix.FAN_Q_OVERFLOW != 0 {
			notices = append(notices, notice{kind: overflowed})
		} else if n.isFolder && mask&(unix.FAN_CREATE|unix.FAN_RENAME|unix.FAN_DELETE_SELF) == 0 {
			continue
		}
		n.who = s.processes.Describe(int32(order.Uint32(event[20:]))) // at once, while it may still be there
		s.renames++
		for infos := event[order.Uint16(event[6:]):]; len(infos) >= 4+fsidSize+8; infos = infos[order.Uint16(infos[2:]):] {
			info := infos[4:order.Uint16(infos[2:])]
			keySize := fsidSize + 8 + int(order.Uint32(info[fsidSize:]))
			n.folder, n.name, n.cookie = string(info[:keySize]), unix.ByteSliceToString(info[keySize:]), s.renames
			for _, n.kind = range fanotifyKinds(infos[0], mask) {
				notices = append(notices, n)
			}
		}
	}
	return notices
}

// fanotifyKinds unpacks one event, into which the kernel may have merged several.
func fanotifyKinds(infoType byte, mask uint64) (kinds []noticeKind) {
	switch {
	case infoType == unix.FAN_EVENT_INFO_TYPE_OLD_DFID_NAME:
		return []noticeKind{movedFrom}
	case infoType == unix.FAN_EVENT_INFO_TYPE_NEW_DFID_NAME:
		return []noticeKind{movedTo}
	case mask&unix.FAN_ONDIR != 0 && mask&unix.FAN_DELETE_SELF != 0:
		return []noticeKind{forgotten}
	case mask&unix.FAN_ONDIR != 0:
		return []noticeKind{created}
	}
	if mask&unix.FAN_OPEN != 0 {
		kinds = append(kinds, opened)
	}
	if mask&unix.FAN_CLOSE_WRITE != 0 {
		return append(kinds, written)
	} else if mask&unix.FAN_CLOSE_NOWRITE != 0 {
		return append(kinds, closed)
	}
	return kinds
}
