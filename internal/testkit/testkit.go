// Package testkit is what the tests of several packages share: assertions, waiting on a condition,
// skipping for want of a tool, and Dir, a folder on the real disk that a test uses as a person would.
//
// Below it, package loopback runs real servers, and package quirky is a remote that misbehaves. They
// are apart because they import rclone, which is slow to build.
package testkit

import (
	"errors"
	"os"
	"os/exec"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

const (
	// waitLimit is generous, so that a busy machine fails no test. Only a failing test waits it out.
	waitLimit = time.Minute
	// pollInterval is short beside a test, and long enough to leave the CPU to what is being tested.
	pollInterval = 10 * time.Millisecond
)

// Lacking skips a test for want of something on this machine. In CI that is a failure, so that no
// test goes unrun for good.
func Lacking(tb testing.TB, what string) {
	tb.Helper()
	if os.Getenv("CI") != "" {
		tb.Fatalf("CI lacks %s", what)
	}
	tb.Skipf("this machine lacks %s", what)
}

// Need returns where a program is, or skips the test.
func Need(tb testing.TB, program string) string {
	tb.Helper()
	path, err := exec.LookPath(program)
	if err != nil {
		Lacking(tb, program)
	}
	return path
}

// NeedRoot skips a test that must mount or change user, unless it runs as root.
func NeedRoot(tb testing.TB) {
	tb.Helper()
	if os.Geteuid() != 0 {
		Lacking(tb, "root")
	}
}

// OK fails the test on an error.
func OK(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// Equal fails the test unless two values are deeply equal, and shows how they differ. Unexported
// fields count, and a nil slice or map equals an empty one.
func Equal[T any](tb testing.TB, what string, got, want T, options ...cmp.Option) {
	tb.Helper()
	everyField := cmp.Exporter(func(reflect.Type) bool { return true })
	diff := cmp.Diff(want, got, everyField, cmpopts.EquateEmpty(), cmp.Options(options))
	if diff != "" {
		tb.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

// ErrorIs fails the test unless err is, or wraps, target.
func ErrorIs(tb testing.TB, err, target error) {
	tb.Helper()
	if !errors.Is(err, target) {
		tb.Fatalf("got the error %v, want %v", err, target)
	}
}

// Mentions fails the test unless an error says all of the given things.
func Mentions(tb testing.TB, err error, words ...string) {
	tb.Helper()
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			tb.Fatalf("got the error %v, want one that mentions %q", err, word)
		}
	}
}

// Eventually waits for a condition, and fails the test if it never holds. Use it in place of a sleep.
func Eventually(tb testing.TB, what string, holds func() bool) {
	tb.Helper()
	Within(tb, waitLimit, what, holds)
}

// Within is Eventually with a limit of its own.
func Within(tb testing.TB, limit time.Duration, what string, holds func() bool) {
	tb.Helper()
	if !comesTrue(limit, holds) {
		tb.Fatalf("gave up waiting for %s", what)
	}
}

// EventuallyInHook is Eventually for a goroutine other than the test's. It fails the test and then returns, so that
// whatever called the hook is not left waiting.
func EventuallyInHook(tb testing.TB, what string, holds func() bool) {
	tb.Helper()
	if !comesTrue(waitLimit, holds) {
		tb.Errorf("gave up waiting for %s", what)
	}
}

func comesTrue(limit time.Duration, holds func() bool) bool {
	deadline := time.Now().Add(limit)
	for !holds() {
		if time.Now().After(deadline) {
			return false
		}
		time.Sleep(pollInterval)
	}
	return true
}

// Slow skips, under -short, a test that starts a server, waits for a time-out, or runs the program many times.
func Slow(tb testing.TB) {
	tb.Helper()
	if testing.Short() {
		tb.Skip("it is slow")
	}
}
