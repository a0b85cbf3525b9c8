// Package process says who a process is.
package process

import (
	"os"
	"os/user"
	"path"
	"strconv"
	"strings"
	"sync"
	"time"

	"hoard/internal/history"
)

// Table looks processes up in /proc. The zero value is ready, and it is safe for concurrent use.
type Table struct {
	mu    sync.Mutex
	seen  map[int32]entry
	users map[string]string
}

type entry struct {
	who history.Event
	exe string
	at  time.Time
}

// Describe returns an event with the process, parent, program and user of a process or thread. Of
// one that has already gone it gives what was last seen, or only the number.
func (t *Table) Describe(thread int32) history.Event {
	if thread <= 0 {
		return history.Event{}
	}
	dir := "/proc/" + strconv.Itoa(int(thread))
	exe, _ := os.Readlink(dir + "/exe") // changes at exec, and fails for other users' processes
	t.mu.Lock()
	defer t.mu.Unlock()
	if known, ok := t.seen[thread]; ok && (known.exe == exe || exe == "") && time.Since(known.at) < 2*time.Second {
		return known.who
	}
	if t.seen == nil || len(t.seen) > 1024 {
		t.seen, t.users = map[int32]entry{}, map[string]string{}
	}
	who := t.read(dir, thread, strings.TrimSuffix(exe, " (deleted)"))
	t.seen[thread] = entry{who, exe, time.Now()}
	return who
}

func (t *Table) read(dir string, thread int32, exe string) history.Event {
	who := history.Event{PID: thread, Program: exe}
	status, _ := os.ReadFile(dir + "/status")
	for line := range strings.Lines(string(status)) {
		key, value, _ := strings.Cut(strings.TrimSuffix(line, "\n"), ":\t")
		number, _ := strconv.ParseInt(value, 10, 32)
		switch key {
		case "Tgid":
			who.PID = int32(number)
		case "PPid":
			who.PPID = int32(number)
		case "Uid":
			id, _, _ := strings.Cut(value, "\t")
			who.User = t.userName(id)
		}
	}
	// A script, or one name of a program that has many, is better known by what it was called.
	comm, _ := os.ReadFile("/proc/" + strconv.Itoa(int(who.PID)) + "/comm")
	if name := strings.TrimSuffix(string(comm), "\n"); name != "" && !strings.HasPrefix(path.Base(exe), name) {
		who.Program = name
	}
	return who
}

func (t *Table) userName(id string) string {
	if t.users[id] == "" {
		t.users[id] = id
		if account, err := user.LookupId(id); err == nil {
			t.users[id] = account.Username
		}
	}
	return t.users[id]
}
