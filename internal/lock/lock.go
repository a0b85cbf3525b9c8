// Package lock gives locks that the kernel holds, so that a crash leaves none behind.
package lock

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gofrs/flock"
)

// ErrHeld means that somebody else has the lock.
var ErrHeld = errors.New("another run is going")

const poll = 5 * time.Millisecond

// Lock is a held lock. Two in one process exclude each other as two processes would.
type Lock struct{ file *flock.Flock }

// Try takes the lock at path, or returns ErrHeld.
func Try(path string) (*Lock, error) {
	file := flock.New(path)
	return held(file)(file.TryLock())
}

// Wait takes the lock at path as soon as it is free.
func Wait(ctx context.Context, path string) (*Lock, error) {
	file := flock.New(path)
	return held(file)(file.TryLockContext(ctx, poll))
}

// Share takes the lock beside any others who share it. It announces, rather than excludes.
func Share(ctx context.Context, path string) (*Lock, error) {
	file := flock.New(path)
	return held(file)(file.TryRLockContext(ctx, poll))
}

func held(file *flock.Flock) func(bool, error) (*Lock, error) {
	return func(taken bool, err error) (*Lock, error) {
		switch {
		case err != nil:
			return nil, fmt.Errorf("locking %s: %w", file.Path(), err)
		case !taken:
			return nil, ErrHeld
		}
		return &Lock{file}, nil
	}
}

// Held reports whether somebody has the lock at path.
func Held(path string) bool {
	l, err := Try(path)
	if err == nil {
		l.Release()
	}
	return errors.Is(err, ErrHeld)
}

// Release gives the lock up.
func (l *Lock) Release() { _ = l.file.Unlock() }
