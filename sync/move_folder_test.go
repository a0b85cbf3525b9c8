package sync

import (
	"testing"
	"time"

	"hoard/internal/testkit"
	"hoard/sync/attributes"
)

func TestABundleWhoseFilesLeaveTheirFolderBehindIsMovedOnce(t *testing.T) {
	w := newWorld(0, 1)
	w.births = true
	d := w.devices[0]
	w.writeAndSend(t, d, "old.pages/part", "1")

	_, err := d.local.Move("old.pages/part", "new.pages/part")
	testkit.OK(t, err)
	w.write(d, "note", "an edit", false)
	report, err := w.sync(d, reconcileOnly, nil)
	testkit.OK(t, err)
	testkit.Equal(t, "problems", report.Problems, nil)
	testkit.Equal(t, "the remote's files", w.remote.tree.usersFiles(), []string{"new.pages/part", "note"})
}

func TestALoggedDateOutlastsTheRenameOfItsFolder(t *testing.T) {
	// Like some WebDAV servers, this remote takes a date only with an upload.
	w := newWorld(0, 1)
	w.remote.times = true
	w.remote.dirMoves = true
	w.remote.traits.KeepsDates = true
	d := w.devices[0]
	log := attributes.NewLog(memCopies{})
	reconcile := func() {
		_, err := w.sync(d, reconcileOnly, func(e *Config) { e.Log = log })
		testkit.OK(t, err)
	}
	file := w.write(d, "dir/file", "1", false)
	reconcile()
	file.stamp.ModTime -= int64(time.Hour)
	reconcile()

	testkit.OK(t, d.local.tree.rename(w, "dir", "moved"))
	reconcile()
	table, err := log.Table()
	testkit.OK(t, err)
	testkit.Equal(t, "the logged date", table.At("moved/file").ModTime, file.stamp.ModTime)
}
