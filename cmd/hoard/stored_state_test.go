package main

import (
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	"hoard/internal/testkit"
	"hoard/internal/text"
)

// unpackFormat1 returns a machine whose hoard was written by the release aa3937d, and the folder that
// holds its home, local and remote folders. The archive must never be remade.
func unpackFormat1(t *testing.T) (*machine, testkit.Dir) {
	t.Helper()
	m := newMachine(t)
	top := testkit.NewDir(t)
	archive, err := filepath.Abs("testdata/format1.tar.gz")
	testkit.OK(t, err)
	m.shell(top.Top, "tar -xzf "+text.Shell(archive))

	// The settings hold absolute paths, which start with a placeholder.
	const settings = "home/config/local/settings.toml"
	top.Write(settings, strings.ReplaceAll(top.Read(settings), "/FIXTURE", top.Top))
	m.setenv("HOARD_HOME", top.Path("home"))
	return m, top
}

func TestStateOfFormat1Opens(t *testing.T) {
	m, top := unpackFormat1(t)

	expectOutput(t, m.run(exitDone, "history", "export"),
		"1773446400,open,docs/kept.txt,5,,7,1,vim,me", "miss,docs/missed.txt")
	expectOutput(t, m.run(exitDone, "profile", "show"), "trip (in use)", "*.iso", "priority 500")
	expectOutput(t, m.run(exitDone, "misses"), "docs/missed.txt", "[blocking]")
	expectOutput(t, m.run(exitDone, "conflicts"), "both.txt")
	expectOutput(t, m.run(exitDone, "trash"), "local", "remote", "trashed-here.txt", "trashed-there.txt")

	// Only an intact baseline tells the edit from a conflict, and the delete from the eviction.
	expectOutput(t, m.run(exitDone, "reconcile", "--dry-run"),
		"send           edited.txt", "delete-remote  deleted.txt", "sent 1 file", "moved 1 to the trash")

	m.run(exitDone, "get", "script.sh")
	testkit.Equal(t, "the evicted file's mode", top.Stat("local/script.sh").Mode(), fs.FileMode(0o750))
}

func TestStateOfANewerFormatIsRefused(t *testing.T) {
	m, top := unpackFormat1(t)
	top.Write("home/state/local/format", "2\n")

	expectOutput(t, m.run(exitFailed, "sync"), "format 2", "newer hoard", "upgrade")
}
