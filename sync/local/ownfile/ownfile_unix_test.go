//go:build linux || darwin

package ownfile

import (
	"io"
	"io/fs"
	"os"
	"testing"

	"hoard/internal/testkit"
)

func TestWriteFileMakesPrivateFilesAndFolders(t *testing.T) {
	disk := testkit.NewDir(t)

	testkit.OK(t, WriteFile(disk.Path("state/settings"), []byte("new")))

	disk.Expect(testkit.Files{"state/settings": "new"})
	testkit.Equal(t, "mode of the folder", disk.Stat("state").Mode().Perm(), fs.FileMode(0o700))
	testkit.Equal(t, "mode of the file", disk.Stat("state/settings").Mode().Perm(), fs.FileMode(0o600))
}

func TestWriteFileNeverChangesTheOldContentInPlace(t *testing.T) {
	disk := testkit.NewDir(t)
	disk.Write("settings", "old")
	reader, err := os.Open(disk.Path("settings"))
	testkit.OK(t, err)
	defer reader.Close()

	testkit.OK(t, WriteFile(disk.Path("settings"), []byte("new")))

	content, err := io.ReadAll(reader)
	testkit.OK(t, err)
	testkit.Equal(t, "what an earlier reader sees", string(content), "old")
	disk.Expect(testkit.Files{"settings": "new"})
}

func TestWriteFileKeepsALinkToTheFile(t *testing.T) {
	disk := testkit.NewDir(t)
	disk.Write("dotfiles/settings", "old")
	testkit.OK(t, os.Symlink("dotfiles/settings", disk.Path("settings")))

	testkit.OK(t, WriteFile(disk.Path("settings"), []byte("new")))

	disk.Expect(testkit.Files{"dotfiles/settings": "new"})
	testkit.Equal(t, "type", disk.Stat("settings").Mode().Type(), fs.ModeSymlink)
}
