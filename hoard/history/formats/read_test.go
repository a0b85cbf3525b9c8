package formats

import (
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"hoard/internal/access"
	"hoard/internal/testkit"
	"hoard/internal/tree"
)

// testOptions describes a hoard at /home/me/hoard, whose docs folder is also the drive Z:.
func testOptions() Options {
	onRemote := []string{"docs/café.txt", "a b", "src/main.c", "src/new.c", "raw\xff", `odd\name`}
	return Options{
		Roots: []access.Root{{From: "/home/me/hoard"}, {From: `Z:\`, To: "docs"}},
		Saved: time.Date(2026, 3, 15, 12, 0, 0, 0, time.UTC),
		Known: func(path string) bool {
			return slices.Contains(onRemote, path)
		},
	}
}

func mustRead(t *testing.T, input string, options Options) Result {
	t.Helper()
	result, err := Read(strings.NewReader(input), options)
	testkit.OK(t, err)
	return result
}

// describe gives each event's time, operation, paths and program, and leaves out those that are empty.
func describe(events []access.Event) []string {
	lines := make([]string, len(events))
	for i, event := range events {
		when := time.Unix(0, event.Time).UTC().Format("01-02T15:04:05.999")
		fields := []string{when, event.Op.String(), event.Path, event.To, event.Program}
		lines[i] = strings.Join(strings.Fields(strings.Join(fields, " ")), " ")
	}
	return lines
}

func TestBadRowsAreCountedByReason(t *testing.T) {
	const trace = `time,op,path
1,open,ok
soon,open,a
2,eat,b
3,open,../up
4,open,/etc/passwd
5,open,
6,open,a,b
`
	result := mustRead(t, trace, testOptions())
	testkit.Equal(t, "taken", len(result.Events()), 1)
	testkit.Equal(t, "skipped", result.Skipped, []Skip{
		{Reason: string(tooManyCells), Count: 1, Line: 8, Example: "6,open,a,b"},
		{Reason: string(noPath), Count: 1, Line: 7},
		{Reason: string(outsideHoard), Count: 2, Line: 5, Example: "../up"},
		{Reason: string(unknownOp), Count: 1, Line: 4, Example: "eat"},
		{Reason: string(badTime), Count: 1, Line: 3, Example: "soon"},
	})
}

func TestBadFilesAreRefused(t *testing.T) {
	for _, test := range []struct {
		name  string
		input string
		want  string
	}{
		{name: "nothing", input: "", want: "empty"},
		{name: "a zip archive", input: "PK\x03\x04rest", want: "not text"},
		{name: "old Macintosh line ends", input: "time,path\r1,a\r", want: "line ends"},
		{name: "damaged gzip", input: "\x1f\x8bjunk", want: "gzip"},
		{name: "no time column", input: "when,path\n1,a\n", want: `"time" column`},
		{name: "a column twice", input: "time,path,time\n", want: "twice"},
		{name: "a stray quote", input: "time,op,path\n1,open,\"a\n2,open,b\n", want: "never closed"},
		{name: "prose", input: "Dear diary,\ntoday", want: "nothing to import"},
		{name: "half of an XML file", input: "<xbel><bookmark", want: "cut short"},
	} {
		t.Run(test.name, func(t *testing.T) {
			_, err := Read(strings.NewReader(test.input), testOptions())
			testkit.Mentions(t, err, test.want)
		})
	}
}

// endless repeats a byte for ever, so an importer that ignores its limit never returns.
type endless byte

func (e endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = byte(e)
	}
	return len(p), nil
}

func TestALineWithNoEndIsRefused(t *testing.T) {
	for name, start := range map[string]string{
		"a list":        "",
		"a cell":        "time,path\n1,",
		"a quoted cell": "time,path\n1,\"",
		"JSON":          `{"time":1}` + "\n",
		"XML":           "<xbel>\n<bookmark href=\"",
		"strace":        `open("a", O_RDONLY) = 3` + "\n",
	} {
		t.Run(name, func(t *testing.T) {
			_, err := Read(io.MultiReader(strings.NewReader(start), endless('x')), testOptions())
			testkit.Mentions(t, err, "longer than the limit")
		})
	}
}

// Whatever a file holds, no event may lie outside the hoard, in its reserved folder, or before 1970.
func FuzzRead(f *testing.F) {
	for _, sample := range samples {
		f.Add(sample.input)
	}
	f.Fuzz(func(t *testing.T, input string) {
		result, _ := Read(strings.NewReader(input), testOptions()) // A refused file gives no events.
		for _, event := range result.Events() {
			switch {
			case !tree.Valid(event.Path) || tree.IsReserved(event.Path):
				t.Fatalf("took a bad path: %+v", event)
			case event.Op == access.Rename && !tree.Valid(event.To):
				t.Fatalf("took a bad new name: %+v", event)
			case event.Time < 0:
				t.Fatalf("took a negative time: %+v", event)
			}
		}
	})
}
