package record

import (
	"io/fs"
	"syscall"
)

func accessTime(info fs.FileInfo) int64 {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return stat.Atim.Nano()
	}
	return 0
}
