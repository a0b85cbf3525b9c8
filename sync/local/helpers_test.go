package local

import (
	"io"
	"os"
	"testing"
	"time"

	"hoard/internal/testkit"
	"hoard/sync/state"
)

// remoteTime is the modification time that staged files are sealed with.
var remoteTime = time.Date(2021, 6, 7, 8, 9, 10, 0, time.UTC)

// newFolder returns a Folder that holds files, and the same folder as another program sees it.
func newFolder(t *testing.T, files testkit.Files) (*Folder, testkit.Dir) {
	t.Helper()
	disk := testkit.NewDir(t)
	disk.Fill(files)
	return openFolder(t, disk), disk
}

func openFolder(t *testing.T, disk testkit.Dir) *Folder {
	t.Helper()
	folder, err := Open(disk.Top)
	testkit.OK(t, err)
	t.Cleanup(folder.Close)
	return folder
}

// startStaging stages a file of the given size, and writes content to it.
func startStaging(t *testing.T, folder *Folder, key string, size int64, content string) state.Staged {
	t.Helper()
	staged, err := folder.Stage(key, size)
	testkit.OK(t, err)
	t.Cleanup(staged.Release)

	_, err = io.WriteString(staged, content)
	testkit.OK(t, err)
	return staged
}

// stage returns a sealed and flushed file that is ready to install.
func stage(t *testing.T, folder *Folder, content string) state.Staged {
	t.Helper()
	staged := startStaging(t, folder, "", int64(len(content)), content)
	testkit.OK(t, staged.Seal(0o640, remoteTime))
	testkit.OK(t, folder.FlushStaged([]state.Staged{staged}))
	return staged
}

func stampOf(t *testing.T, folder *Folder, path string) state.Stamp {
	t.Helper()
	file, err := folder.Stat(path)
	testkit.OK(t, err)
	return file.Stamp
}

func namesIn(t *testing.T, disk testkit.Dir, folder string) []string {
	t.Helper()
	entries, err := os.ReadDir(disk.Path(folder))
	testkit.OK(t, err)

	var names []string
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

// destructiveStep is an operation that takes a file away from its path, if it is as expected.
type destructiveStep func(t *testing.T, folder *Folder, path string, expected state.Stamp) error

var destructiveSteps = map[string]destructiveStep{
	"install": func(t *testing.T, folder *Folder, path string, expected state.Stamp) error {
		t.Helper()
		_, err := folder.Install(stage(t, folder, "downloaded"), path, &expected)
		return err
	},
	"trash": func(_ *testing.T, folder *Folder, path string, expected state.Stamp) error {
		return folder.Trash(path, expected)
	},
	"evict": func(_ *testing.T, folder *Folder, path string, expected state.Stamp) error {
		return folder.Evict(path, expected)
	},
}
