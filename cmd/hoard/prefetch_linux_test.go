package main

import (
	"encoding/json"
	"fmt"
	"os/user"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"hoard/hoard"
	"hoard/internal/testkit"
)

// The chain is the files 0/file to 4/file, which the made-up user always reads in that order.
const chainLength = 5

func chainFile(position int) string {
	return fmt.Sprintf("%d/file", position)
}

// chainTrace returns a history of the last hour in which cat read the whole chain forty times, each
// time as a new process of the user who runs the test.
func chainTrace(t *testing.T) string {
	t.Helper()
	cat, err := filepath.EvalSymlinks(testkit.Need(t, "cat"))
	testkit.OK(t, err)
	account, err := user.Current()
	testkit.OK(t, err)
	start := time.Now().Add(-time.Hour).Unix()

	var trace strings.Builder
	trace.WriteString("time,path,pid,program,user\n")
	for i := range 40 * chainLength {
		pid := 10 + i/chainLength
		path := chainFile(i % chainLength)
		fmt.Fprintf(&trace, "%d,%s,%d,%s,%s\n", start+int64(i), path, pid, cat, account.Username)
	}
	return trace.String()
}

// prefetchStats returns what status shows, which is all zeros until the mount has saved some figures.
func (m *mountMachine) prefetchStats() hoard.PrefetchStats {
	m.t.Helper()
	var status hoard.Status
	testkit.OK(m.t, json.Unmarshal([]byte(m.run(exitDone, "status", "--json")), &status))
	if status.Prefetch == nil {
		return hoard.PrefetchStats{}
	}
	return *status.Prefetch
}

type prefetchCase struct {
	name    string
	latency time.Duration // This is added to each request to the remote.
	battery string        // This is the value of HOARD_BATTERY.

	wantMode     string
	leastGuesses int
	mostGuesses  int
	wantHits     int
}

func TestPrefetchFollowsChainsAndAdapts(t *testing.T) {
	testkit.Slow(t)
	cases := []prefetchCase{
		{
			name:         "on a slow link it fetches the chain and more",
			latency:      40 * time.Millisecond,
			battery:      "0",
			wantMode:     "on",
			leastGuesses: chainLength,
			mostGuesses:  99,
			wantHits:     1,
		},
		{
			name:     "on a fast link it rests",
			battery:  "0",
			wantMode: "resting",
		},
		{
			name:         "on battery it fetches only what it is sure of",
			latency:      40 * time.Millisecond,
			battery:      "1",
			wantMode:     "confident",
			leastGuesses: 1,
			mostGuesses:  chainLength - 1,
			wantHits:     1,
		},
	}
	for _, c := range cases {
		t.Run(c.name, c.run)
	}
}

// run reads the first file of the chain, waits for the guesses, and then reads the second.
func (c prefetchCase) run(t *testing.T) {
	files := testkit.Files{"0/sibling": "never opened"}
	for position := range chainLength {
		files[chainFile(position)] = "chained"
	}
	m := newMountMachine(t, "1MB", files)
	if c.latency == 0 {
		// On a busy machine even loopback is no fast link, so the folder is used directly.
		m.initHoard(m.remote.Top, "1MB")
	}
	m.home.Write("trace.csv", chainTrace(t))
	m.run(exitDone, "history", "import", "trace.csv")
	m.server.Delay.Store(int64(c.latency))
	m.setenv("HOARD_BATTERY", c.battery)
	m.mount()
	testkit.Eventually(t, "the link", func() bool { return m.prefetchStats().Online })

	m.shell(m.mountPoint.Top, "cat "+chainFile(0))
	testkit.Eventually(t, "the guesses", func() bool {
		stats := m.prefetchStats()
		return stats.Demanded == 1 && stats.Fetched >= c.leastGuesses
	})
	m.shell(m.mountPoint.Top, "cat "+chainFile(1))
	m.daemon.stop(syscall.SIGTERM)

	stats := m.prefetchStats()
	if !strings.HasPrefix(stats.Mode, c.wantMode) {
		t.Errorf("the mode is %q, want %q", stats.Mode, c.wantMode)
	}
	if stats.Fetched > c.mostGuesses {
		t.Errorf("it fetched %d guesses, want at most %d", stats.Fetched, c.mostGuesses)
	}
	testkit.Equal(t, "hits", stats.Hits, c.wantHits)
	expectOutput(t, m.run(exitDone, "status"), "Prefetch", "wasted")
}
