package formats

import (
	"bytes"
	"encoding/json"
	"os/exec"
	"strings"
	"testing"
	"time"

	"hoard/internal/access"
	"hoard/internal/testkit"
	"hoard/internal/tree"
)

// sample is a small file, with its events as describe gives them.
type sample struct {
	input string
	want  []string
}

// samples has a file for each row of the formats table, by its name. They also seed FuzzRead.
var samples = map[string]sample{
	"recently-used.xbel": {
		input: `<?xml version="1.0" encoding="UTF-8"?>
<xbel version="1.0" xmlns:bookmark="x">
  <bookmark href="file:///home/me/hoard/docs/caf%C3%A9.txt"
      added="2026-03-01T10:00:00Z" modified="2026-03-02T10:00:00.5Z">
    <info><metadata><bookmark:applications>
      <bookmark:application name="gedit" modified="2026-03-02T10:00:00.4Z"/>
    </bookmark:applications></metadata></info>
  </bookmark>
</xbel>`,
		want: []string{
			"03-01T10:00:00 open docs/café.txt",
			"03-02T10:00:00.4 open docs/café.txt gedit",
		},
	},

	"JSON Lines": {
		input: `{"time":1773446400.5,"op":"rename","path":"a","to":"b"}`,
		want:  []string{"03-14T00:00:00.5 rename a b"},
	},

	"a git log": {
		input: "commit abcdef12\n" +
			"Author: Me <me@example.org>\n" +
			"Date:   Sat Mar 14 02:00:00 2026 +0100\n" +
			"\n    Move it\n\n" +
			"R100\tsrc/main.c\tsrc/new.c\n" +
			"M\t\"docs/caf\\303\\251.txt\"\n",
		want: []string{
			"03-14T01:00:00 rename src/main.c src/new.c git-commit",
			"03-14T01:00:00 write docs/café.txt git-commit",
		},
	},

	// This log passes midnight, and its child makes a call before the fork has returned.
	"strace output": {
		input: `100 23:59:58.500000 execve("/usr/bin/make", ["make"], 0x7ffd /* 9 vars */) = 0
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
		want: []string{
			"03-14T23:59:59.1 open src/main.c /usr/bin/make",
			"03-15T00:00:02 write docs/café.txt /usr/bin/make",
			"03-15T00:00:03 open a b /usr/bin/make",
			"03-15T00:00:04 rename src/main.c src/new.c /usr/bin/make",
		},
	},

	"fatrace output": {
		input: `1773446400.250000 Web Content(12): O /home/me/hoard/a b
1773446401.0 vim(13): R   /home/me/hoard/a b
1773446402.0 vim(13) [0:0]: CWO /home/me/hoard/src/main.c`,
		want: []string{
			"03-14T00:00:00.25 open a b Web Content",
			"03-14T00:00:02 open src/main.c vim",
			"03-14T00:00:02 write src/main.c vim",
		},
	},

	// The second line has the name "a b" as bytes, and the third is of a file that had gone.
	"fatrace's JSON": {
		input: `{"timestamp":1773446400.25,"comm":"vim","pid":13,"types":"CW","path":"/home/me/hoard/src/main.c","exe":"/bin/vim"}
{"timestamp":"11:00:00.5","comm":"cat","pid":9,"types":"O","path_raw":[47,104,111,109,101,47,109,101,47,104,111,97,114,100,47,97,32,98]}
{"comm":"rm","pid":10,"types":"C"}`,
		want: []string{
			"03-14T00:00:00.25 write src/main.c /bin/vim",
			"03-15T11:00:00.5 open a b cat",
		},
	},

	"a trace": {
		input: cleanTrace,
		want: []string{
			"03-14T00:00:00 open docs/café.txt",
			"03-14T01:00:00 write a b",
		},
	},

	// The third name is not UTF-8 and the fourth has a backslash, but the remote has both as they are.
	"a list of paths": {
		input: "\"Z:\\café.txt\"\r\n" +
			"/home/me/hoard/a b\n" +
			"raw\xff\n" +
			"odd\\name\n",
		want: []string{
			"03-15T12:00:00 open docs/café.txt path-list",
			"03-15T12:00:00 open a b path-list",
			"03-15T12:00:00 open raw\xff path-list",
			`03-15T12:00:00 open odd\name path-list`,
		},
	},
}

func TestFormatsAreToldApartByContent(t *testing.T) {
	testkit.Equal(t, "the number of samples", len(samples), len(formats))
	for _, format := range formats {
		t.Run(format.name, func(t *testing.T) {
			sample, ok := samples[format.name]
			if !ok {
				t.Fatal("this format has no sample")
			}
			result := mustRead(t, sample.input, testOptions())
			testkit.Equal(t, "format", result.Format, format.name)
			testkit.Equal(t, "events", describe(result.Events()), sample.want)
		})
	}
}

func TestRealStraceOutputIsReadWithAnyFlags(t *testing.T) {
	strace := testkit.Need(t, "strace")
	dir := testkit.NewDir(t)
	dir.Fill(testkit.Files{"sub/in put": "1"})

	for _, flags := range []string{"-f", "-f -tt", "-f -ttt -y"} {
		arguments := append(strings.Fields(flags), "sh", "-c", `cd "$0"/sub && cat "in put" > out`, dir.Top)
		log, err := exec.CommandContext(t.Context(), strace, arguments...).CombinedOutput()
		testkit.OK(t, err)

		options := Options{Roots: []access.Root{{From: dir.Top}}, Saved: time.Now(), Dir: "/elsewhere"}
		var got []string
		for _, event := range mustRead(t, string(log), options).Events() {
			got = append(got, event.Op.String()+" "+event.Path+" "+tree.Base(event.Program))
		}
		testkit.Equal(t, flags, got, []string{"write sub/out sh", "open sub/in put cat"})
	}
}

func TestFatracesExtraFieldsAreNoPartOfThePath(t *testing.T) {
	const parents = ", parents=(pid=7 comm=my shell exe=/bin/sh),(pid=5),(pid=1 comm=init)"
	options := testOptions()
	options.Known = func(path string) bool { return path == "odd exe=/name" }

	for ending, want := range map[string]access.Event{
		"a exe=/usr/bin/vim":                 {Path: "a", Program: "/usr/bin/vim"},
		"a (deleted) exe=/usr/bin/vim":       {Path: "a", Program: "/usr/bin/vim"},
		"a exe=/usr/bin/python3":             {Path: "a", Program: "vim"},
		"a" + parents:                        {Path: "a", Program: "vim", PPID: 7},
		"a, parents=(pid=7)":                 {Path: "a", Program: "vim", PPID: 7},
		"a, parents=(pid=7),(pid=1 comm=x)":  {Path: "a", Program: "vim", PPID: 7},
		"a b exe=/usr/bin/vim" + parents:     {Path: "a b", Program: "/usr/bin/vim", PPID: 7},
		"odd exe=/name":                      {Path: "odd exe=/name", Program: "vim"},
		"odd exe=/name exe=/usr/bin/vim.gtk": {Path: "odd exe=/name", Program: "/usr/bin/vim.gtk"},
	} {
		want.Time = options.Saved.UnixNano()
		want.PID = 42
		result := mustRead(t, "vim(42): RO  /home/me/hoard/"+ending, options)
		testkit.Equal(t, ending, result.Events(), []access.Event{want})
	}
}

func TestANameThatIsNotUTF8IsReportedInAnyColumn(t *testing.T) {
	for _, column := range []string{"path", "to", "program", "user"} {
		cells := map[string]string{"path": "a b", "to": "src/main.c", "program": "vim", "user": "me"}
		cells[column] = "\xc1\xeb\xee\xea"
		trace := "time,op,path,to,program,user\n1773446400,rename," +
			strings.Join([]string{cells["path"], cells["to"], cells["program"], cells["user"]}, ",")

		_, err := Read(strings.NewReader(trace), testOptions())
		testkit.Mentions(t, err, "line 2", `\xc1\xeb`, "--encoding")
	}
}

func TestAProcessNameThatLinuxCutInACharacterIsKept(t *testing.T) {
	result := mustRead(t, "Блокнот\xd0(42): O /home/me/hoard/a", testOptions())
	testkit.Equal(t, "the events", describe(result.Events()), []string{"03-15T12:00:00 open a Блокнот"})
}

func TestGitsDatesAreReadInEachOfItsForms(t *testing.T) {
	for _, date := range []string{
		"Wed Mar 4 02:00:00 2026 +0100", "Wed Mar 4 01:00:00 2026", "2026-03-04 02:00:00 +0100",
		"2026-03-04T02:00:00+01:00", "Wed, 4 Mar 2026 02:00:00 +0100", "1772586000 +0100",
	} {
		result := mustRead(t, "commit abcdef12\nAuthor: Me <me@example.org>\nDate:   "+date+"\n\nM\ta\n", testOptions())
		testkit.Equal(t, date, describe(result.Events()), []string{"03-04T01:00:00 write a git-commit"})
	}
}

func TestFatracesJSONReadsTheSameWhenItHasBeenIndented(t *testing.T) {
	const line = `{"timestamp":1773446400,"comm":"vim","pid":13,"types":"O","path":"/home/me/hoard/a b","parents":[{"pid":7},{"pid":1}]}`
	var indented bytes.Buffer
	testkit.OK(t, json.Indent(&indented, []byte("["+line+","+line+"]"), "", "  "))

	want := access.Event{Time: 1773446400 * nanosPerSecond, Path: "a b", Program: "vim", PID: 13, PPID: 7}
	testkit.Equal(t, "the events", mustRead(t, indented.String(), testOptions()).Events(), []access.Event{want, want})
}

func TestALogWithoutDatesWarnsOfASecondImport(t *testing.T) {
	for stamp, wantsAdvice := range map[string]bool{"": true, "10:00:00.000000 ": true, "1773446402.000000 ": false} {
		notes := mustRead(t, stamp+"vim(42): RO  /home/me/hoard/a", testOptions()).Notes
		testkit.Equal(t, "advice for the time "+stamp, strings.Contains(strings.Join(notes, ""), "fatrace -tt"), wantsAdvice)
	}
}
