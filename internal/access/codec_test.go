package access

import (
	"testing"

	"hoard/internal/testkit"
	"hoard/internal/wire"
)

// storedBytes is storedEvents as users have them on disk, so it must always decode the same. It has a text of
// each kind: empty, new, seen before, and starting like the one before.
const storedBytes = "\x06" +
	"\x02\x00\x00\x02\x1cthesis/ch1.tex\x00\x04\x06vim\x00\x0e\x00\x00" +
	"\x02\x06\x00\x06\x1cthesis/ch2.tex\x0a\x12\x0a3.tex\x04\x00\x00\x00\x00" +
	"\x02\x02\x01\x08\x00\x00\x00\x00\x00\x00"

var storedEvents = []Event{
	{Time: 1, Op: Open, Path: "thesis/ch1.tex", Program: "vim", Size: 7},
	{Time: 2, Op: Rename, Path: "thesis/ch2.tex", To: "thesis/ch3.tex", Program: "vim"},
	{Time: 3, Op: Write, Path: "thesis/ch3.tex", Shared: true},
}

func TestStoredEventsAlwaysDecodeTheSame(t *testing.T) {
	got, err := Decode(nil, []byte(storedBytes))
	testkit.OK(t, err)
	testkit.Equal(t, "events", got, storedEvents)
}

func TestEncodedEventsDecodeTheSame(t *testing.T) {
	got, err := Decode(nil, Encode(storedEvents))
	testkit.OK(t, err)
	testkit.Equal(t, "events", got, storedEvents)
}

func TestStoredEventsCutShortAreRefused(t *testing.T) {
	for length := range len(storedBytes) {
		_, err := Decode(nil, []byte(storedBytes[:length]))
		testkit.ErrorIs(t, err, wire.ErrCorrupt)
	}
}
