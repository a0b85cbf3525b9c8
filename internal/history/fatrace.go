package history

import (
	"bufio"
	"regexp"
	"slices"
	"strings"
)

var fatraceLine = regexp.MustCompile(`^\s*(?:([\d:.]+) )?(.*?)\((\d+)\)(?: \[(\d+):\d+\])?: ([RCWOD+<>]+) +(.+)$`)

func isFatrace(head []string) bool { return slices.ContainsFunc(head, fatraceLine.MatchString) }

func readFatrace(c *collector, in *bufio.Reader) error {
	var clock dayClock
	movedFrom := map[int32]string{}
	defer clock.finish(c)
	return c.eachLine(in, func(line string) error {
		m := fatraceLine.FindStringSubmatch(line)
		if m == nil {
			c.skip("not a line of fatrace", line)
			return nil
		}
		event := Event{Time: clock.read(m[1], c.Saved), Program: m[2], PID: int32(atoi(m[3])), User: m[4], Path: m[6]}
		if event.Program == "unknown" {
			event.Program = ""
		}
		add := func(op Op) {
			event.Op = op
			c.add(event)
		}
		has := func(letter string) bool { return strings.Contains(m[5], letter) }
		if has("O") {
			add(Open)
		}
		// Reads, and writes before the close, only repeat what the open said. Of a move or a delete
		// some versions name just the folder, so only a known file is believed.
		switch {
		case has("C") && has("W"):
			add(Write)
		case has("C"):
			add(Close)
		case has("<"):
			movedFrom[event.PID] = event.Path
		case has(">") && movedFrom[event.PID] != "" && (c.known(c.resolve(event.Path)) || c.known(c.resolve(movedFrom[event.PID]))):
			event.Path, event.To = movedFrom[event.PID], event.Path
			add(Rename)
		}
		return nil
	})
}
