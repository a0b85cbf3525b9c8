// Package gcpace sets the pace of Go's garbage collector, unless GOGC or GOMEMLIMIT does. Import it for that effect.
//
// rclone's packages allocate much while they are initialised, so main would be too late. Go initialises this package early
// because it imports so little.
package gcpace

import (
	"math"
	"os"
	"runtime"
	"runtime/debug"
)

// firstCollectionAt is how many bytes the program may use before it first collects. Starting from Go's own 4 MB, an idle
// sync of 11,000 files collects a dozen times, which takes an eighth of its time.
const firstCollectionAt = 64 << 20

// growthPercent is how far the heap may grow between later collections. Loading a large model leaves much garbage, and with
// Go's default of 100 a plan of 100,000 files takes a fifth more memory, and no less time.
const growthPercent = 40

func init() {
	if os.Getenv("GOGC") != "" {
		return
	}
	if os.Getenv("GOMEMLIMIT") != "" {
		debug.SetGCPercent(growthPercent)
		return
	}

	const never = -1
	debug.SetGCPercent(never)
	debug.SetMemoryLimit(firstCollectionAt)

	// Nothing refers to this pointer, so the first collection frees it.
	runtime.AddCleanup(new(*byte), collectByGrowth, growthPercent)
}

func collectByGrowth(percent int) {
	debug.SetGCPercent(percent)
	debug.SetMemoryLimit(math.MaxInt64)
}
