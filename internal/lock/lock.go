// Package lock lets hoard's processes exclude each other, and see each other, through files in the
// state folder. The kernel holds the locks, so a crash leaves none behind.
//
// A lock's file is made on first use, in a folder that must exist. It is never removed, because a
// process that was waiting on the old file and one that made a new file would both get the lock.
package lock

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gofrs/flock"
)

// ErrTaken means that somebody else has the lock.
var ErrTaken = errors.New("another run is going")

// retryInterval is how often a waiter tries again. It polls because a wait in the kernel could not be cancelled. It is short
// enough not to be felt when the store changes hands.
const retryInterval = 5 * time.Millisecond

// Lock is a held lock. Two in one process exclude each other as two processes would.
type Lock struct {
	file *flock.Flock
}

// Try takes the lock at path, or returns ErrTaken.
func Try(path string) (*Lock, error) {
	file := flock.New(path)
	taken, err := file.TryLock()
	return outcome(file, taken, err)
}

// Wait takes the lock at path as soon as it is free, or returns the error of ctx.
func Wait(ctx context.Context, path string) (*Lock, error) {
	file := flock.New(path)
	taken, err := file.TryLockContext(ctx, retryInterval)
	return outcome(file, taken, err)
}

// Share takes the lock beside any others who share it, waiting only for one who has it alone. It is
// a way to show that something is running, which IsTaken can then see.
func Share(ctx context.Context, path string) (*Lock, error) {
	file := flock.New(path)
	taken, err := file.TryRLockContext(ctx, retryInterval)
	return outcome(file, taken, err)
}

// outcome turns the result of an attempt on file into a Lock or an error.
func outcome(file *flock.Flock, taken bool, err error) (*Lock, error) {
	switch {
	case err != nil:
		return nil, fmt.Errorf("locking %s: %w", file.Path(), err)
	case !taken:
		return nil, ErrTaken
	default:
		return &Lock{file: file}, nil
	}
}

// IsTaken reports whether somebody is known to have the lock at path, alone or shared. A lock that
// cannot be tried, as when its folder is missing, counts as free.
//
// It finds out by taking the lock for an instant, during which another's Try would fail.
func IsTaken(path string) bool {
	l, err := Try(path)
	if err != nil {
		return errors.Is(err, ErrTaken)
	}
	l.Release()
	return false
}

// Release gives the lock up.
func (l *Lock) Release() {
	_ = l.file.Unlock() // At worst the kernel frees it when the process ends.
}
