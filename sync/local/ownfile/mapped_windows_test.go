package ownfile

import (
	"os"
	"testing"

	"golang.org/x/sys/windows"

	"hoard/internal/testkit"
	"hoard/sync/local/handle"
)

// A view that was missed would be flushed only when Windows chose to.
func TestTheWritableViewsOfAFileAreFound(t *testing.T) {
	disk := testkit.NewDir(t)
	disk.Write("log", "old")
	file, err := handle.OpenShared(disk.Path("log"), os.O_RDWR)
	testkit.OK(t, err)
	defer file.Close()
	mapping, err := windows.CreateFileMapping(windows.Handle(file.Fd()), nil, windows.PAGE_READWRITE, 0, 0, nil)
	testkit.OK(t, err)
	defer func() { testkit.OK(t, windows.CloseHandle(mapping)) }()
	view, err := windows.MapViewOfFile(mapping, windows.FILE_MAP_WRITE, 0, 0, 0)
	testkit.OK(t, err)
	defer func() { testkit.OK(t, windows.UnmapViewOfFile(view)) }()

	if region, _ := regionAt(view); !isWritableView(region) {
		t.Errorf("the view is passed over: %+v", region)
	}
	testkit.OK(t, FlushMapped([]string{disk.Path("log"), disk.Path("gone")}))
}
