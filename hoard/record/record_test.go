package record

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"hoard/internal/access"
	"hoard/internal/testkit"
)

// collector stands for history and the terminal, and keeps what a recorder gives them.
type collector struct {
	mu       sync.Mutex
	events   []access.Event
	warnings []string
}

func (c *collector) save(events []access.Event) error {
	c.mu.Lock()
	defer c.mu.Unlock()

	c.events = append(c.events, events...)
	return nil
}

func (c *collector) warn(message string) {
	c.mu.Lock()
	defer c.mu.Unlock()

	c.warnings = append(c.warnings, message)
}

// accesses returns the events, less the closes, as "op path [to]".
func (c *collector) accesses() []string {
	c.mu.Lock()
	defer c.mu.Unlock()

	var accesses []string
	for _, event := range c.events {
		if event.Op != access.Close {
			accesses = append(accesses, strings.TrimSpace(event.Op.String()+" "+event.Path+" "+event.To))
		}
	}
	return accesses
}

// expectWarning fails the test unless there has been just one warning, and it has the given words.
func (c *collector) expectWarning(t *testing.T, words string) {
	t.Helper()
	c.mu.Lock()
	defer c.mu.Unlock()

	if len(c.warnings) != 1 || !strings.Contains(c.warnings[0], words) {
		t.Fatalf("got the warnings %q, want one that mentions %q", c.warnings, words)
	}
}

// recording is a hoard folder, and what Watch records in it. Names that end in .tmp are ignored.
type recording struct {
	collector
	t       *testing.T
	folder  testkit.Dir
	options Options

	// start sets these.
	folders int
	stop    func()
}

func newRecording(t *testing.T, method Method, files testkit.Files) *recording {
	t.Helper()
	t.Parallel()

	r := &recording{t: t, folder: testkit.NewDir(t)}
	r.folder.Fill(files)
	r.options = Options{
		Roots:    []Root{{Folder: r.folder.Top, Side: Local}},
		Method:   method,
		StateDir: t.TempDir(),
		Ignore: func(path string, _ bool) bool {
			return strings.HasSuffix(path, ".tmp")
		},
		// A test of scanning ends the recorder, which makes it scan once more.
		Interval: time.Hour,
		Save:     r.save,
		Warn:     r.warn,
	}
	return r
}

// start runs Watch, and waits until it is ready.
func (r *recording) start() {
	r.t.Helper()
	ready := make(chan int, 1)
	r.options.Ready = func(_ Method, folders int) {
		ready <- folders
	}

	ctx, cancel := context.WithCancel(r.t.Context())
	r.t.Cleanup(cancel)
	ended := make(chan error, 1)
	go func() {
		ended <- Watch(ctx, r.options)
	}()

	select {
	case r.folders = <-ready:
	case err := <-ended:
		r.t.Fatalf("the recorder ended before it was ready: %v", err)
	}

	r.stop = sync.OnceFunc(func() {
		cancel()
		testkit.OK(r.t, <-ended)
	})
	r.t.Cleanup(r.stop)
}

func (r *recording) await(access string) {
	r.t.Helper()
	testkit.Eventually(r.t, access, func() bool {
		return slices.Contains(r.accesses(), access)
	})
}

// note writes in the ledger, as a sync does before it touches a file.
func (r *recording) note(side Side, path string) {
	ledger := NewLedger(r.options.StateDir)
	defer ledger.Close()
	ledger.Note(side, path)
}

func TestMethodsAreReadByName(t *testing.T) {
	for _, want := range []Method{Best, Fanotify, Inotify, Scan} {
		var got Method
		testkit.OK(t, got.UnmarshalText([]byte(want.String())))
		testkit.Equal(t, "method", got, want)
	}

	err := new(Method).UnmarshalText([]byte("mount"))
	testkit.Mentions(t, err, `"mount" is not a recorder`, "auto, fanotify, inotify, scan")
}

func TestRunningNamesTheRecordersThatRun(t *testing.T) {
	r := newRecording(t, Scan, nil)
	stateDir := r.options.StateDir
	testkit.Equal(t, "at first", Running(stateDir), "")

	r.start()
	testkit.Equal(t, "while watching", Running(stateDir), "watch (scan)")

	release, err := Announce(t.Context(), stateDir, "mount")
	testkit.OK(t, err)
	defer release()
	testkit.Equal(t, "with a mount", Running(stateDir), "watch (scan) and mount")

	r.stop()
	testkit.Equal(t, "after watching", Running(stateDir), "mount")
}

func TestASecondWatcherIsRefused(t *testing.T) {
	r := newRecording(t, Scan, nil)
	r.start()

	testkit.Mentions(t, Watch(t.Context(), r.options), "`hoard watch` is already running")
}

func TestALedgerThatCannotBeOpenedIsReportedAndRecordingGoesOn(t *testing.T) {
	r := newRecording(t, Scan, nil)
	testkit.OK(t, os.Mkdir(filepath.Join(r.options.StateDir, ledgerFile), 0o700))
	r.start()
	r.expectWarning(t, "own reads cannot be told from yours")

	r.folder.Write("a", "1")
	r.stop()
	testkit.Equal(t, "accesses", r.accesses(), []string{"write a"})
}
