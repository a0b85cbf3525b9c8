package local

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"testing"

	"hoard/internal/testkit"
	"hoard/sync/state"
)

func TestScanListsEveryFileInOrderExceptTheReservedFolder(t *testing.T) {
	// "a.txt" sorts before "a/b" although its name sorts after "a". Only the top's .hoard is reserved.
	files := testkit.Files{"a.txt": "1", "a/b": "22", "a/.hoard/c": "333", "z": ""}
	wantFolders := []string{"a", "a/.hoard"}
	for i := range 3 * scanWorkers {
		name := fmt.Sprintf("many%02d", i)
		files[name+"/file"] = name
		wantFolders = append(wantFolders, name)
	}
	folder, disk := newFolder(t, files)
	disk.Write(".hoard/marker", "id")

	scan, err := folder.Scan(t.Context())
	testkit.OK(t, err)

	var paths, folders []string
	for _, file := range scan.Files {
		paths = append(paths, file.Path)
		testkit.Equal(t, "size of "+file.Path, file.Size, int64(len(files[file.Path])))
		testkit.Equal(t, "stamp of "+file.Path, file.Stamp, stampOf(t, folder, file.Path))
	}
	for _, found := range scan.Folders {
		folders = append(folders, found.Path)
	}
	slices.Sort(folders)
	testkit.Equal(t, "files", paths, slices.Sorted(maps.Keys(files)))
	testkit.Equal(t, "folders", folders, wantFolders)
	testkit.Equal(t, "opaque paths", scan.Opaque, nil)
}

func TestACancelledScanDoesNotPassForAnEmptyFolder(t *testing.T) {
	folder, _ := newFolder(t, testkit.Files{"a": "1"})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()

	_, err := folder.Scan(ctx)
	testkit.ErrorIs(t, err, context.Canceled)
}

func TestAPathIsAbsentWhenNothingOfItsKindIsThere(t *testing.T) {
	folder, _ := newFolder(t, testkit.Files{"folder/file": "1"})

	for _, path := range []string{"missing", "missing/file", "folder", "folder/file/below"} {
		_, err := folder.Stat(path)
		testkit.ErrorIs(t, err, state.ErrAbsent)
		_, _, err = folder.Open(path)
		testkit.ErrorIs(t, err, state.ErrAbsent)
	}
	for _, path := range []string{"missing", "folder/file"} {
		_, err := folder.StatFolder(path)
		testkit.ErrorIs(t, err, state.ErrAbsent)
		err = folder.Walk(t.Context(), path, func(Walked) { t.Errorf("visited %s", path) })
		testkit.ErrorIs(t, err, state.ErrAbsent)
	}
}

func TestOpenAnnouncesTheFileAndDescribesWhatItReads(t *testing.T) {
	folder, _ := newFolder(t, testkit.Files{"d/a": "content"})
	var announced []string
	folder.BeforeOpen = func(path string) { announced = append(announced, path) }

	reader, file, err := folder.Open("d/a")
	testkit.OK(t, err)
	defer reader.Close()
	content, err := io.ReadAll(reader)
	testkit.OK(t, err)

	testkit.Equal(t, "content", string(content), "content")
	testkit.Equal(t, "stamp", file.Stamp, stampOf(t, folder, "d/a"))
	testkit.Equal(t, "announced", announced, []string{"d/a"})
}

func TestFoldsCaseAgreesWithTheDisk(t *testing.T) {
	folder, disk := newFolder(t, testkit.Files{"123": "no letters", "name": "1"})
	testkit.Equal(t, "folds case", folder.FoldsCase(), disk.Has("NAME"))
}
