package text

import (
	"io"
	"strings"
	"testing"

	"hoard/internal/testkit"
)

func TestSafeLeavesNothingForATerminalToActOn(t *testing.T) {
	testkit.Equal(t, "escaped", Safe("a\x1b[2J\n\u009b\u202e\xff é日\ufffd"), `a\x1b[2J\n\u009b\u202e\xff é日`+"\ufffd")
}

func TestDecodeStopsAtItsLimit(t *testing.T) {
	in, err := Decode(strings.NewReader(strings.Repeat("line\n", 100_000)), "", 100_000)
	testkit.OK(t, err)
	_, err = io.Copy(io.Discard, in)
	testkit.Mentions(t, err, "limit of 100 kB")
}
