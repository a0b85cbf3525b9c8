package mount

import (
	"context"
	"maps"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"hoard/hoard"
	"hoard/hoard/session"
	"hoard/hoard/setup"
	"hoard/hoard/site"
	"hoard/internal/access"
	"hoard/internal/testkit"
	"hoard/profiles"
)

// testTick makes the mount's background work quick.
const testTick = 50 * time.Millisecond

// rig is a real hoard of a folder remote, which a test can mount. Nothing is hoarded at first.
type rig struct {
	t     *testing.T
	hoard *hoard.Hoard

	local  testkit.Dir
	remote testkit.Dir
	point  testkit.Dir

	// tick paces the next mount.
	tick time.Duration
	// unmount ends the mount that is running, and waits for it.
	unmount func()

	mu       sync.Mutex
	warnings []string
}

func newRig(t *testing.T, quota string, files testkit.Files) *rig {
	t.Helper()
	t.Parallel()

	r := &rig{
		t:      t,
		local:  testkit.NewDir(t),
		remote: testkit.NewDir(t),
		point:  testkit.NewDir(t),
		tick:   testTick,
	}
	r.remote.Fill(files)

	var limit profiles.Quota
	testkit.OK(t, limit.UnmarshalText([]byte(quota)))
	options := setup.InitOptions{Remote: r.remote.Top, Folder: r.local.Top, Quota: limit}
	h, _, err := setup.Init(t.Context(), site.HomeAt(t.TempDir()), options)
	testkit.OK(t, err)
	t.Cleanup(func() {
		testkit.OK(t, h.Close())
	})

	r.hoard = hoard.New(h)
	return r
}

func needFUSE(t *testing.T) {
	t.Helper()
	testkit.Need(t, "fusermount3")
	device, err := os.OpenFile("/dev/fuse", os.O_RDWR, 0)
	if err != nil {
		testkit.Lacking(t, "a usable /dev/fuse")
	}
	testkit.OK(t, device.Close())
}

// mount mounts the hoard until the test ends.
func (r *rig) mount() {
	r.t.Helper()
	needFUSE(r.t)

	r.unmount = r.start("the mount", func(ctx context.Context, ready func()) error {
		// Whether a folder counts as a slow remote would depend on how busy the machine is.
		return Run(ctx, r.hoard, r.point.Top, Options{Ready: ready, Warn: r.warn, Tick: r.tick, NoPrefetch: true})
	})
}

// start runs something in the background until the test ends or stop is called, and waits until it is ready.
func (r *rig) start(what string, run func(ctx context.Context, ready func()) error) (stop func()) {
	r.t.Helper()
	ctx, cancel := context.WithCancel(r.t.Context())
	r.t.Cleanup(cancel)
	ready := make(chan struct{})
	ended := make(chan error, 1)
	go func() {
		ended <- run(ctx, func() { close(ready) })
	}()

	select {
	case <-ready:
	case err := <-ended:
		r.t.Fatalf("%s ended before it was ready: %v", what, err)
	}

	stop = sync.OnceFunc(func() {
		cancel()
		testkit.OK(r.t, <-ended)
	})
	r.t.Cleanup(stop)
	return stop
}

// mountOnline mounts, and waits until the remote has been reached. An open itself waits only a moment
// for that, which may be too little on a busy machine.
func (r *rig) mountOnline() {
	r.t.Helper()
	r.mount()
	testkit.Eventually(r.t, "the mount to go online", func() bool {
		status, _, err := r.hoard.Status(r.t.Context())
		testkit.OK(r.t, err)
		return status.Prefetch != nil && status.Prefetch.Online
	})
}

// mountSettled mounts, and waits out the first reconcile. The mount then hears of no change on the remote by itself.
func (r *rig) mountSettled() {
	r.t.Helper()
	began := time.Now()
	r.mountOnline()
	testkit.Eventually(r.t, "the first reconcile", func() bool {
		status, _, err := r.hoard.Status(r.t.Context())
		testkit.OK(r.t, err)
		return status.LastReconcile.After(began)
	})
}

// takeRemoteAway moves the remote's folder, as unplugging a drive does, until the result is called.
func (r *rig) takeRemoteAway() (bringBack func()) {
	r.t.Helper()
	away := r.remote.Top + ".away"
	testkit.OK(r.t, os.Rename(r.remote.Top, away))
	return func() {
		testkit.OK(r.t, os.Rename(away, r.remote.Top))
	}
}

func (r *rig) get(paths ...string) {
	r.t.Helper()
	_, err := r.hoard.Get(r.t.Context(), session.Options{}, paths)
	testkit.OK(r.t, err)
}

func (r *rig) evict(paths ...string) {
	r.t.Helper()
	_, err := r.hoard.Evict(r.t.Context(), session.Options{}, paths)
	testkit.OK(r.t, err)
}

// read reads a file through the mount, and fails the test if it cannot.
func (r *rig) read(path string) string {
	r.t.Helper()
	content, err := os.ReadFile(r.point.Path(path))
	testkit.OK(r.t, err)
	return string(content)
}

// open opens a file until the test ends, unless the test closes it sooner.
func (r *rig) open(folder testkit.Dir, path string, flags int) *os.File {
	r.t.Helper()
	file, err := os.OpenFile(folder.Path(path), flags, 0o644)
	testkit.OK(r.t, err)
	r.t.Cleanup(func() {
		_ = file.Close() // It may be closed already.
	})
	return file
}

func (r *rig) names(folder string) []string {
	r.t.Helper()
	entries, err := os.ReadDir(r.point.Path(folder))
	testkit.OK(r.t, err)

	var names []string
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func (r *rig) awaitHoarded(path string) {
	r.t.Helper()
	testkit.Eventually(r.t, path+" to be hoarded", func() bool {
		return r.local.Has(path)
	})
}

func (r *rig) awaitRemote(want testkit.Files) {
	r.t.Helper()
	defer r.remote.Expect(want) // If the wait fails, this shows what differs.
	testkit.Eventually(r.t, "the remote to catch up", func() bool {
		return maps.Equal(r.remote.Files(), want)
	})
}

// accesses returns the history, less its closes, as "op path [to]".
func (r *rig) accesses() []string {
	r.t.Helper()
	var accesses []string
	testkit.OK(r.t, r.hoard.History.Events(func(events []access.Event) error {
		for _, event := range events {
			if event.Op != access.Close {
				accesses = append(accesses, strings.TrimSpace(event.Op.String()+" "+event.Path+" "+event.To))
			}
		}
		return nil
	}))
	return accesses
}

func (r *rig) warn(message string) {
	r.mu.Lock()
	defer r.mu.Unlock()

	r.warnings = append(r.warnings, message)
}

// warned returns the warnings so far that have the given words.
func (r *rig) warned(words string) []string {
	r.mu.Lock()
	defer r.mu.Unlock()

	return slices.DeleteFunc(slices.Clone(r.warnings), func(warning string) bool {
		return !strings.Contains(warning, words)
	})
}

func (r *rig) awaitWarning(words string) {
	r.t.Helper()
	testkit.Eventually(r.t, "a warning that says "+words, func() bool {
		return len(r.warned(words)) > 0
	})
}

// filler returns so many bytes of content that begins with a name.
func filler(name string, size int) string {
	return strings.Repeat(name+" ", size)[:size]
}
