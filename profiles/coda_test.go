package profiles

import (
	"strings"
	"testing"
	"time"

	"hoard/internal/testkit"
)

var importTime = time.Unix(1e9, 0)

// applyCoda applies a Coda profile to a list that has one pin already.
func applyCoda(content string) ([]Pin, error) {
	coda := Coda{
		Now: importTime,
		Locate: func(written string) (string, error) {
			return strings.TrimPrefix(written, "/coda/"), nil
		},
	}
	return coda.Apply([]Pin{{Path: "earlier", Priority: 1}}, strings.NewReader(content))
}

func TestACodaProfileThatIsNotUTF8NeedsItsEncodingNamed(t *testing.T) {
	const profile = "# caf\xe9\nadd caf\xe9"
	_, err := applyCoda(profile)
	testkit.Mentions(t, err, "line 2", `caf\xe9`, "--encoding")

	coda := Coda{Encoding: "windows-1252", Locate: func(written string) (string, error) { return written, nil }}
	pins, err := coda.Apply(nil, strings.NewReader(profile))
	testkit.OK(t, err)
	testkit.Equal(t, "the pin", pins[0].Path, "café")
}

func TestCodaCommandsAreAppliedInOrder(t *testing.T) {
	const profile = `# notes
clear
add /coda/src 100:d+
a top c
A "my file"
add two words 5
a gone
d gone
m src 600
modify top c+:20 # why
a old d
`
	pins, err := applyCoda(strings.ReplaceAll(profile, "\n", "\r\n"))
	testkit.OK(t, err)
	testkit.Equal(t, "pins", pins, []Pin{
		{Path: "src", Priority: 600, Scope: Descendants},
		{Path: "top", Priority: 20, Scope: Children},
		{Path: "my file", Priority: 10, Scope: Self},
		{Path: "two words", Priority: 5, Scope: Self},
		{Path: "old", Priority: 10, Scope: Descendants, AsOf: importTime},
	})
}

func TestACodaScopeSaysWhatAPinCovers(t *testing.T) {
	later := importTime.Add(time.Hour)
	for _, test := range []struct {
		command  string
		file     string
		appeared time.Time
		want     bool
	}{
		{command: "add src d+", file: "src/a/b", appeared: later, want: true},
		{command: "add top c+", file: "top/a", appeared: later, want: true},
		{command: "add top c+", file: "top/a/b", appeared: importTime, want: false},
		{command: "add old d", file: "old/a/b", appeared: importTime, want: true},
		{command: "add old d", file: "old/new", appeared: later, want: false},
	} {
		pins, err := applyCoda(test.command)
		testkit.OK(t, err)

		added := pins[len(pins)-1]
		testkit.Equal(t, test.command+" covers "+test.file, added.Covers(test.file, test.appeared), test.want)
	}
}

func TestAMistakeInACodaProfileIsExplained(t *testing.T) {
	longLine := "a " + strings.Repeat("x", 9000)
	for content, message := range map[string]string{
		"a x\nadd y 1001": "line 2",
		"walk":            "not a command",
		"add":             "a path must",
		"m unknown 5":     "use add",
		"a x 10:z":        `"z"`,
		"a x q":           `"q"`,
		longLine:          "longer than",
	} {
		_, err := applyCoda(content)
		testkit.Mentions(t, err, message)
	}
}

// A Coda profile is either refused, or gives pins whose priorities are in range.
func FuzzCoda(f *testing.F) {
	f.Add("add /coda/src 100:d+\nm src c\nd src\nc\na \"x y\" 5 # z")
	f.Fuzz(func(t *testing.T, content string) {
		pins, _ := applyCoda(content) // A refused profile gives no pins.
		for _, pin := range pins {
			if pin.Priority < 1 || pin.Priority > MaxPriority {
				t.Fatalf("took a priority that is out of range: %+v", pin)
			}
		}
	})
}
