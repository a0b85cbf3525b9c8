package lock

import (
	"context"
	"testing"

	"hoard/internal/testkit"
)

func mustTake(t *testing.T, path string) *Lock {
	t.Helper()
	l, err := Try(path)
	testkit.OK(t, err)
	t.Cleanup(l.Release)
	return l
}

func TestALockExcludesOthersUntilItIsReleased(t *testing.T) {
	path := testkit.NewDir(t).Path("lock")
	first := mustTake(t, path)

	_, err := Try(path)
	testkit.ErrorIs(t, err, ErrTaken)

	first.Release()
	mustTake(t, path)
}

func TestWaitTakesTheLockOnceItIsFree(t *testing.T) {
	path := testkit.NewDir(t).Path("lock")
	first := mustTake(t, path)

	go first.Release()
	second, err := Wait(t.Context(), path)
	testkit.OK(t, err)
	defer second.Release()

	_, err = Try(path)
	testkit.ErrorIs(t, err, ErrTaken)
}

func TestWaitOnAHeldLockEndsWithItsContext(t *testing.T) {
	path := testkit.NewDir(t).Path("lock")
	mustTake(t, path)
	ctx, cancel := context.WithTimeout(t.Context(), 2*retryInterval)
	defer cancel()

	_, err := Wait(ctx, path)

	testkit.ErrorIs(t, err, context.DeadlineExceeded)
}

func TestASharedLockIsHeldUntilTheLastSharerLetsGo(t *testing.T) {
	path := testkit.NewDir(t).Path("lock")
	first, err := Share(t.Context(), path)
	testkit.OK(t, err)
	second, err := Share(t.Context(), path)
	testkit.OK(t, err)

	first.Release()
	if !IsTaken(path) {
		t.Error("the lock is free while one still shares it")
	}

	second.Release()
	if IsTaken(path) {
		t.Error("the lock is held after both have let go")
	}
	mustTake(t, path) // IsTaken has not kept it.
}

func TestALockInAMissingFolderIsAnErrorAndIsNotHeld(t *testing.T) {
	path := testkit.NewDir(t).Path("missing/lock")

	_, err := Try(path)

	testkit.Mentions(t, err, "locking", path)
	if IsTaken(path) {
		t.Error("a lock that cannot exist is held")
	}
}
