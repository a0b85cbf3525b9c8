package record

import (
	"testing"

	"hoard/internal/testkit"
)

func TestWindowsTellsOfWritesAndRenamesWithoutAScan(t *testing.T) {
	r := newRecording(t, Best, testkit.Files{"dir/written": "1", "old": "2"})
	r.start()
	testkit.Equal(t, "what runs", Running(r.options.StateDir), "watch (windows)")

	r.folder.Rename("old", "new")
	r.await("rename old new")

	// Wine watches a subfolder only once it has seen that being made.
	r.folder.Write("top", "3")
	r.await("write top")
}
