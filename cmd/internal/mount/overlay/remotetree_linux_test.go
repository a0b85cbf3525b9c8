package overlay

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
	remote.Load(hoard.View{Listing: listing, Files: []state.Entry{{Path: "dir/deleted", Presence: state.Deleted}}})
	return &remote
}

func TestALocallyDeletedFileIsHiddenUntilItsNameIsUsedAgain(t *testing.T) {
	remote := smallTree()
	onlyA := map[string]uint32{"a": syscall.S_IFREG}
	testkit.Equal(t, "at first", remote.list("dir"), onlyA)
	testkit.Equal(t, "files, hidden ones too", len(remote.FilesWithin("dir")), 2)

	remote.CoverWithFolder("dir/deleted")
	testkit.Equal(t, "under a folder", remote.list("dir"), onlyA)

	remote.CoverWithFile("dir/deleted")
	testkit.Equal(t, "under a file", len(remote.list("dir")), 2)
}

func TestAMovedEntryRemembersWhereTheRemoteHasIt(t *testing.T) {
	remote := smallTree()
	remote.Apply(state.Queued{Path: "dir", To: "new/place", IsFolder: true})

	testkit.Equal(t, "the top", remote.list(""), map[string]uint32{"new": syscall.S_IFDIR})
	entry, _ := remote.Find("new/place/a")
	testkit.Equal(t, "the path on the remote", entry.File.Path, "dir/a")
}

func TestAVersionThatArrivesIsUnshownUntilItsFolderIsListed(t *testing.T) {
	remote := smallTree()
	later := hoard.View{Listing: state.Listing{
		Folders: []string{"dir"},
		Files:   []state.RemoteFile{{Path: "dir/a"}, {Path: "dir/deleted", Version: state.Version{Size: 1}}, {Path: "dir/new"}},
	}}
	unshown := func() (paths []string) {
		for path, entry := range remote.FilesWithin("") {
			if entry.IsUnshown {
				paths = append(paths, path)
			}
		}
		slices.Sort(paths)
		return paths
	}

	remote.Load(later)
	remote.Load(later)
	testkit.Equal(t, "after two loads", unshown(), []string{"dir/deleted", "dir/new"})
	remote.NoteListed("dir")
	remote.Load(later)
	testkit.Equal(t, "once listed", unshown(), nil)
}
