package handle

import (
	"io/fs"
	"os"
	"sync"
	"time"
	"unsafe"

	"golang.org/x/sys/windows"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// basicInfo is FILE_BASIC_INFO, the only source of the change time.
type basicInfo struct {
	created, accessed, written, changed int64
	attributes                          uint32
	_                                   uint32
}

// attributeTagInfo is FILE_ATTRIBUTE_TAG_INFO.
type attributeTagInfo struct {
	attributes, reparseTag uint32
}

// Stat describes an entry of the folder, or the folder itself for ".".
func (d Dir) Stat(name string) (Info, error) {
	// An open for the attributes alone conflicts with no other program, and makes OneDrive download nothing.
	handle, err := openHandle(d.join(name), windows.FILE_READ_ATTRIBUTES, shareAll, windows.OPEN_EXISTING, entryItself)
	if err != nil {
		return Info{}, d.confirmAbsence(err)
	}
	defer closeHandle(handle)
	return statHandle(handle)
}

// StatOpen describes a file through its handle.
func StatOpen(file *os.File) (Info, error) {
	return statHandle(windows.Handle(file.Fd()))
}

func statHandle(handle windows.Handle) (Info, error) {
	var general windows.ByHandleFileInformation
	if err := windows.GetFileInformationByHandle(handle, &general); err != nil {
		return Info{}, err
	}
	var basic basicInfo
	if err := queryHandle(handle, windows.FileBasicInfo, &basic); err != nil {
		return Info{}, err
	}
	var tag attributeTagInfo
	if general.FileAttributes&attributeReparsePoint != 0 {
		if err := queryHandle(handle, windows.FileAttributeTagInfo, &tag); err != nil {
			return Info{}, err
		}
	}

	var mode fs.FileMode = newFileMode
	if general.FileAttributes&windows.FILE_ATTRIBUTE_READONLY != 0 {
		mode = readOnlyMode
	}
	return Info{
		Kind:          kindOnWindows(general.FileAttributes, tag.reparseTag),
		Mode:          mode,
		HasOtherNames: general.NumberOfLinks > 1,
		Stamp: state.Stamp{
			Size:       int64(general.FileSizeHigh)<<32 | int64(general.FileSizeLow),
			ModTime:    unixNanos(basic.written),
			ChangeTime: unixNanos(basic.changed),
			Identity:   identityOf(handle, &general),
		},
	}, nil
}

func queryHandle[T any](handle windows.Handle, class uint32, answer *T) error {
	return windows.GetFileInformationByHandleEx(handle, class, (*byte)(unsafe.Pointer(answer)), uint32(unsafe.Sizeof(*answer)))
}

// Windows counts time in steps of 100 ns since 1601.
const (
	nanosPerTick      = 100
	ticksPerSecond    = int64(time.Second / nanosPerTick)
	secondsBefore1970 = 11_644_473_600
)

// unixNanos gives zero for zero, which is a time that the file system does not keep.
func unixNanos(ticks int64) int64 {
	if ticks == 0 {
		return 0
	}
	return tree.UnixNanos(ticks/ticksPerSecond-secondsBefore1970, ticks%ticksPerSecond*nanosPerTick)
}

// identityOf gives none outside NTFS. On FAT a file's ID changes when it is renamed, and on ReFS these 64 bits are not unique.
//
// The creation time is left out, because a file takes over that of one which has just left the same name. NTFS has
// something better in the top of the ID: a count that rises whenever the rest of it is used again.
func identityOf(handle windows.Handle, general *windows.ByHandleFileInformation) state.Identity {
	const sequenceShift = 48
	if !isNTFS(handle, general.VolumeSerialNumber) {
		return state.Identity{}
	}
	id := uint64(general.FileIndexHigh)<<32 | uint64(general.FileIndexLow)
	return state.Identity{Inode: id, Born: int64(id >> sequenceShift)}
}

// volumeIsNTFS remembers the answers of isNTFS, by serial number.
var volumeIsNTFS sync.Map

func isNTFS(handle windows.Handle, volume uint32) bool {
	if known, ok := volumeIsNTFS.Load(volume); ok {
		return known.(bool)
	}
	var name [windows.MAX_PATH + 1]uint16
	err := windows.GetVolumeInformationByHandle(handle, nil, 0, nil, nil, nil, &name[0], uint32(len(name)))
	answer := err == nil && windows.UTF16ToString(name[:]) == "NTFS"
	volumeIsNTFS.Store(volume, answer)
	return answer
}
