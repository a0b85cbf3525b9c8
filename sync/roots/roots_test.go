package roots

import (
	"errors"
	"path/filepath"
	"testing"

	"hoard/internal/store"
	"hoard/internal/testkit"
	"hoard/sync/remote"
	"hoard/sync/remote/driver"
	"hoard/sync/state"
)

func connect(t *testing.T, dir testkit.Dir) driver.Remote {
	t.Helper()
	connection, err := remote.Open(t.Context(), dir.Top, driver.Options{})
	testkit.OK(t, err)
	t.Cleanup(connection.Close)
	return connection
}

func TestARootThatIsNotTheBoundOneStopsARunUntilItIsAccepted(t *testing.T) {
	const marker = ".hoard/marker"
	for name, disturb := range map[string]func(here, there testkit.Dir){
		"a folder with no marker": func(here, _ testkit.Dir) { here.Remove(marker) },
		"another folder":          func(here, there testkit.Dir) { here.Write(marker, there.Read(marker)) },
		"a remote with no marker": func(_, there testkit.Dir) { there.Remove(marker) },
		"another remote":          func(here, there testkit.Dir) { there.Write(marker, here.Read(marker)) },
	} {
		t.Run(name, func(t *testing.T) {
			here, there, stateDir := testkit.NewDir(t), testkit.NewDir(t), t.TempDir()
			g := Guard{
				FolderPath: here.Top, RemoteSpec: there.Top, LockPath: filepath.Join(stateDir, "lock"), Locked: true,
				Store: store.New(stateDir), Folder: connect(t, here), Remote: connect(t, there),
			}
			defer g.Store.Close()
			testkit.OK(t, g.Rebind(t.Context()))
			testkit.OK(t, g.MarkRemote(t.Context()))
			testkit.OK(t, g.Check(t.Context()))

			disturb(here, there)
			_, isStopped := errors.AsType[*state.GuardError](g.Check(t.Context()))
			testkit.Equal(t, "the run is stopped", isStopped, true)

			testkit.OK(t, g.Rebind(t.Context()))
			testkit.OK(t, g.Check(t.Context()))
		})
	}
}
