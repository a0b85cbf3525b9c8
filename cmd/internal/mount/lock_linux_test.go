package mount

import (
	"os"
	"os/exec"
	"testing"

	"golang.org/x/sys/unix"

	"hoard/internal/testkit"
)

// lockKinds each take or end a lock on all of an open file, for that open alone.
var lockKinds = map[string]func(file *os.File, wanted bool) error{
	"flock": func(file *os.File, wanted bool) error {
		return unix.Flock(int(file.Fd()), map[bool]int{true: unix.LOCK_EX, false: unix.LOCK_UN}[wanted]|unix.LOCK_NB)
	},
	"fcntl": func(file *os.File, wanted bool) error {
		kind := map[bool]int16{true: unix.F_WRLCK, false: unix.F_UNLCK}[wanted]
		return unix.FcntlFlock(file.Fd(), unix.F_OFD_SETLK, &unix.Flock_t{Type: kind})
	},
}

func TestALockHoldsAcrossTheMountAndTheFolder(t *testing.T) {
	for name, setLock := range lockKinds {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, "1MB", testkit.Files{"file": "1"})
			r.mountOnline()
			mounted, again := r.open(r.point, "file", os.O_RDWR), r.open(r.point, "file", os.O_RDWR)
			direct := r.open(r.local, "file", os.O_RDWR)

			testkit.OK(t, setLock(mounted, true))
			testkit.ErrorIs(t, setLock(direct, true), unix.EAGAIN)
			testkit.ErrorIs(t, setLock(again, true), unix.EAGAIN)

			testkit.OK(t, setLock(mounted, false))
			testkit.OK(t, setLock(direct, true))
			testkit.ErrorIs(t, setLock(mounted, true), unix.EAGAIN)

			testkit.OK(t, setLock(direct, false))
			testkit.OK(t, setLock(again, true))
			testkit.OK(t, again.Close())
			testkit.Eventually(t, "the close to end the lock", func() bool { return setLock(direct, true) == nil })
		})
	}
}

func TestAProcessLosesItsLocksAtAnyCloseOfTheFile(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"file": "1"})
	r.mountOnline()
	first, second := r.open(r.point, "file", os.O_RDWR), r.open(r.point, "file", os.O_RDWR)
	direct := r.open(r.local, "file", os.O_RDWR)

	testkit.OK(t, unix.FcntlFlock(first.Fd(), unix.F_SETLK, &unix.Flock_t{Type: unix.F_WRLCK}))
	testkit.OK(t, unix.FcntlFlock(second.Fd(), unix.F_SETLK, &unix.Flock_t{Type: unix.F_WRLCK, Len: 1}))
	testkit.ErrorIs(t, lockKinds["fcntl"](direct, true), unix.EAGAIN)

	testkit.OK(t, second.Close())
	testkit.OK(t, lockKinds["fcntl"](direct, true))
}

func TestNoCommitIsLostWhenADatabaseIsWrittenThroughTheMountAndTheFolder(t *testing.T) {
	const script = `
import sqlite3, sys
folder, mount, mode = sys.argv[1:]
connect = lambda top: sqlite3.connect(top + "/notes.db", isolation_level=None, timeout=0)
first = connect(folder); first.execute("pragma journal_mode=" + mode); first.execute("create table t(x)"); first.close()
committed = set()
for order in (folder, mount), (mount, folder):
    connections = [connect(top) for top in order]
    refused = []
    for connection in connections * 10:
        if connection in refused: continue  # SQLite tries for ten seconds before it gives up.
        try:
            connection.execute("insert into t values(?)", (len(committed),)); committed.add(len(committed))
        except sqlite3.OperationalError as refusal:
            assert mode == "wal" and "lock" in str(refusal), refusal
            refused.append(connection)
    for connection in connections: connection.close()
kept = [x for x, in connect(folder).execute("select x from t")]
assert sorted(kept) == sorted(committed) and len(kept) >= 20, (kept, committed)
`
	for _, mode := range []string{"delete", "wal"} {
		t.Run(mode, func(t *testing.T) {
			if mode == "wal" {
				testkit.Slow(t)
			}
			python := testkit.Need(t, "python3")
			r := newRig(t, "1MB", testkit.Files{"other": "1"})
			r.mountOnline()
			output, err := exec.CommandContext(t.Context(), python, "-c", script, r.local.Top, r.point.Top, mode).CombinedOutput()
			if err != nil {
				t.Fatalf("%v\n%s", err, output)
			}
		})
	}
}
