package local

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"hoard/internal/testkit"
	"hoard/sync/state"
)

func TestTransfersThatRaceForTheLastRoomLeaveTheFloorFree(t *testing.T) {
	const (
		// One transfer must write while another is measuring the disk, which takes many tries.
		rounds    = 500
		transfers = 16
		fileSize  = 4096
		floor     = 512 << 10
	)
	disk := testkit.NewDir(t)
	mountTmpfs(t, disk.Top, "")
	folder := openFolder(t, disk)
	folder.Floor.Store(floor)
	content := []byte(strings.Repeat("x", fileSize))

	for round := range rounds {
		staged := make([][]state.Staged, transfers)
		var group errgroup.Group
		for i := range transfers {
			group.Go(func() (err error) {
				staged[i], err = stageUntilRefused(folder, content)
				return err
			})
		}
		testkit.OK(t, group.Wait())

		space, err := SpaceAt(disk.Top)
		testkit.OK(t, err)
		for _, file := range slices.Concat(staged...) {
			file.Release()
		}
		if space.Free < floor {
			t.Fatalf("round %d left %d bytes free, and the floor is %d", round, space.Free, floor)
		}
	}
}

// stageUntilRefused stages copies of some content for as long as there is room, and returns them.
func stageUntilRefused(folder *Folder, content []byte) ([]state.Staged, error) {
	var files []state.Staged
	for {
		staged, err := folder.Stage("", int64(len(content)))
		if errors.Is(err, state.ErrNoSpace) {
			return files, nil
		}
		if err != nil {
			return files, err
		}
		files = append(files, staged)
		if _, err := staged.Write(content); err != nil {
			return files, err
		}
	}
}
