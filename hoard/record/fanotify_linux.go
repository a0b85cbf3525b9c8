package record

import (
	"encoding/binary"
	"errors"
	"os"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"hoard/hoard/record/process"
)

const (
	// fanotifyFlags ask for events that name a folder and an entry in it, as inotify's do.
	fanotifyFlags = unix.FAN_CLASS_NOTIF | unix.FAN_CLOEXEC | unix.FAN_NONBLOCK | unix.FAN_REPORT_DFID_NAME |
		unix.FAN_UNLIMITED_QUEUE | unix.FAN_UNLIMITED_MARKS

	// folderChanges are the only events that matter about a folder. To list one is no use of a file.
	folderChanges = unix.FAN_CREATE | unix.FAN_RENAME | unix.FAN_DELETE_SELF

	fanotifyMask = unix.FAN_OPEN | unix.FAN_CLOSE | folderChanges | unix.FAN_ONDIR | unix.FAN_EVENT_ON_CHILD
)

// An event begins with a struct fanotify_event_metadata, which fanotify(7) describes. These are its
// offsets and its size.
const (
	eventLengthAt    = 0
	metadataLengthAt = 6
	eventMaskAt      = 8
	eventProcessAt   = 20
	metadataSize     = 24
)

// One record follows for each name in the event, so a rename has two. A record holds a header, the id of
// the file system, the handle of the folder, and the name. A handle begins with its length and its type.
const (
	recordTypeAt     = 0
	recordLengthAt   = 2
	recordHeaderSize = 4
	fileSystemIDSize = 8
	handleHeaderSize = 8
	minRecordSize    = recordHeaderSize + fileSystemIDSize + handleHeaderSize
)

// fanotify is the notifier that names processes, which it does only for a privileged listener. It marks
// folders one by one, and not whole file systems, so that the rest of the disk costs nothing.
type fanotify struct {
	fd        int
	file      *os.File
	processes process.Table
	// eventCount stands in for inotify's cookie, since both halves of a rename come in one event.
	eventCount uint32
}

// keptQueue is the descriptor that KeepPrivilege opened, or nil.
var keptQueue atomic.Pointer[int]

// KeepPrivilege lets one later Watch use fanotify although the process has given up root by then. The kernel asks for the
// privilege only when the queue is made.
func KeepPrivilege() {
	// Watch reports a failure, if fanotify was asked for.
	if fd, err := openFanotify(); err == nil {
		keptQueue.Store(&fd)
	}
}

func openFanotify() (int, error) {
	if kept := keptQueue.Swap(nil); kept != nil {
		return *kept, nil
	}
	return unix.FanotifyInit(fanotifyFlags, unix.O_RDONLY)
}

// newFanotify fails without CAP_SYS_ADMIN, which the unlimited queue needs, and where a root's file
// system has no file handles.
func newFanotify(roots []Root) (*fanotify, error) {
	fd, err := openFanotify()
	if err != nil {
		return nil, err
	}

	f := &fanotify{fd: fd, file: os.NewFile(uintptr(fd), "fanotify")}
	for _, root := range roots {
		if _, err := f.add(throughSymlink(root.Folder)); err != nil {
			return nil, errors.Join(err, f.file.Close())
		}
	}
	return f, nil
}

func (f *fanotify) method() Method {
	return Fanotify
}

func (f *fanotify) queue() *os.File {
	return f.file
}

func (f *fanotify) add(folder string) (watchKey, error) {
	key, err := fanotifyKey(folder)
	if err != nil {
		return "", err
	}
	err = unix.FanotifyMark(f.fd, unix.FAN_MARK_ADD|unix.FAN_MARK_ONLYDIR, fanotifyMask, unix.AT_FDCWD, folder)
	return key, err
}

// fanotifyKey returns the bytes by which events name a folder: its file system's id, then its handle.
func fanotifyKey(folder string) (watchKey, error) {
	handle, _, err := unix.NameToHandleAt(unix.AT_FDCWD, folder, 0)
	if err != nil {
		return "", err
	}
	var fileSystem unix.Statfs_t
	if err := unix.Statfs(folder, &fileSystem); err != nil {
		return "", err
	}

	order := binary.NativeEndian
	key := order.AppendUint32(nil, uint32(fileSystem.Fsid.Val[0]))
	key = order.AppendUint32(key, uint32(fileSystem.Fsid.Val[1]))
	key = order.AppendUint32(key, uint32(handle.Size()))
	key = order.AppendUint32(key, uint32(handle.Type()))
	key = append(key, handle.Bytes()...)
	return watchKey(key), nil
}

func (f *fanotify) parse(raw []byte, now time.Time) []notification {
	var notifications []notification
	for len(raw) >= metadataSize {
		length := binary.NativeEndian.Uint32(raw[eventLengthAt:])
		notifications = f.appendEvent(notifications, raw[:length], now)
		raw = raw[length:]
	}
	return notifications
}

// appendEvent appends the notifications that one event holds.
func (f *fanotify) appendEvent(notifications []notification, event []byte, now time.Time) []notification {
	order := binary.NativeEndian
	mask := order.Uint64(event[eventMaskAt:])
	isFolder := mask&unix.FAN_ONDIR != 0

	if mask&unix.FAN_Q_OVERFLOW != 0 {
		return append(notifications, notification{kind: queueOverflowed})
	}
	if isFolder && mask&folderChanges == 0 {
		return notifications
	}

	// The process is looked up here, and not when the watcher gets to it, because it may soon be gone.
	who := f.processes.Describe(int32(order.Uint32(event[eventProcessAt:])))
	f.eventCount++

	records := event[order.Uint16(event[metadataLengthAt:]):]
	for len(records) >= minRecordSize {
		length := order.Uint16(records[recordLengthAt:])
		record := records[:length]
		records = records[length:]

		folder, name := parseRecord(record)
		for _, kind := range fanotifyKinds(record[recordTypeAt], mask) {
			notifications = append(notifications, notification{
				kind:     kind,
				folder:   folder,
				name:     name,
				isFolder: isFolder,
				cookie:   f.eventCount,
				who:      who,
				time:     now,
			})
		}
	}
	return notifications
}

func parseRecord(record []byte) (folder watchKey, name string) {
	body := record[recordHeaderSize:]
	handleLength := int(binary.NativeEndian.Uint32(body[fileSystemIDSize:]))
	keyLength := fileSystemIDSize + handleHeaderSize + handleLength
	return watchKey(body[:keyLength]), unix.ByteSliceToString(body[keyLength:])
}

// fanotifyKinds says what happened to the name in one record. The kernel merges the events of a file that
// are queued together, so an open and its close may come as one.
func fanotifyKinds(recordType byte, mask uint64) []notificationKind {
	isFolder := mask&unix.FAN_ONDIR != 0
	switch {
	case recordType == unix.FAN_EVENT_INFO_TYPE_OLD_DFID_NAME:
		return []notificationKind{movedFrom}
	case recordType == unix.FAN_EVENT_INFO_TYPE_NEW_DFID_NAME:
		return []notificationKind{movedTo}
	case isFolder && mask&unix.FAN_DELETE_SELF != 0:
		return []notificationKind{folderGone}
	case isFolder:
		return []notificationKind{folderCreated}
	}

	var kinds []notificationKind
	if mask&unix.FAN_OPEN != 0 {
		kinds = append(kinds, fileOpened)
	}
	if mask&unix.FAN_CLOSE_WRITE != 0 {
		kinds = append(kinds, fileWritten)
	} else if mask&unix.FAN_CLOSE_NOWRITE != 0 {
		kinds = append(kinds, fileClosed)
	}
	return kinds
}
