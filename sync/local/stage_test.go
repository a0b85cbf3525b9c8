package local

import (
	"io"
	"testing"
	"time"

	"hoard/internal/testkit"
	"hoard/sync/state"
)

func TestADownloadWithAKeyResumesInALaterRun(t *testing.T) {
	folder, disk := newFolder(t, nil)
	startStaging(t, folder, "key", 10, "first").Release()

	laterRun := openFolder(t, disk)
	staged := startStaging(t, laterRun, "key", 10, " half")
	testkit.OK(t, staged.Seal(0, time.Time{}))
	_, err := laterRun.Install(staged, "a", nil)
	testkit.OK(t, err)

	disk.Expect(testkit.Files{"a": "first half"})
}

func TestKeptBytesAreNotResumedUnlessTheyCanBeTheStartOfTheFile(t *testing.T) {
	cases := map[string]struct {
		key  string
		size int64
	}{
		"another key":    {key: "other", size: 10},
		"a smaller file": {key: "key", size: 3},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			folder, _ := newFolder(t, nil)
			startStaging(t, folder, "key", 10, "first").Release()

			testkit.Equal(t, "resumed bytes", startStaging(t, folder, c.key, c.size, "").Size(), 0)
		})
	}
}

func TestResetStartsTheContentAgain(t *testing.T) {
	folder, _ := newFolder(t, nil)
	staged := startStaging(t, folder, "key", 10, "mistaken")

	testkit.OK(t, staged.Reset())
	_, err := io.WriteString(staged, "right")
	testkit.OK(t, err)

	content, err := io.ReadAll(io.NewSectionReader(staged, 0, 10))
	testkit.OK(t, err)
	testkit.Equal(t, "content", string(content), "right")
}

func TestStagingKeepsNothingThatCannotBeResumed(t *testing.T) {
	folder, disk := newFolder(t, nil)

	startStaging(t, folder, "", 10, "no key").Release()
	startStaging(t, folder, "empty", 10, "").Release()
	startStaging(t, folder, "discarded", 10, "bytes").Discard()

	testkit.Equal(t, "staged files", namesIn(t, disk, stagingFolder), nil)
}

func TestSweepingSparesWhatMayStillBeWanted(t *testing.T) {
	folder, disk := newFolder(t, nil)
	startStaging(t, folder, "key", 10, "first").Release()
	disk.Write(stagingFolder+"/crashed", "remains")
	now := time.Now()

	folder.SweepStaging(now)
	testkit.Equal(t, "at once", namesIn(t, disk, stagingFolder), []string{"crashed", stagedName("key")})

	folder.SweepStaging(now.Add(abandonedAfter + time.Minute))
	testkit.Equal(t, "after minutes", namesIn(t, disk, stagingFolder), []string{stagedName("key")})

	folder.SweepStaging(now.Add(resumableLife + time.Minute))
	testkit.Equal(t, "after a week", namesIn(t, disk, stagingFolder), nil)
}

func TestStagingLeavesTheFloorFreeCountingTransfersUnderWay(t *testing.T) {
	folder, disk := newFolder(t, nil)
	space, err := SpaceAt(disk.Top)
	testkit.OK(t, err)

	// One such file fits above the floor and two do not, with a wide margin for other programs'
	// writes. Nothing is written, so the disk does not really fill.
	folder.Floor.Store(space.Free / 2)
	size := space.Free / 3
	first := startStaging(t, folder, "", size, "")

	_, err = folder.Stage("", size)
	testkit.ErrorIs(t, err, state.ErrNoSpace)
	testkit.Mentions(t, err, "must stay free", "lower the quota")

	// Neither the released file nor the refused one may go on holding room.
	first.Release()
	startStaging(t, folder, "", size, "")
}

func TestMeasuringAMissingFolderFails(t *testing.T) {
	_, err := SpaceAt(testkit.NewDir(t).Path("missing"))
	testkit.Mentions(t, err, "measuring the disk", "missing")
}
