package formats

import (
	"bufio"
	"cmp"
	"maps"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"hoard/internal/access"
)

// A log of strace has a line for each system call. With -f each line has a process id, and a call that
// another process interrupts is split in two:
//
//	101 23:59:59.100000 openat(AT_FDCWD, "main.c", O_RDONLY <unfinished ...>
//	101 23:59:59.300000 <... openat resumed>) = 3
//
// Names are often relative to a working folder or to a descriptor, so the reader follows both for each
// process. With -y, strace gives a descriptor's path itself, as in 3</home/me/main.c>.
var straceLine = regexp.MustCompile(
	`^(?:\[pid +(\d+)[^\]]*\] |(\d+)(?:<[^>]*>)? +)?` + // the process
		` *(\d\d:\d\d:\d\d(?:\.\d+)?|\d+\.\d+)?` + // the time
		` *(?:<\.\.\. (\w+) resumed> ?|(\w+)\(|\+\+\+|---)` + // a call resumed or begun, an exit or a signal
		`(.*)$`)

// The groups of straceLine.
const (
	stracePIDOnTerminal = iota + 1
	stracePIDInFile
	straceTime
	straceResumedCall
	straceNewCall
	straceRest
)

const straceUnfinished = "<unfinished ...>"

// straceResult matches the end of a call: its result, and any path that -y adds to that.
var straceResult = regexp.MustCompile(`\) += (-?\d+|\?|0x[0-9a-f]+)(?:<([^>]*)>)?[^"]*$`)

// The groups of straceResult.
const (
	resultValue = iota + 1
	resultPath
)

// straceArgument matches an argument that matters: a quoted name, or a descriptor with any path from -y.
var straceArgument = regexp.MustCompile(`"((?:[^"\\]|\\.)*)"|(AT_FDCWD|\b\d+)(?:<([^>]*)>)?`)

// The groups of straceArgument.
const (
	argumentName = iota + 1
	argumentDescriptor
	argumentDescriptorPath
)

// isStrace demands a whole call, since a name and a bracket alone could be any source code.
func isStrace(head []string) bool {
	return slices.ContainsFunc(head, func(line string) bool {
		match := straceLine.FindStringSubmatch(line)
		if match == nil || match[straceNewCall] == "" {
			return false
		}
		return straceResult.MatchString(line) || strings.HasSuffix(line, straceUnfinished)
	})
}

type straceReader struct {
	*gatherer
	clock     dayClock
	processes map[int32]*tracedProcess

	// forking is the process in an unfinished fork. Its child may make calls before the fork returns the
	// child's id.
	forking *tracedProcess
}

// tracedProcess is what a log has shown of one process.
type tracedProcess struct {
	pid     int32
	parent  int32
	program string
	cwd     string
	files   map[int]string // the paths of open descriptors

	// These are the arguments so far and the time of the process's latest unfinished call.
	unfinishedText string
	unfinishedTime int64
}

// tracedCall is a system call that succeeded.
type tracedCall struct {
	name       string
	time       int64
	arguments  string
	result     int
	resultPath string // where the descriptor that the call returned leads, if strace said
}

func readStrace(c *gatherer, in *bufio.Reader) error {
	r := straceReader{gatherer: c, processes: map[int32]*tracedProcess{}}
	if err := c.eachLine(in, r.readLine); err != nil {
		return err
	}
	r.clock.finish(c)
	return nil
}

func (r *straceReader) readLine(line string) error {
	match := straceLine.FindStringSubmatch(strings.TrimSpace(line))
	if match == nil {
		isMessageFromStrace := strings.HasPrefix(line, "strace: ")
		if !isMessageFromStrace {
			r.skip("not a line of strace", line)
		}
		return nil
	}

	pid := atoi(cmp.Or(match[stracePIDOnTerminal], match[stracePIDInFile]))
	process := r.process(int32(pid), r.forking)
	when := r.clock.read(match[straceTime], r.Saved)
	name := match[straceNewCall]
	rest := match[straceRest]

	// The two halves of a call are read as one, at the time of the first.
	isResumed := match[straceResumedCall] != "" && !strings.HasSuffix(rest, straceUnfinished)
	if isResumed {
		name = match[straceResumedCall]
		rest = process.unfinishedText + rest
		when = cmp.Or(process.unfinishedTime, when)
		process.unfinishedText = ""
	}
	r.readCall(process, name, when, rest)
	return nil
}

// process returns what is known of a process. A new one inherits from parent, which may be nil.
func (r *straceReader) process(pid int32, parent *tracedProcess) *tracedProcess {
	if known := r.processes[pid]; known != nil {
		return known
	}

	// On a terminal, the first process has no id until there is a second. Its earlier lines were filed
	// under zero.
	if parent == nil {
		parent = r.processes[0]
	}
	process := &tracedProcess{pid: pid, files: map[int]string{}}
	if parent != nil {
		process.parent = parent.pid
		process.program = parent.program
		process.cwd = parent.cwd
		process.files = maps.Clone(parent.files)
	}
	r.processes[pid] = process
	return process
}

// readCall takes the text after a call's opening bracket. The name is empty for an exit or a signal.
func (r *straceReader) readCall(process *tracedProcess, name string, when int64, rest string) {
	if firstHalf, ok := strings.CutSuffix(rest, straceUnfinished); ok {
		process.unfinishedText = firstHalf
		process.unfinishedTime = when
		if isFork(name) {
			r.forking = process
		}
		return
	}
	if call, ok := parseCall(name, when, rest); ok {
		r.apply(process, call)
	}
}

func isFork(name string) bool {
	return strings.HasPrefix(name, "clone") || strings.HasSuffix(name, "fork")
}

// parseCall splits a call's arguments from its result. It reports false unless the call succeeded.
func parseCall(name string, when int64, rest string) (tracedCall, bool) {
	// Asking for offsets, and not for strings, saves an allocation on every line.
	offsets := straceResult.FindStringSubmatchIndex(rest)
	if name == "" || offsets == nil {
		return tracedCall{}, false
	}

	// A result that is not a number is an address or unknown, and no call that matters here returns one.
	result, err := strconv.Atoi(submatch(rest, offsets, resultValue))
	if err != nil || result < 0 {
		return tracedCall{}, false
	}

	call := tracedCall{
		name:      name,
		time:      when,
		arguments: rest[:offsets[0]],
		result:    result,
	}
	shown := submatch(rest, offsets, resultPath)
	if shown != "" {
		call.resultPath = unescapeC(shown)
	}
	return call, true
}

// submatch returns the text of a group, given the offsets of a match in s. It is empty for an absent group.
func submatch(s string, offsets []int, group int) string {
	start := offsets[2*group]
	if start < 0 {
		return ""
	}
	return s[start:offsets[2*group+1]]
}

// apply adds the access that a call stands for, if any, and follows what the call did to its process.
func (r *straceReader) apply(process *tracedProcess, call tracedCall) {
	if isFork(call.name) {
		child := r.process(int32(call.result), process)
		child.parent = process.pid
		r.forking = nil
		return
	}

	switch call.name {
	case "open", "openat", "openat2", "creat":
		r.applyOpen(process, call)

	case "execve":
		names, _ := process.readArguments(call.arguments)
		process.program = names[0]
		// Most programs lie outside the hoard, and are not worth reporting as skipped.
		if r.resolve(process.program).ok() {
			r.add(process.event(call, access.Open, process.program))
		}

	case "rename", "renameat", "renameat2":
		names, _ := process.readArguments(call.arguments)
		event := process.event(call, access.Rename, names[0])
		event.To = names[1]
		r.add(event)

	case "unlink", "unlinkat":
		names, _ := process.readArguments(call.arguments)
		if !strings.HasSuffix(call.arguments, "AT_REMOVEDIR") {
			r.add(process.event(call, access.Delete, names[0]))
		}

	case "chdir", "fchdir":
		names, folder := process.readArguments(call.arguments)
		process.cwd = cmp.Or(names[0], folder)

	case "close":
		descriptor, _, _ := strings.Cut(call.arguments, "<")
		delete(process.files, atoi(descriptor))
	}
}

func (r *straceReader) applyOpen(process *tracedProcess, call tracedCall) {
	// The path from -y is preferred, because it has links resolved.
	names, _ := process.readArguments(call.arguments)
	opened := cmp.Or(call.resultPath, names[0])
	if opened == "" {
		return
	}
	process.files[call.result] = opened

	// The flags are sought after the name, which could itself contain such words.
	flags := call.arguments[strings.LastIndexByte(call.arguments, '"')+1:]
	switch {
	case strings.Contains(flags, "O_DIRECTORY") || strings.Contains(flags, "O_PATH"):
		// No content is read, so this is no access. Later names may still start from the descriptor.
	case call.name == "creat" || strings.Contains(flags, "O_WRONLY") || strings.Contains(flags, "O_RDWR"):
		r.add(process.event(call, access.Write, opened))
	default:
		r.add(process.event(call, access.Open, opened))
	}
}

func (p *tracedProcess) event(call tracedCall, op access.Op, name string) access.Event {
	return access.Event{
		Time:    call.time,
		Op:      op,
		Path:    name,
		Program: p.program,
		PID:     p.pid,
		PPID:    p.parent,
	}
}

// readArguments returns a call's first two paths, each joined to the folder of the descriptor before it,
// and the folder of the last descriptor. It also learns the working folder if -y shows it.
func (p *tracedProcess) readArguments(arguments string) (names [2]string, folder string) {
	const (
		// renameat has the most that matter: two descriptors and two names.
		maxArguments = 4
		// A name under a descriptor that the log never showed must not be guessed at, so it is put in a
		// folder that is outside any hoard.
		unknownFolder = "/proc/self/fd"
	)

	found := 0
	folder = p.cwd
	for _, match := range straceArgument.FindAllStringSubmatch(arguments, maxArguments) {
		descriptor := match[argumentDescriptor]
		switch {
		case descriptor == "AT_FDCWD":
			p.cwd = cmp.Or(unescapeC(match[argumentDescriptorPath]), p.cwd)
			folder = p.cwd
		case descriptor != "":
			shown := unescapeC(match[argumentDescriptorPath])
			folder = cmp.Or(shown, p.files[atoi(descriptor)], unknownFolder)
		case found < len(names):
			name := unescapeC(match[argumentName])
			if !strings.HasPrefix(name, "/") {
				name = path.Join(folder, name)
			}
			names[found] = name
			found++
		}
	}
	return names, folder
}
