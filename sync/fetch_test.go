package sync

import (
	"testing"

	"hoard/internal/testkit"
	"hoard/sync/state"
)

// withFailingFlush ends a run after it has installed files, and before it can record them.
type withFailingFlush struct{ state.Local }

func (withFailingFlush) FlushNames([]string) error {
	return errCrash
}

func TestARefreshThatWasNotRecordedDoesNotReplaceTheRenamedOldVersion(t *testing.T) {
	for name, isEditedSince := range map[string]bool{"untouched since": false, "edited since": true} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(0, 1)
			w.remote.hashes = true
			d := w.devices[0]
			w.writeAndSend(t, d, "a", "first")

			// Another machine renames the file, and gives its name to a new one.
			testkit.OK(t, w.remote.tree.rename(w, "a", "kept"))
			testkit.OK(t, w.remote.set("a", "second", w.tick()))
			_, err := w.sync(d, reconcileOnly, func(e *Config) { e.Local = withFailingFlush{e.Local} })
			testkit.ErrorIs(t, err, errCrash)

			if isEditedSince {
				w.write(d, "a", "the third", true)
			}
			delete(w.remote.tree, "a")
			_, err = w.sync(d, reconcileOnly, nil)
			testkit.OK(t, err)
			testkit.Equal(t, "the renamed file", w.remote.tree.file("kept").content, "first")
		})
	}
}
