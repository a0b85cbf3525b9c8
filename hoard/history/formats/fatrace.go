package formats

import (
	"bufio"
	"regexp"
	"slices"
	"strings"

	"hoard/internal/access"
)

// fatraceLine matches a line such as this one, in which the time and the user are optional:
//
//	1773446402.000000 vim(13) [1000:1000]: CWO /home/me/notes.txt
//
// The letters say what happened: Open, Read, Write, Close, Delete, + for made, < for moved from and > for
// moved to. The kernel merges events, so one line may have several.
var fatraceLine = regexp.MustCompile(
	`^\s*(?:([\d:.]+) )?(.*?)\((\d+)\)(?: \[(\d+):\d+\])?: ([RCWOD+<>]+) +(.+)$`)

// The groups of fatraceLine.
const (
	fatraceTime = iota + 1
	fatraceProgram
	fatracePID
	fatraceUser
	fatraceLetters
	fatracePath
)

// fatraceParents matches what --parents adds to the end of a line, and captures the number of the first:
//
//	, parents=(pid=7 comm=bash exe=/usr/bin/bash),(pid=1 comm=init)
var fatraceParents = regexp.MustCompile(`, parents=\(pid=(\d+)(?: (?:comm|exe)=.*|\).*\(pid=.*)?\)$`)

// fatraceExecutable comes between the path and the program's own path, with --exe.
const fatraceExecutable = " exe=/"

// fatraceUnlinked is what the kernel adds to the path of a file that has lost its name by the time that fatrace asks for it.
const fatraceUnlinked = " (deleted)"

// fatraceNoProgram is what fatrace calls a program that ended before it could be looked up.
const fatraceNoProgram = "unknown"

func isFatrace(head []string) bool {
	return slices.ContainsFunc(head, fatraceLine.MatchString)
}

type fatraceReader struct {
	*gatherer
	clock     dayClock
	movedFrom map[int32]string // the old name in each process's latest move
}

func readFatrace(c *gatherer, in *bufio.Reader) error {
	r := fatraceReader{gatherer: c, movedFrom: map[int32]string{}}
	if err := c.eachLine(in, r.readLine); err != nil {
		return err
	}
	r.clock.finish(c)
	return nil
}

func (r *fatraceReader) readLine(line string) error {
	match := fatraceLine.FindStringSubmatch(line)
	if match == nil {
		r.skip("not a line of fatrace", line)
		return nil
	}

	event := access.Event{
		Time:    r.clock.read(match[fatraceTime], r.Saved),
		Program: wholeCharacters(match[fatraceProgram]),
		User:    match[fatraceUser],
		PID:     int32(atoi(match[fatracePID])),
	}
	if event.Program == fatraceNoProgram {
		event.Program = ""
	}
	r.readPathAndExtras(&event, match[fatracePath])
	r.addEvents(event, match[fatraceLetters])
	return nil
}

// readPathAndExtras reads the end of a line. Nothing there is quoted, so a file that really has such a name comes first.
func (r *fatraceReader) readPathAndExtras(event *access.Event, rest string) {
	event.Path = rest
	hasExtras := strings.Contains(rest, fatraceExecutable) || strings.Contains(rest, ", parents=(")
	if !hasExtras || r.isOnRemote(r.place(rest)) {
		return
	}

	rest = strings.TrimRight(rest, " \t")
	event.Path = rest
	if match := fatraceParents.FindStringSubmatch(rest); match != nil {
		event.PPID = int32(atoi(match[1]))
		event.Path = strings.TrimSuffix(rest, match[0])
	}
	if at := strings.LastIndex(event.Path, fatraceExecutable); at >= 0 {
		event.Program = access.ProgramName(event.Path[at+len(fatraceExecutable)-1:], event.Program)
		event.Path = event.Path[:at]
	}
}

// addEvents adds what a line's letters stand for. Reads, and writes before the close, only repeat what the
// open said, and are left out.
func (r *fatraceReader) addEvents(event access.Event, letters string) {
	has := func(letter rune) bool {
		return strings.ContainsRune(letters, letter)
	}

	if name, isUnlinked := strings.CutSuffix(event.Path, fatraceUnlinked); isUnlinked && !r.isOnRemote(r.place(event.Path)) {
		event.Path = name
	}

	if has('O') {
		event.Op = access.Open
		r.add(event)
	}
	switch {
	case has('C') && has('W'):
		event.Op = access.Write
		r.add(event)
	case has('C'):
		event.Op = access.Close
		r.add(event)
	case has('<'):
		r.movedFrom[event.PID] = event.Path
	case has('>'):
		r.addMove(event)
	}
}

// addMove joins the second half of a move to the first. For a move or a delete, some versions of fatrace
// name only the folder. So a move is believed only if one of its names is a file, and a delete never is.
func (r *fatraceReader) addMove(event access.Event) {
	from := r.movedFrom[event.PID]
	to := event.Path
	if from == "" {
		return
	}
	if !r.isOnRemote(r.resolve(to)) && !r.isOnRemote(r.resolve(from)) {
		return
	}

	event.Op = access.Rename
	event.Path = from
	event.To = to
	r.add(event)
}

// wholeCharacters mends the name of a process, which Linux cuts at 15 bytes even in the middle of a character.
func wholeCharacters(name string) string {
	return strings.ToValidUTF8(name, "")
}
