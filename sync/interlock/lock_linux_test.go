package interlock

import (
	"testing"

	"golang.org/x/sys/unix"

	"hoard/internal/testkit"
)

func tryLock(party *File) error {
	defer unlockFile(party.file)
	return unix.Flock(int(party.file.Fd()), unix.LOCK_EX|unix.LOCK_NB)
}

func TestEachPartyIsLockedOutForJustAsLongAsTheOthersChange(t *testing.T) {
	mount, run := openBoth(t)

	testkit.ErrorIs(t, mount.Edit([]string{"a"}, func() error { return tryLock(run) }), unix.EWOULDBLOCK)
	testkit.OK(t, tryLock(run))

	testkit.ErrorIs(t, run.UnlessEdited("b", func() error { return tryLock(mount) }), unix.EWOULDBLOCK)
	testkit.OK(t, tryLock(mount))
}
