package record

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"hoard/internal/lock"
)

// A recorder holds a lock of its name in the state folder while it runs. The kernel frees the lock when
// the process dies, so a crash leaves nothing that says otherwise.
const (
	watchRecorder = "watch"
	mountRecorder = "mount"
)

const (
	// methodFile names the method of the running watcher.
	methodFile = "watch.method"
	// announceWait outlasts any process that only tests the lock, which holds it for an instant.
	announceWait = time.Second / 2
)

// ErrRunning means that another process is the recorder of that kind.
var ErrRunning = errors.New("is already running")

// Announce marks a recorder, "watch" or "mount", as running until release is called or it dies.
func Announce(ctx context.Context, stateDir, recorder string) (release func(), err error) {
	ctx, cancel := context.WithTimeout(ctx, announceWait)
	defer cancel()

	held, err := lock.Wait(ctx, lockPath(stateDir, recorder))
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, fmt.Errorf("`hoard %s` %w for this hoard; stop that one first", recorder, ErrRunning)
	}
	if err != nil {
		return nil, err
	}
	return held.Release, nil
}

// Running names the recorders that run, or returns "".
func Running(stateDir string) string {
	var names []string
	if isRunning(stateDir, watchRecorder) {
		// A watcher that is still starting may not have named its method. It is running all the same.
		method, _ := os.ReadFile(filepath.Join(stateDir, methodFile))
		names = append(names, fmt.Sprintf("%s (%s)", watchRecorder, method))
	}
	if isRunning(stateDir, mountRecorder) {
		names = append(names, mountRecorder)
	}
	return strings.Join(names, " and ")
}

// MountIsRunning reports whether the hoard is mounted.
func MountIsRunning(stateDir string) bool {
	return isRunning(stateDir, mountRecorder)
}

// publishMethod leaves the watcher's method for Running. It is only ever shown, so a failure is no
// reason to stop recording.
func publishMethod(stateDir string, method Method) {
	_ = os.WriteFile(filepath.Join(stateDir, methodFile), []byte(method.String()), 0o600)
}

func isRunning(stateDir, recorder string) bool {
	return lock.IsTaken(lockPath(stateDir, recorder))
}

func lockPath(stateDir, recorder string) string {
	return filepath.Join(stateDir, recorder+".lock")
}
