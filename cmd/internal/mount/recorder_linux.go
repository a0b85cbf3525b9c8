package mount

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"hoard/cluster/usage"
	"hoard/hoard"
	"hoard/hoard/record"
	"hoard/hoard/record/process"
	"hoard/internal/access"
)

// maxSweepMisses is how many misses are recorded for one search or backup. A few show that it failed, where thousands would
// bury the misses that matter.
const maxSweepMisses = 3

// recorder tells who is behind each request, and records accesses as history. It is safe for concurrent
// use.
//
// A caller is passed around as an event in which only the process, program and user are filled in.
type recorder struct {
	events    *record.Batcher
	processes process.Table

	programsMu sync.Mutex
	programs   *usage.Programs

	// These are the last search or backup to have missed a file, and how many it has missed.
	sweepProcess atomic.Int32
	sweepMisses  atomic.Int32
}

func newRecorder(h *hoard.Hoard, warn func(message string)) *recorder {
	return &recorder{
		events:   record.NewBatcher(h.History.Record, warn),
		programs: usage.NewPrograms(h.Settings.Scanners),
	}
}

// caller returns who is making the request that a context came with.
func (r *recorder) caller(ctx context.Context) access.Event {
	caller, ok := fuse.FromContext(ctx)
	if !ok {
		return access.Event{}
	}
	return r.processes.Describe(int32(caller.Pid))
}

func (r *recorder) setScanners(scanners []string) {
	r.programsMu.Lock()
	defer r.programsMu.Unlock()
	r.programs = usage.NewPrograms(scanners)
}

func (r *recorder) role(caller access.Event) usage.Role {
	r.programsMu.Lock()
	defer r.programsMu.Unlock()

	return r.programs.Role(caller.Program)
}

// isIndexer reports whether a caller reads files that nobody asked for, and so must cause no download.
func (r *recorder) isIndexer(caller access.Event) bool {
	return r.role(caller) == usage.Indexer
}

// showsUse reports whether a caller's opens say anything of what the user works on.
func (r *recorder) showsUse(caller access.Event) bool {
	role := r.role(caller)
	return role == usage.Ordinary || role == usage.Builder
}

// record saves an access, and returns its event. It never waits for the disk.
func (r *recorder) record(caller access.Event, op access.Op, path string, size int64) access.Event {
	event := caller
	event.Time = time.Now().UnixNano()
	event.Op = op
	event.Path = path
	event.Size = size

	r.events.Add(event)
	return event
}

func (r *recorder) recordRename(caller access.Event, from, to string) {
	caller.To = to
	r.record(caller, access.Rename, from, 0)
}

// recordMiss notes that a file was wanted while the remote was unreachable.
func (r *recorder) recordMiss(caller access.Event, path string, size int64) {
	if r.role(caller) == usage.Sweeper && r.countSweepMiss(caller.PID) > maxSweepMisses {
		return
	}
	r.record(caller, access.Miss, path, size)
}

// countSweepMiss returns how many files a search or backup has missed, with this one.
func (r *recorder) countSweepMiss(sweeper int32) int32 {
	previous := r.sweepProcess.Swap(sweeper)
	if previous != sweeper {
		r.sweepMisses.Store(0)
	}
	return r.sweepMisses.Add(1)
}

// flush saves the events that are still in memory.
func (r *recorder) flush() error {
	return r.events.Flush()
}
