package profiles

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"hoard/internal/testkit"
)

func TestSizesAndSpans(t *testing.T) {
	for written, want := range map[string]int64{"20GB": 20e9, "1.5 GiB": 3 << 29, "1,5G": 15e8, "4096": 4096, "1,000,000": 1e6, " 2 mb ": 2e6, "25%": 250, "0,5 %": 5, "0": 0} {
		var q Quota
		testkit.OK(t, q.UnmarshalText([]byte(written)))
		testkit.Equal(t, written, q.Bytes(1000), want)
	}
	for written, words := range map[string]string{"1,500MB": "1.500MB or 1500MB", "-1": "not a size", "lots": "not a size", "101%": "share", "9999EB": "not a size", "": "not a size", "1,2,3G": "not a size"} {
		testkit.Mentions(t, new(Quota).UnmarshalText([]byte(written)), words)
	}
	for written, want := range map[string]string{"7d": "7d", "2 weeks": "14d", "1,5d": "36h", "3mo": "90d", "15m": "15m"} {
		var s Span
		testkit.OK(t, s.UnmarshalText([]byte(written)))
		testkit.Equal(t, written, s.String(), want)
	}
	testkit.Mentions(t, new(Span).UnmarshalText([]byte("7")), "like 7d")
}

func TestPatternsFollowGitignore(t *testing.T) {
	patterns := mustPatterns("*.iso", "!keep.iso", "build/", "/top", "docs/**/draft?", "cache/**", "!cache/index", "{a}", `\#x`)
	for path, want := range map[string]bool{
		"a/b.iso": true, "a/keep.iso": false, "x/build/y": true, "x/build": false, "build/keep.iso": true, "top/x": true, "a/top": false,
		"docs/draft1": true, "docs/a/b/draft2/x": true, "cache/a": true, "cache/index": false, "cache": false, "{a}": true, "a": false, "#x": true,
	} {
		testkit.Equal(t, path, patterns.Cover(path), want)
	}
}

func settings(t *testing.T) (*Settings, testkit.Dir) {
	t.Helper()
	dir := testkit.NewDir(t)
	s, err := Create(dir.Top, `nas:"odd" #name`, dir.Path("folder"), Quota{written: "1GB"}, "")
	testkit.OK(t, err)
	return s, dir
}

func TestAMistakeNamesItsLine(t *testing.T) {
	s, dir := settings(t)
	for content, words := range map[string]string{
		"# one\nqouta = \"1GB\"":          `line 2: there is no setting "qouta"`,
		"\n\nquota = \"lots\"":            `line 3: "lots" is not a size`,
		"\n\ntrip = 7":                    "line 3",
		"exclude = [\n\"ok\",\n\"[bad\"]": "line 3",
		"[[pin]]\npath = \"a\"\n[[pin]]\npath=\"b\"\npriority=0": "line 5: priority must be",
		"\n[[pin]]\npriority = 5":                                "line 2: this pin needs a path",
		"[[pin]]\npath = \"../up\"":                              "line 2",
		"[[pin]]\npath = \"a\"\npriority = \"high\"":             "line 3",
		"\nquota = \"1GB":                                        "line 2",
		"\n# caf\xe9":                                            "",
		"[[pin]]\npath = \"caf\xe9\"":                            "line 2: this is not UTF-8",
	} {
		dir.Write("profiles/p.toml", content)
		if _, err := s.LoadProfile("p"); words == "" {
			testkit.OK(t, err)
		} else {
			testkit.Mentions(t, err, "p.toml", words)
		}
	}
	dir.Write("settings.toml", "format = 2\nnovelty = true")
	_, err := Load(dir.Top)
	testkit.Mentions(t, err, "format 2", "upgrade")
}

func TestEditsKeepAPersonsComments(t *testing.T) {
	s, dir := settings(t)
	dir.Write("profiles/p.toml", "\ufeff# mine\r\nquota = 5000 # bytes\r\n\r\n[[pin]]\r\npath = 'a' # why\r\n\r\n# about b\r\n[[pin]]\r\npath = 'b'\r\nuntil = 2027-03-31\r\n# the end\r\n")
	testkit.OK(t, s.UseProfile("p"))
	profile, err := s.LoadProfile(s.Profile)
	testkit.OK(t, err)
	until := profile.Pins[1].Until
	testkit.Equal(t, "the last day, and the next", fmt.Sprint(profile.Pins[1].Expired(until.Add(23*time.Hour)), profile.Pins[1].Expired(until.Add(25*time.Hour))), "false true")
	odd := "new\n[[pin]]\"\\\xff%"
	testkit.OK(t, profile.SetPins(With(Without(profile.Pins, "b"), Pin{Path: odd, Priority: 7})))
	testkit.OK(t, s.SetQuota(Quota{written: "2GB"}))
	for _, kept := range []string{"# mine", `quota = "2GB" # bytes`, "'a' # why", "# about b", "# the end"} {
		testkit.Equal(t, kept, strings.Contains(dir.Read("profiles/p.toml"), kept), true)
	}
	profile, err = s.LoadProfile("p")
	testkit.OK(t, err)
	testkit.Equal(t, "pins", len(profile.Pins) == 2 && profile.Pins[1].Path == odd, true)
	testkit.Equal(t, "remote", s.Remote, `nas:"odd" #name`)
}

var now = time.Unix(1e9, 0)

func applyCoda(content string) ([]Pin, error) {
	locate := func(written string) (string, error) { return strings.TrimPrefix(written, "/coda/"), nil }
	return Coda{Locate: locate, Now: now}.Apply([]Pin{{Path: "earlier", Priority: 1}}, strings.NewReader(content))
}

func TestCodaProfiles(t *testing.T) {
	pins, err := applyCoda("# notes\r\nclear\r\nadd /coda/src 100:d+\r\na top c\r\nA \"my file\"\r\nadd two words 5\r\na gone\r\nd gone\r\nm src 600\r\nmodify top c+:20 # why\r\na old d\r\n")
	testkit.OK(t, err)
	var got []string
	for _, pin := range pins {
		got = append(got, fmt.Sprint(pin.Path, " ", pin.Priority, " ", scopeNames[pin.Scope], " ", pin.AsOf.IsZero()))
	}
	testkit.Equal(t, "pins", strings.Join(got, "|"), "src 600 descendants true|top 20 children true|my file 10 self true|two words 5 self true|old 10 descendants false")
	later := now.Add(time.Hour)
	testkit.Equal(t, "cover", fmt.Sprint(pins[0].Covers("src/a/b", later), pins[1].Covers("top/a", later), pins[1].Covers("top/a/b", now), pins[4].Covers("old/a/b", now), pins[4].Covers("old/new", later)),
		"true true false true false")
	for content, words := range map[string]string{"a x\nadd y 1001": "line 2", "walk": "not a command", "add": "a path must", "m unknown 5": "use add", "a x 10:z": `"z"`, "a x q": `"q"`, "a " + strings.Repeat("x", 9000): "longer than"} {
		_, err := applyCoda(content)
		testkit.Mentions(t, err, words)
	}
}

func FuzzCoda(f *testing.F) {
	f.Add("add /coda/src 100:d+\nm src c\nd src\nc\na \"x y\" 5 # z")
	f.Fuzz(func(t *testing.T, content string) {
		pins, _ := applyCoda(content)
		for _, pin := range pins {
			if pin.Priority < 1 || pin.Priority > MaxPriority {
				t.Fatalf("took %+v", pin)
			}
		}
	})
}

func FuzzProfile(f *testing.F) {
	f.Add(profileTemplate + "[[pin]]\npath = 'a'\nscope = 'glob'\n")
	f.Add("quota = '1,5G'\ntrip = '2w'\nexclude = ['!a/**', '[x]']")
	f.Fuzz(func(t *testing.T, content string) {
		p := Profile{File: "p.toml"}
		if err := p.parse(content); err != nil {
			testkit.Mentions(t, err, "p.toml, line ")
		} else if p.Exclude.Cover("a/b"); p.Quota.Bytes(1e12) < 0 || p.Trip < 0 {
			t.Fatalf("took %+v", p)
		}
	})
}
