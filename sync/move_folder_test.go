package sync

import (
	"testing"

	"hoard/internal/testkit"
)

func TestABundleWhoseFilesLeaveTheirFolderBehindIsMovedOnce(t *testing.T) {
	w := newWorld(0, 1)
	w.births = true
	d := w.devices[0]
	w.write(d, "old.pages/part", "1", false)
	_, err := w.sync(d, reconcileOnly, nil)
	testkit.OK(t, err)

	_, err = d.local.Move("old.pages/part", "new.pages/part")
	testkit.OK(t, err)
	w.write(d, "note", "an edit", false)
	report, err := w.sync(d, reconcileOnly, nil)
	testkit.OK(t, err)
	testkit.Equal(t, "problems", report.Problems, nil)
	testkit.Equal(t, "the remote's files", w.remote.tree.usersFiles(), []string{"new.pages/part", "note"})
}
