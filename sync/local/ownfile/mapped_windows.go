package ownfile

import (
	"errors"
	"unsafe"

	"golang.org/x/sys/windows"
)

// memMapped is the Type of a region that is a view of a file.
const memMapped = 0x40000

// writeBackMappings hands the changed pages of every writable view in this process to the file system. FlushFileBuffers alone
// does not find them, and only the view that was written through knows which they are. A library does not give the addresses
// of its views, so they are found by going through the address space.
func writeBackMappings() error {
	for address := uintptr(0); ; {
		region, ok := regionAt(address)
		if !ok {
			return nil
		}
		if isWritableView(region) {
			// A view may be unmapped at any time, and its pages then belong to the file.
			err := windows.FlushViewOfFile(region.BaseAddress, region.RegionSize)
			if now, _ := regionAt(address); err != nil && now == region {
				return err
			}
		}
		address = region.BaseAddress + region.RegionSize
	}
}

// regionAt reports false past the end of the address space.
func regionAt(address uintptr) (windows.MemoryBasicInformation, bool) {
	var region windows.MemoryBasicInformation
	err := windows.VirtualQuery(address, &region, unsafe.Sizeof(region))
	return region, err == nil && region.RegionSize > 0
}

var getMappedFileName = windows.NewLazySystemDLL("kernel32.dll").NewProc("K32GetMappedFileNameW")

// isWritableView leaves out memory that is shared with the system, which has no file behind it.
func isWritableView(region windows.MemoryBasicInformation) bool {
	if region.State != windows.MEM_COMMIT || region.Type != memMapped || region.Protect != windows.PAGE_READWRITE {
		return false
	}
	var name [windows.MAX_PATH]uint16
	length, _, err := getMappedFileName.Call(
		uintptr(windows.CurrentProcess()), region.BaseAddress, uintptr(unsafe.Pointer(&name[0])), uintptr(len(name)))
	return length > 0 || errors.Is(err, windows.ERROR_INSUFFICIENT_BUFFER)
}
