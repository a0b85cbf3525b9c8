// Package process tells who is behind a file access. The kernel gives a recorder only the number of a
// process or thread. This package finds its parent, program and user, by which history can tell a
// person's work from a backup or an indexer.
//
// It reads /proc, so on other systems than Linux it learns nothing beyond the number.
package process

import (
	"os"
	"os/user"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/procfs"

	"hoard/internal/access"
)

// A busy program opens thousands of files, so lookups are cached.
const (
	// cacheLife is short because the kernel gives the number of an ended process to a new one.
	cacheLife = 2 * time.Second
	// maxCached bounds the cache during a build, which starts many short-lived processes.
	maxCached = 1024
)

// Table looks processes up. The zero value is ready, and it is safe for concurrent use.
type Table struct {
	mu        sync.Mutex
	threads   map[int32]lookup
	userNames map[uint64]string
}

// lookup is what was found out about one thread, and when.
type lookup struct {
	who        access.Event
	executable string
	at         time.Time
}

// Describe returns an event with the process, parent, program and user of a process or thread. Of
// one that has already gone it gives what was last seen, or only the number.
func (t *Table) Describe(thread int32) access.Event {
	if thread <= 0 {
		return access.Event{}
	}
	executable := executableOf(thread)

	t.mu.Lock()
	defer t.mu.Unlock()

	if cached, ok := t.threads[thread]; ok && cached.holdsFor(executable) {
		return cached.who
	}

	if t.threads == nil || len(t.threads) > maxCached {
		t.threads = map[int32]lookup{}
		t.userNames = map[uint64]string{}
	}
	who := t.read(thread, executable)
	t.threads[thread] = lookup{
		who:        who,
		executable: executable,
		at:         time.Now(),
	}
	return who
}

// holdsFor reports whether a lookup still describes a thread that runs the given executable. Another
// executable shows that the process has called exec, and an unknown one shows nothing.
func (l lookup) holdsFor(executable string) bool {
	sameProgram := executable == l.executable || executable == ""
	return sameProgram && time.Since(l.at) < cacheLife
}

// executableOf returns the file that a thread runs, or "" if the thread has gone or is another user's.
// It runs for every event, so it reads the link itself: procfs would add a stat, and has nothing to parse.
func executableOf(thread int32) string {
	executable, err := os.Readlink("/proc/" + strconv.Itoa(int(thread)) + "/exe")
	if err != nil {
		return ""
	}
	return executable
}

// procFS opens /proc once for all tables.
var procFS = sync.OnceValues(procfs.NewDefaultFS)

// read describes a thread from /proc. The process may end at any step, and an access is worth recording
// even so. A failed step therefore returns what is known by then.
func (t *Table) read(thread int32, executable string) access.Event {
	// The kernel adds this suffix when a running program's file is replaced, as by an upgrade.
	executable = strings.TrimSuffix(executable, " (deleted)")
	who := access.Event{PID: thread, Program: executable}

	status, err := readProc(int(thread), procfs.Proc.NewStatus)
	if err != nil {
		return who
	}
	realUser := status.UIDs[0]
	who.PID = int32(status.TGID)
	who.User = t.userName(realUser)

	// A thread may have a name of its own, so the name is taken from its process. Of the files that hold
	// it, stat is the one from which procfs returns it exactly: it trims the others.
	stat, err := readProc(status.TGID, procfs.Proc.Stat)
	if err != nil {
		return who
	}
	who.PPID = int32(stat.PPID)
	who.Program = access.ProgramName(executable, stat.Comm)
	return who
}

// readProc parses one of the files that /proc has for a process or thread.
func readProc[T any](id int, parse func(procfs.Proc) (T, error)) (T, error) {
	var none T
	fs, err := procFS()
	if err != nil {
		return none, err
	}
	proc, err := fs.Proc(id)
	if err != nil {
		return none, err
	}
	return parse(proc)
}

// userName returns the name of an account, or its number if it has no name.
func (t *Table) userName(id uint64) string {
	if name, ok := t.userNames[id]; ok {
		return name
	}

	name := strconv.FormatUint(id, 10)
	if account, err := user.LookupId(name); err == nil {
		name = account.Username
	}
	t.userNames[id] = name
	return name
}
