package process

import (
	"os"
	"strconv"
	"strings"
)

// killBit stands for SIGKILL, which is signal 9, in a mask of pending signals.
const killBit = 1 << (9 - 1)

// IsBeingKilled reports whether a thread will end as soon as its system call returns. For any signal that ends a process
// without a core dump, the kernel makes SIGKILL pending for each of its threads. A thread that cannot be examined is taken to
// live on.
func IsBeingKilled(thread int32) bool {
	// procfs does not parse the masks of signals.
	status, err := os.ReadFile("/proc/" + strconv.Itoa(int(thread)) + "/status")
	if err != nil {
		return false
	}
	for line := range strings.Lines(string(status)) {
		if mask, isPending := strings.CutPrefix(line, "SigPnd:"); isPending {
			pending, err := strconv.ParseUint(strings.TrimSpace(mask), 16, 64)
			return err == nil && pending&killBit != 0
		}
	}
	return false
}
