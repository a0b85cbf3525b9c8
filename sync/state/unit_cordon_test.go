package state

import (
	"testing"

	"hoard/internal/testkit"
)

func TestOnlyItsOwnHoardReadsACordon(t *testing.T) {
	for _, written := range []Cordon{{Signature: 7, Name: ".git", Change: "X2"}, {Name: "two\nlines.db"}} {
		read, isOwn := ParseOwnCordon(written.Text("laptop"), "laptop")
		testkit.Equal(t, "the cordon", read, written)
		testkit.Equal(t, "it is its own", isOwn, true)

		_, isOwn = ParseOwnCordon(written.Text("laptop"), "desktop")
		testkit.Equal(t, "another takes it for its own", isOwn, false)
	}
}
