package text

import (
	"io"
	"strings"
	"testing"

	"hoard/internal/testkit"
)

func TestSafeLeavesNothingForATerminalToActOn(t *testing.T) {
	got := Safe("a\x1b[2J\n\u009b\u202e\xff é日\ufffd")
	testkit.Equal(t, "escaped", got, `a\x1b[2J\n\u009b\u202e\xff é日`+"\ufffd")
}

func TestSafeLinesKeepsLineBreaksAndTabs(t *testing.T) {
	testkit.Equal(t, "escaped", SafeLines("a\tb\r\nc"), "a\tb\\r\nc")
}

func TestShellQuotesOnlyWhatNeedsIt(t *testing.T) {
	for word, want := range map[string]string{
		"nas:docs/café-1.txt": "nas:docs/café-1.txt",
		"":                    "''",
		"a b":                 "'a b'",
		"$HOME":               "'$HOME'",
		"it's":                `'it'\''s'`,
	} {
		testkit.Equal(t, word, Shell(word), want)
	}
}

func TestCountAgreesWithItsNumber(t *testing.T) {
	testkit.Equal(t, "none", Count(0, "file"), "0 files")
	testkit.Equal(t, "one", Count(1, "miss"), "1 miss")
	testkit.Equal(t, "many", Count(1200, "miss"), "1,200 misses")
}

func TestDecodeGivesUTF8(t *testing.T) {
	for _, test := range []struct {
		name     string
		saved    string
		codePage string
	}{
		{name: "UTF-8", saved: "é\n"},
		{name: "a mark", saved: "\ufeffé\n"},
		{name: "UTF-16 with its mark", saved: "\xfe\xff\x00\xe9\x00\n"},
		{name: "UTF-16 by name", saved: "\xe9\x00\n\x00", codePage: "utf-16le"},
		{name: "a named code page", saved: "\x8e\n", codePage: "macintosh"},
		{name: "a mark overrules a code page", saved: "\ufeffé\n", codePage: "macintosh"},
	} {
		t.Run(test.name, func(t *testing.T) {
			in, err := Decode(strings.NewReader(test.saved), test.codePage, HeadSize)
			testkit.OK(t, err)
			got, err := io.ReadAll(in)
			testkit.OK(t, err)
			testkit.Equal(t, "text", string(got), "é\n")
		})
	}
}

func TestDecodeRefusesAnUnknownEncoding(t *testing.T) {
	_, err := Decode(strings.NewReader("a"), "klingon", HeadSize)
	testkit.Mentions(t, err, "--encoding", "klingon", "windows-1252")
}

func TestDecodeStopsAtItsLimit(t *testing.T) {
	in, err := Decode(strings.NewReader(strings.Repeat("line\n", 100_000)), "", 100_000)
	testkit.OK(t, err)

	_, err = io.Copy(io.Discard, in)
	testkit.Mentions(t, err, "limit of 100 kB")
}
