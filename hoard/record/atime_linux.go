package record

import (
	"io/fs"
	"syscall"
)

// accessTime returns when a file was last read, in Unix nanoseconds, or zero if that is not known.
func accessTime(info fs.FileInfo) int64 {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return stat.Atim.Nano()
	}
	return 0
}
