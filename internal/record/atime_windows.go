package record

import (
	"io/fs"
	"syscall"
)

func accessTime(info fs.FileInfo) int64 {
	if stat, ok := info.Sys().(*syscall.Win32FileAttributeData); ok {
		return stat.LastAccessTime.Nanoseconds()
	}
	return 0
}
