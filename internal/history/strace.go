package history

import (
	"bufio"
	"cmp"
	"maps"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var (
	straceLine   = regexp.MustCompile(`^(?:\[pid +(\d+)[^\]]*\] |(\d+)(?:<[^>]*>)? +)? *(\d\d:\d\d:\d\d(?:\.\d+)?|\d+\.\d+)? *(?:<\.\.\. (\w+) resumed> ?|(\w+)\(|\+\+\+|---)(.*)$`)
	straceResult = regexp.MustCompile(`\) += (-?\d+|\?|0x[0-9a-f]+)(?:<([^>]*)>)?[^"]*$`)
	// An argument that matters: a quoted name, or a descriptor with the path that -y adds.
	straceArgument = regexp.MustCompile(`"((?:[^"\\]|\\.)*)"|(AT_FDCWD|\b\d+)(?:<([^>]*)>)?`)
)

func isStrace(head []string) bool {
	return slices.ContainsFunc(head, func(line string) bool {
		m := straceLine.FindStringSubmatch(line)
		return m != nil && m[5] != "" && (straceResult.MatchString(line) || strings.HasSuffix(line, unfinished))
	})
}

const unfinished = "<unfinished ...>"

// process is what a log has shown of one process.
type process struct {
	pid, parent  int32
	program, cwd string
	files        map[int]string // open descriptors
	pending      string         // the first half of an unfinished call
	began        int64
}

type straceReader struct {
	*collector
	processes map[int32]*process
	forking   *process // its child may speak before the call returns
	clock     dayClock
}

func readStrace(c *collector, in *bufio.Reader) error {
	r := &straceReader{collector: c, processes: map[int32]*process{}}
	defer r.clock.finish(c)
	return c.eachLine(in, func(line string) error {
		if m := straceLine.FindStringSubmatch(strings.TrimSpace(line)); m != nil {
			r.readCall(r.process(int32(atoi(m[1]+m[2])), r.forking), r.clock.read(m[3], c.Saved), m[4], m[5], m[6])
		} else if !strings.HasPrefix(line, "strace: ") {
			c.skip("not a line of strace", line)
		}
		return nil
	})
}

func (r *straceReader) process(pid int32, parent *process) *process {
	if r.processes[pid] == nil {
		p := &process{pid: pid, files: map[int]string{}}
		// On a terminal the first process goes unnamed until there is a second.
		if parent = cmp.Or(parent, r.processes[0]); parent != nil {
			p.parent, p.program, p.cwd, p.files = parent.pid, parent.program, parent.cwd, maps.Clone(parent.files)
		}
		r.processes[pid] = p
	}
	return r.processes[pid]
}

func (r *straceReader) readCall(p *process, when int64, resumed, call, rest string) {
	forks := strings.HasPrefix(call, "clone") || strings.HasSuffix(call, "fork")
	if start, cut := strings.CutSuffix(rest, unfinished); cut {
		if p.pending, p.began = start, when; forks {
			r.forking = p
		}
		return
	}
	if resumed != "" {
		rest, when, p.pending = p.pending+rest, cmp.Or(p.began, when), ""
		r.readCall(p, when, "", resumed, rest)
		return
	}
	at := straceResult.FindStringSubmatchIndex(rest)
	if call == "" || at == nil {
		return
	}
	result, err := strconv.Atoi(rest[at[2]:at[3]])
	if err != nil || result < 0 {
		return
	}
	if forks {
		r.process(int32(result), p).parent, r.forking = p.pid, nil
		return
	}
	opened := ""
	if at[4] >= 0 {
		opened = unescape(rest[at[4]:at[5]])
	}
	r.apply(p, Event{Time: when, PID: p.pid, PPID: p.parent, Program: p.program}, call, rest[:at[0]], result, opened)
}

func (r *straceReader) apply(p *process, event Event, call, arguments string, result int, opened string) {
	switch call {
	case "open", "openat", "openat2", "creat":
		names, _ := p.names(arguments)
		if event.Path = cmp.Or(opened, names[0]); event.Path == "" {
			return
		}
		p.files[result] = event.Path
		flags := arguments[strings.LastIndexByte(arguments, '"')+1:]
		if call == "creat" || strings.Contains(flags, "O_WRONLY") || strings.Contains(flags, "O_RDWR") {
			event.Op = Write
		}
		if !strings.Contains(flags, "O_DIRECTORY") && !strings.Contains(flags, "O_PATH") {
			r.add(event)
		}
	case "execve":
		names, _ := p.names(arguments)
		if p.program = names[0]; r.resolve(names[0]).fault == "" {
			event.Path, event.Program = names[0], names[0]
			r.add(event)
		}
	case "rename", "renameat", "renameat2":
		names, _ := p.names(arguments)
		event.Op, event.Path, event.To = Rename, names[0], names[1]
		r.add(event)
	case "unlink", "unlinkat":
		if names, _ := p.names(arguments); !strings.HasSuffix(arguments, "AT_REMOVEDIR") {
			event.Op, event.Path = Delete, names[0]
			r.add(event)
		}
	case "chdir", "fchdir":
		names, folder := p.names(arguments)
		p.cwd = cmp.Or(names[0], folder)
	case "close":
		descriptor, _, _ := strings.Cut(arguments, "<")
		delete(p.files, atoi(descriptor))
	}
}

// names returns a call's first two paths, each from the descriptor before it, and the last descriptor's path.
func (p *process) names(arguments string) (names [2]string, folder string) {
	const unknownFolder = "/proc/self/fd" // outside any hoard
	count := 0
	folder = p.cwd
	for _, m := range straceArgument.FindAllStringSubmatch(arguments, 4) {
		switch {
		case m[2] == "AT_FDCWD":
			p.cwd = cmp.Or(unescape(m[3]), p.cwd)
			folder = p.cwd
		case m[2] != "":
			folder = cmp.Or(unescape(m[3]), p.files[atoi(m[2])], unknownFolder)
		case count < len(names):
			if names[count] = unescape(m[1]); !strings.HasPrefix(names[count], "/") {
				names[count] = path.Join(folder, names[count])
			}
			count++
		}
	}
	return names, folder
}

var cEscape = regexp.MustCompile(`\\(?:[0-7]{1,3}|x[0-9a-fA-F]{2}|.)`)

// unescape undoes C's string escapes, which strace and git both use.
func unescape(s string) string {
	return cEscape.ReplaceAllStringFunc(s, func(escape string) string {
		if value, err := strconv.ParseUint(escape[1:], 8, 8); err == nil {
			return string([]byte{byte(value)})
		}
		if unquoted, err := strconv.Unquote(`"` + escape + `"`); err == nil {
			return unquoted
		}
		return escape[1:]
	})
}
