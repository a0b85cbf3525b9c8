package mount

import (
	"slices"
	"syscall"
	"testing"

	"hoard/hoard"
	"hoard/internal/testkit"
	"hoard/sync/state"
)

// smallTree has dir/a and dir/deleted, whose local copy has been deleted.
func smallTree() *remoteTree {
	listing := state.Listing{
		Folders: []string{"dir"},
		Files:   []state.RemoteFile{{Path: "dir/a"}, {Path: "dir/deleted"}},
	}
	var remote remoteTree
	remote.load(hoard.View{Listing: listing, Files: []state.Entry{{Path: "dir/deleted", Presence: state.Deleted}}})
	return &remote
}

func TestALocallyDeletedFileIsHiddenUntilItsNameIsUsedAgain(t *testing.T) {
	remote := smallTree()
	onlyA := map[string]uint32{"a": syscall.S_IFREG}
	testkit.Equal(t, "at first", remote.list("dir"), onlyA)
	testkit.Equal(t, "files, hidden ones too", len(remote.filesWithin("dir")), 2)

	remote.coverWithFolder("dir/deleted")
	testkit.Equal(t, "under a folder", remote.list("dir"), onlyA)

	remote.coverWithFile("dir/deleted")
	testkit.Equal(t, "under a file", len(remote.list("dir")), 2)
}

func TestAMovedEntryRemembersWhereTheRemoteHasIt(t *testing.T) {
	remote := smallTree()
	remote.apply(state.Queued{Path: "dir", To: "new/place", IsFolder: true})

	testkit.Equal(t, "the top", remote.list(""), map[string]uint32{"new": syscall.S_IFDIR})
	entry, _ := remote.find("new/place/a")
	testkit.Equal(t, "the path on the remote", entry.file.Path, "dir/a")
}

func TestAVersionThatArrivesIsUnshownUntilItsFolderIsListed(t *testing.T) {
	remote := smallTree()
	later := hoard.View{Listing: state.Listing{
		Folders: []string{"dir"},
		Files:   []state.RemoteFile{{Path: "dir/a"}, {Path: "dir/deleted", Version: state.Version{Size: 1}}, {Path: "dir/new"}},
	}}
	unshown := func() (paths []string) {
		for path, entry := range remote.filesWithin("") {
			if entry.isUnshown {
				paths = append(paths, path)
			}
		}
		slices.Sort(paths)
		return paths
	}

	remote.load(later)
	remote.load(later)
	testkit.Equal(t, "after two loads", unshown(), []string{"dir/deleted", "dir/new"})
	remote.noteListed("dir")
	remote.load(later)
	testkit.Equal(t, "once listed", unshown(), nil)
}
