package history

import (
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"hoard/internal/testkit"
	"hoard/internal/tree"
)

func options() Options {
	known := []string{"docs/café.txt", "a b", "src/main.c", "src/new.c", "отчёт", `odd\name`}
	return Options{Roots: []Root{{"/home/me/hoard", ""}, {`Z:\`, "docs"}}, Saved: time.Date(2026, 3, 15, 12, 0, 0, 0, time.UTC),
		Known: func(path string) bool { return slices.Contains(known, path) }}
}

func brief(events []Event) string {
	lines := make([]string, len(events))
	for i, e := range events {
		lines[i] = strings.Join(strings.Fields(fmt.Sprint(time.Unix(0, e.Time).UTC().Format("01-02T15:04:05.999 "), e.Op, " ", e.Path, " ", e.To, " ", e.Program)), " ")
	}
	return strings.Join(lines, "|")
}

func read(t *testing.T, input string, o Options) Result {
	t.Helper()
	result, err := Read(strings.NewReader(input), o)
	testkit.OK(t, err)
	return result
}

const cleanTrace = "time,op,path,size\n1773446400,open,docs/café.txt,1200\n1773450000,write,a b,5\n"

func TestATraceReadsTheSameHoweverItWasSaved(t *testing.T) {
	encoded := func(e encoding.Encoding) string {
		saved, err := e.NewEncoder().String(cleanTrace)
		testkit.OK(t, err)
		return saved
	}
	swapped := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(cleanTrace) }
	dated := func(first, second string) string { return swapped("1773446400", first, "1773450000", second) }
	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	_, _ = zipper.Write([]byte(cleanTrace))
	testkit.OK(t, zipper.Close())
	want := read(t, cleanTrace, options()).Events
	testkit.Equal(t, "clean", brief(want), "03-14T00:00:00 open docs/café.txt|03-14T01:00:00 write a b")
	for name, saved := range map[string]string{
		"a mark": "\ufeff" + cleanTrace, "gzip": zipped.String(), "CRLF": swapped("\n", "\r\n"), "CR": swapped("\n", "\r"),
		"UTF-16":           encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16, unmarked": encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"windows-1252":     encoded(charmap.Windows1252), "Macintosh": encoded(charmap.Macintosh), "decomposed": swapped("é", "e\u0301"),
		"semicolons": swapped(",", ";"), "tabs": swapped(",", "\t"), "padded": swapped(",", " , "), "header case": swapped("time,op,path", `TIME,Op," Path"`),
		"a title": "My accesses\n\nsep=,\n" + cleanTrace, "blank rows": swapped("\n", "\n\n,,,\n"), "no last newline": strings.TrimSpace(cleanTrace),
		"backslashes": swapped("docs/", `docs\`), "a drive": swapped("docs/", `z:\`), "absolute": swapped("a b", "/home/me/hoard/a b"),
		"grouped size": swapped("1200", `"1,200"`), "float size": swapped("1200", "1200.0"), "op case": swapped("open", "", "write", "WRITE"),
		"reordered":        "size,path,extra,op,time\n5,a b,x,write,1773450000\n1200,docs/café.txt,y,open,1773446400\n",
		"RFC 3339":         dated("2026-03-14T00:00:00Z", "2026-03-14T03:00:00+02:00"),
		"local":            dated("2026-03-14", "2026/03/14 01:00"),
		"month first":      dated("3/14/2026 12:00 AM", "03/14/26 1:00:00 am"),
		"day first":        dated("14.03.2026", "14/03/2026 01:00"),
		"month names":      dated(`"March 14, 2026"`, "Sat 14-Mar-2026 01:00:00 UTC"),
		"spreadsheet days": dated("46095", "46095.041666667"),
		"fenced JSON":      "```json\n// mine\n" + `{"time":1773446400,"path":"docs/café.txt","size":"１２００",}` + "\n" + `{"time":1773450000,"op":"write","path":"a b","size":5}` + "\n```",
		"milliseconds":     dated("1773446400000", "1.77345E+09"),
		"JSON Lines":       `{"time":1773446400,"path":"docs/caf\u00e9.txt","size":1200}` + "\n" + `{"Time":"2026-03-14T01:00:00Z","op":"write","path":"a b","size":5,"to":null}`,
		"a JSON array":     "[\n {\n \"time\": 1773446400,\n \"path\": \"docs/café.txt\", \"size\": 1200\n },\n {\"time\":1773450000,\"op\":\"write\",\"path\":\"a b\",\"size\":5}\n]",
	} {
		if result := read(t, saved, options()); !slices.Equal(result.Events, want) || len(result.Skipped) > 0 {
			t.Errorf("%s: got %v, skipping %v", name, result.Events, result.Skipped)
		}
	}
}

func TestAnAmbiguousDateNeedsAFlagOrALaterClue(t *testing.T) {
	const trace = "time,path\n03/04/2026,a\n"
	_, err := Read(strings.NewReader(trace), options())
	testkit.Mentions(t, err, "line 2", "03/04/2026", "--date-order")
	o := options()
	o.DateOrder = MonthFirst
	testkit.Equal(t, "with the flag", brief(read(t, trace, o).Events), "03-04T00:00:00 open a")
	testkit.Equal(t, "with a clue", brief(read(t, trace+"25/04/2026,b\n", options()).Events), "04-03T00:00:00 open a|04-25T00:00:00 open b")
}

func TestBadRowsAreCountedByReason(t *testing.T) {
	result := read(t, "time,op,path\n1,open,ok\nsoon,open,a\n2,eat,b\n3,open,../up\n4,open,/etc/passwd\n5,open,\n6,open,a,b\n", options())
	var got []string
	for _, skip := range result.Skipped {
		got = append(got, fmt.Sprint(skip.Count, "@", skip.Line))
	}
	testkit.Equal(t, "taken", len(result.Events), 1)
	testkit.Equal(t, "skipped", strings.Join(got, " "), "1@8 1@7 2@5 1@4 1@3")
}

// endless repeats a byte for ever, so a reader that ignores its limit never returns.
type endless byte

func (e endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = byte(e)
	}
	return len(p), nil
}

func TestBadFilesAreRefused(t *testing.T) {
	for input, words := range map[string]string{
		"": "empty", "PK\x03\x04rest": "not text", "when,path\n1,a\n": `"time" column`, "time,path,time\n": "twice", "\x1f\x8bjunk": "gzip",
		"time,op,path\n1,open,\"a\n2,open,b\n": "never closed", "Dear diary,\ntoday": "nothing to import", "<xbel><bookmark": "cut short",
	} {
		_, err := Read(strings.NewReader(input), options())
		testkit.Mentions(t, err, words)
	}
	for _, start := range []string{"", "time,path\n1,", "time,path\n1,\"", `{"time":1}` + "\n", "<xbel>\n<bookmark href=\"", `open("a", O_RDONLY) = 3` + "\n"} {
		_, err := Read(io.MultiReader(strings.NewReader(start), endless('x')), options())
		testkit.Mentions(t, err, "longer than the limit")
	}
}

var samples = map[string][2]string{
	"strace output": {`100 23:59:58.500000 execve("/usr/bin/make", ["make"], 0x7ffd /* 9 vars */) = 0
100 23:59:58.600000 chdir("/home/me/hoard/src") = 0
100 23:59:59.000000 clone(child_stack=NULL, flags=SIGCHLD <unfinished ...>
101 23:59:59.100000 openat(AT_FDCWD, "main.c", O_RDONLY <unfinished ...>
100 23:59:59.200000 <... clone resumed>) = 101
101 23:59:59.300000 <... openat resumed>) = 3
101 00:00:01.000000 openat(AT_FDCWD, "gone.h", O_RDONLY) = -1 ENOENT (No such file or directory)
101 00:00:01.000000 openat(AT_FDCWD, "../docs", O_RDONLY|O_DIRECTORY) = 4
101 00:00:02.000000 openat(4, "caf\303\251.txt", O_WRONLY|O_CREAT, 0666) = 5
101 00:00:03.000000 openat(7</tmp>, "link", O_RDONLY) = 6</home/me/hoard/a b>
101 00:00:04.000000 renameat2(AT_FDCWD, "main.c", AT_FDCWD, "new.c", RENAME_NOREPLACE) = 0
101 00:00:05.000000 +++ exited with 0 +++`,
		"03-14T23:59:59.1 open src/main.c /usr/bin/make|03-15T00:00:02 write docs/café.txt /usr/bin/make|03-15T00:00:03 open a b /usr/bin/make|03-15T00:00:04 rename src/main.c src/new.c /usr/bin/make"},
	"fatrace output": {"1773446400.250000 Web Content(12): O /home/me/hoard/a b\n1773446401.0 vim(13): R   /home/me/hoard/a b\n1773446402.0 vim(13) [0:0]: CWO /home/me/hoard/src/main.c",
		"03-14T00:00:00.25 open a b Web Content|03-14T00:00:02 open src/main.c vim|03-14T00:00:02 write src/main.c vim"},
	"recently-used.xbel": {`<?xml version="1.0" encoding="UTF-8"?>
<xbel version="1.0" xmlns:bookmark="x"><bookmark href="file:///home/me/hoard/docs/caf%C3%A9.txt" added="2026-03-01T10:00:00Z" modified="2026-03-02T10:00:00.5Z">
<info><metadata><bookmark:applications><bookmark:application name="gedit" modified="2026-03-02T10:00:00.4Z"/></bookmark:applications></metadata></info></bookmark></xbel>`,
		"03-01T10:00:00 open docs/café.txt|03-02T10:00:00.4 open docs/café.txt gedit"},
	"a git log": {"commit abcdef12\nAuthor: Me <me@example.org>\nDate:   Sat Mar 14 02:00:00 2026 +0100\n\n    Move it\n\nR100\tsrc/main.c\tsrc/new.c\nM\t\"docs/caf\\303\\251.txt\"\n",
		"03-14T01:00:00 rename src/main.c src/new.c git-commit|03-14T01:00:00 write docs/café.txt git-commit"},
	"a list of paths": {"\"Z:\\café.txt\"\r\n/home/me/hoard/a b\n\xee\xf2\xf7\xb8\xf2\nodd\\name\n",
		`03-15T12:00:00 open docs/café.txt path-list|03-15T12:00:00 open a b path-list|03-15T12:00:00 open отчёт path-list|03-15T12:00:00 open odd\name path-list`},
	"a trace":    {cleanTrace, "03-14T00:00:00 open docs/café.txt|03-14T01:00:00 write a b"},
	"JSON Lines": {`{"time":1773446400.5,"op":"rename","path":"a","to":"b"}`, "03-14T00:00:00.5 rename a b"},
}

func TestFormatsAreToldApartByContent(t *testing.T) {
	for format, sample := range samples {
		result := read(t, sample[0], options())
		testkit.Equal(t, "format", result.Format, format)
		testkit.Equal(t, format, brief(result.Events), sample[1])
	}
}

func TestRealStraceOutput(t *testing.T) {
	strace, dir := testkit.Need(t, "strace"), testkit.NewDir(t)
	dir.Fill(testkit.Files{"sub/in put": "1"})
	for _, flags := range []string{"-f", "-f -tt", "-f -ttt -y"} {
		command := exec.CommandContext(t.Context(), strace, append(strings.Fields(flags), "sh", "-c", `cd "$0"/sub && cat "in put" > out`, dir.Top)...)
		log, err := command.CombinedOutput()
		testkit.OK(t, err)
		var got []string
		for _, event := range read(t, string(log), Options{Roots: []Root{{From: dir.Top}}, Saved: time.Now(), Dir: "/elsewhere"}).Events {
			got = append(got, event.Op.String()+" "+event.Path+" "+tree.Base(event.Program))
		}
		testkit.Equal(t, flags, strings.Join(got, "|"), "write sub/out sh|open sub/in put cat")
	}
}

func TestARepositoryGivesTheUsersOwnCommits(t *testing.T) {
	testkit.Need(t, "git")
	t.Setenv("GIT_CONFIG_GLOBAL", os.DevNull)
	dir := testkit.NewDir(t)
	dir.Fill(testkit.Files{"repo/mine": "1", "repo/theirs": "2"})
	for _, arguments := range []string{
		"init", "config user.name Me", "config user.email me@example.org", "add mine", "commit -m 1 --date 1773446400",
		"add theirs", "-c user.name=You -c user.email=you@example.org commit -m 2",
	} {
		_, err := git(t.Context(), dir.Path("repo"), strings.Fields(arguments)...)
		testkit.OK(t, err)
	}
	result, err := ReadRepository(t.Context(), dir.Path("repo"), Options{Roots: []Root{{From: dir.Top}}})
	testkit.OK(t, err)
	testkit.Equal(t, "events", brief(result.Events), "03-14T00:00:00 write repo/mine git-commit")
	testkit.Equal(t, "skipped", result.Skipped[0].Example, "You <you@example.org>")
}

func FuzzRead(f *testing.F) {
	for _, sample := range samples {
		f.Add(sample[0])
	}
	f.Fuzz(func(t *testing.T, input string) {
		result, _ := Read(strings.NewReader(input), options())
		for _, event := range result.Events {
			if !tree.Valid(event.Path) || tree.IsReserved(event.Path) || event.Time < 0 || event.Op == Rename && !tree.Valid(event.To) {
				t.Fatalf("took %+v", event)
			}
		}
	})
}

func FuzzTime(f *testing.F) {
	for _, seed := range []string{"1773446400.5", "3/14/26 1:00 pm", "2026-03-14T01:00:00+0100", "20260314T010000Z", "1,773,446,400"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, written string) {
		if nanos, err := newCollector(Options{}).parseTime(written); err == nil && (nanos < -day || nanos > lastNanos+day) {
			t.Fatalf("%q read as %d", written, nanos)
		}
	})
}

func FuzzExportReadsBackAndIsNoFormula(f *testing.F) {
	for _, seed := range []string{"=cmd|' /C calc'!A0", "+1", "-x", "@y", " padded ", "a,b\"c", "new\nline,,,,,,,,,", `back\slash`, "\xff", "c:", "~", "'=q", "file://x"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, name string) {
		if !tree.Valid(name) || tree.IsReserved(name) || strings.Contains(name, "\r\n") || strings.TrimSpace(name) == "" || len(name) > 4096 {
			return
		}
		want := []Event{{Time: 1773446400e9 + 5, Op: Rename, Path: name, To: name, Size: 7, PID: 1, PPID: 2, Program: "=x", User: "'-u"}}
		var out bytes.Buffer
		writer := NewWriter(&out)
		testkit.OK(t, errors.Join(writer.Write(want), writer.Flush()))
		rows, err := csv.NewReader(bytes.NewReader(out.Bytes())).ReadAll()
		testkit.OK(t, err)
		testkit.Equal(t, "a cell that would run", slices.ContainsFunc(rows[1], looksLikeFormula), false)
		testkit.Equal(t, "read back", read(t, out.String(), Options{}).Events[0], want[0])
		decoded, err := Decode(nil, Encode(want))
		testkit.OK(t, err)
		testkit.Equal(t, "unpacked", decoded[0], want[0])
	})
}
