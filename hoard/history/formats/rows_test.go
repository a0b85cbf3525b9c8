package formats

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"hoard/internal/access"
	"hoard/internal/testkit"
)

const cleanTrace = `time,op,path,size
1773446400,open,docs/café.txt,1200
1773450000,write,a b,5
`

// expectCleanEvents fails unless each input gives just the events of cleanTrace.
func expectCleanEvents(t *testing.T, inputs map[string]string) {
	t.Helper()
	want := []access.Event{
		{Time: 1773446400e9, Op: access.Open, Path: "docs/café.txt", Size: 1200},
		{Time: 1773450000e9, Op: access.Write, Path: "a b", Size: 5},
	}
	for name, input := range inputs {
		t.Run(name, func(t *testing.T) {
			result := mustRead(t, input, testOptions())
			testkit.Equal(t, "events", result.Events(), want)
			testkit.Equal(t, "skipped", result.Skipped, nil)
		})
	}
}

// traceWith returns cleanTrace with pairs of old and new text replaced.
func traceWith(pairs ...string) string {
	return strings.NewReplacer(pairs...).Replace(cleanTrace)
}

func TestATraceReadsTheSameInAnyEncoding(t *testing.T) {
	encodedIn := func(e encoding.Encoding) string {
		saved, err := e.NewEncoder().String(cleanTrace)
		testkit.OK(t, err)
		return saved
	}

	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	_, err := zipper.Write([]byte(cleanTrace))
	testkit.OK(t, err)
	testkit.OK(t, zipper.Close())

	expectCleanEvents(t, map[string]string{
		"UTF-8":             cleanTrace,
		"a byte-order mark": "\ufeff" + cleanTrace,
		"gzip":              zipped.String(),
		"CRLF":              traceWith("\n", "\r\n"),
		"UTF-16":            encodedIn(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"decomposed":        traceWith("é", "e\u0301"),
	})

	// Nothing in these says what they are, so they are never guessed at.
	for name, saved := range map[string]string{
		"windows-1252": encodedIn(charmap.Windows1252),
		"macintosh":    encodedIn(charmap.Macintosh),
		"utf-16be":     encodedIn(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
	} {
		options := testOptions()
		result, err := Read(strings.NewReader(saved), options)
		testkit.Mentions(t, fmt.Errorf("%w %v", err, result.Skipped), "--encoding")

		options.Encoding = name
		testkit.Equal(t, name, mustRead(t, saved, options).Events(), mustRead(t, cleanTrace, testOptions()).Events())
	}
}

func TestATraceReadsTheSameInAnyLayout(t *testing.T) {
	expectCleanEvents(t, map[string]string{
		"semicolons":      traceWith(",", ";"),
		"tabs":            traceWith(",", "\t"),
		"padded":          traceWith(",", " , "),
		"header case":     traceWith("time,op,path", `TIME,Op," Path"`),
		"a title":         "My accesses\n\nsep=,\n" + cleanTrace,
		"blank rows":      traceWith("\n", "\n\n,,,\n"),
		"no last newline": strings.TrimSpace(cleanTrace),
		"reordered": "size,path,extra,op,time\n" +
			"5,a b,x,write,1773450000\n" +
			"1200,docs/café.txt,y,open,1773446400\n",
	})
}

func TestATraceReadsTheSameHoweverItsCellsAreSpelled(t *testing.T) {
	expectCleanEvents(t, map[string]string{
		"backslashes":  traceWith("docs/", `docs\`),
		"a drive":      traceWith("docs/", `z:\`),
		"absolute":     traceWith("a b", "/home/me/hoard/a b"),
		"grouped size": traceWith("1200", `"1,200"`),
		"float size":   traceWith("1200", "1200.0"),
		"op case":      traceWith("open", "", "write", "WRITE"),
	})
}

func TestATraceReadsTheSameHoweverItsTimesAreSpelled(t *testing.T) {
	dated := func(first, second string) string {
		return traceWith("1773446400", first, "1773450000", second)
	}
	expectCleanEvents(t, map[string]string{
		"RFC 3339":         dated("2026-03-14T00:00:00Z", "2026-03-14T03:00:00+02:00"),
		"local":            dated("2026-03-14", "2026/03/14 01:00"),
		"month first":      dated("3/14/2026 12:00 AM", "03/14/26 1:00:00 am"),
		"day first":        dated("14.03.2026", "14/03/2026 01:00"),
		"month names":      dated(`"March 14, 2026"`, "Sat 14-Mar-2026 01:00:00 UTC"),
		"spreadsheet days": dated("46095", "46095.041666667"),
		"days and text":    dated("46095", "2026-03-14 01:00"),
		"milliseconds":     dated("1773446400000", "1773450000000"),
		"grouped digits":   dated(`"1,773,446,400"`, `"1.773.450.000,00"`),
		"digits alone":     dated("20260314", "202603140100"),
		"compact":          dated("20260314T000000Z", "20260314010000"),
		"offsets":          dated("2026-03-14 01:00:00 +0100", "2026-03-13T20:00-05"),
		"a narrow space":   dated("3/14/2026 12:00:00\u202fAM", `"Saturday, March 14, 2026, 1:00 AM"`),
		"mail":             dated(`"Sat, 14 Mar 2026 00:00:00 GMT"`, `"Sat, 14 Mar 2026 02:00:00 +0100"`),
	})
}

func TestASizeIsReadExactlyOrItsRowIsReported(t *testing.T) {
	const refused = -1
	for _, test := range []struct {
		separator string
		sizes     map[string]int64
	}{
		{separator: ",", sizes: map[string]int64{
			"1,200": 1200, "1,200.00": 1200, "1,200.000": 1200, "1.200.000": 1200000, "1\u00a0200": 1200, "1'200": 1200,
			"'1200": 1200, "1200.000": 1200, "1.2E+03": 1200, "N/A": 0,
			"12.75": refused, "12,75": refused, "1.200": refused, "5.000": refused, "1,200.500": refused, "1,2,3": refused,
			"0,500": refused, "-5": refused, "1.2 kB": refused, "1e30": refused, "Inf": refused,
		}},
		{separator: ";", sizes: map[string]int64{
			"1.200": 1200, "1200,0": 1200, "1.200,00": 1200, "1,200,000": 1200000,
			"12,75": refused, "12.75": refused, "1,200": refused, "5,000": refused,
		}},
	} {
		for written, want := range test.sizes {
			trace := strings.ReplaceAll("time|path|size\n1|a|\""+written+"\"\n", "|", test.separator)
			result, err := Read(strings.NewReader(trace), testOptions())
			if want == refused {
				testkit.Mentions(t, err, "line 2", written, "plain digits")
				continue
			}
			testkit.OK(t, err)
			testkit.Equal(t, written, result.Events()[0].Size, want)
		}
	}
}

func TestATimeThatCannotBeReadExactlyIsReported(t *testing.T) {
	for _, written := range []string{
		"1.77345E+09", "2026-03-14 01:00 EST", "2026-02-30", "26-03-14", "2026-03-14 25:00", "14/14/2026", "09:30",
	} {
		_, err := Read(strings.NewReader("time,path\n"+written+",a\n"), testOptions())
		testkit.Mentions(t, err, "line 2", written, "write it as")
	}
}

func TestJSONReadsTheSameAsATrace(t *testing.T) {
	expectCleanEvents(t, map[string]string{
		"JSON Lines": `{"time":1773446400,"path":"docs/caf\u00e9.txt","size":1200}
{"Time":"2026-03-14T01:00:00Z","op":"write","path":"a b","size":5,"to":null}`,

		"an array": `[
 {
 "time": 1773446400,
 "path": "docs/café.txt", "size": 1200
 },
 {"time":1773450000,"op":"write","path":"a b","size":5}
]`,

		"fenced and loosely written": "```json\n" +
			"// mine\n" +
			`{"time":1773446400,"path":"docs/café.txt","size":"1200",}` + "\n" +
			`{"time":1773450000,"op":"write","path":"a b","size":5}` + "\n" +
			"```",
	})
}

func TestAnAmbiguousDateNeedsAFlagOrALaterClue(t *testing.T) {
	const trace = "time,path\n03/04/2026,a\n"
	_, err := Read(strings.NewReader(trace), testOptions())
	testkit.Mentions(t, err, "line 2", "03/04/2026", "--date-order")

	monthFirst := testOptions()
	monthFirst.DateOrder = MonthFirst
	result := mustRead(t, trace, monthFirst)
	testkit.Equal(t, "with the flag", describe(result.Events()), []string{"03-04T00:00:00 open a"})

	result = mustRead(t, trace+"25/04/2026,b\n", testOptions())
	testkit.Equal(t, "with a clue", describe(result.Events()), []string{
		"04-03T00:00:00 open a",
		"04-25T00:00:00 open b",
	})
}

// A time is either refused or in range. Its zone may take it up to a day past either end.
func FuzzTime(f *testing.F) {
	f.Add("1773446400.5")
	f.Add("3/14/26 1:00 pm")
	f.Add("2026-03-14T01:00:00+0100")
	f.Add("20260314T010000Z")
	f.Add("1,773,446,400")
	f.Fuzz(func(t *testing.T, written string) {
		nanos, err := newGatherer(Options{}).parseTime(written)
		isInRange := -nanosPerDay <= nanos && nanos <= endNanos+nanosPerDay
		if err == nil && !isInRange {
			t.Fatalf("%q was read as %d", written, nanos)
		}
	})
}
