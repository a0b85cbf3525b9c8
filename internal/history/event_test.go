package history

import (
	"slices"
	"testing"

	"hoard/internal/testkit"
)

// Users have these bytes stored, so they must always decode the same.
func TestTheStoredForm(t *testing.T) {
	const stored = "\x06" +
		"\x02\x00\x00\x02\x1cthesis/ch1.tex\x00\x04\x06vim\x00\x0e\x00\x00" +
		"\x02\x06\x00\x06\x1cthesis/ch2.tex\x0a\x12\x0a3.tex\x04\x00\x00\x00\x00" +
		"\x02\x02\x01\x08\x00\x00\x00\x00\x00\x00"
	want := []Event{
		{Time: 1, Path: "thesis/ch1.tex", Program: "vim", Size: 7},
		{Time: 2, Op: Rename, Path: "thesis/ch2.tex", To: "thesis/ch3.tex", Program: "vim"},
		{Time: 3, Op: Write, Path: "thesis/ch3.tex", Shared: true},
	}
	for _, packed := range [][]byte{[]byte(stored), Encode(want)} {
		got, err := Decode(nil, packed)
		testkit.OK(t, err)
		testkit.Equal(t, "the same events", slices.Equal(got, want), true)
	}
	for cut := range len(stored) {
		_, err := Decode(nil, []byte(stored[:cut]))
		testkit.Equal(t, "a value cut short is refused", err != nil, true)
	}
}
