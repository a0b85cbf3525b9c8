package mount

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"hoard/internal/testkit"
	"hoard/internal/testkit/quirky"
	"hoard/sync/apply"
	"hoard/sync/state"
)

func fileOfSize(size int64) state.RemoteFile {
	return state.RemoteFile{Version: state.Version{Size: size}}
}

func TestTheLastBytesOfADownloadWaitForItsChecksum(t *testing.T) {
	cases := []struct {
		name     string
		received int64
		verified *apply.Demand
		readEnd  int64
		answered bool
	}{
		{name: "bytes that have come", received: 50, readEnd: 40, answered: true},
		{name: "bytes that have not", received: 50, readEnd: 60},
		{name: "the last bytes, unchecked", received: 100, readEnd: 100},
		{name: "the last bytes, checked", received: 100, verified: &apply.Demand{}, readEnd: 100, answered: true},
	}
	for _, c := range cases {
		dl := download{file: fileOfSize(100), received: c.received, verified: c.verified}
		testkit.Equal(t, c.name, dl.hasBytesUpTo(c.readEnd), c.answered)
	}
}

func TestWhichPrefetchesMakeWayForAnother(t *testing.T) {
	stale := &download{path: "stale", file: fileOfSize(30), chance: 0.9, predictedAt: noon.Add(-time.Minute)}
	current := &download{path: "current", file: fileOfSize(30), chance: 0.2, predictedAt: noon}
	room := prefetchRoom{budget: 100, staleBefore: noon}

	cases := []struct {
		name      string
		size      int64
		chance    float64
		displaced []string
		fits      bool
	}{
		{name: "none while there is room", size: 40, chance: 0.1, fits: true},
		{name: "one that is no longer expected", size: 70, chance: 0.1, displaced: []string{"stale"}, fits: true},
		{name: "none if that is not enough", size: 90, chance: 0.4},
		{name: "a less likely one", size: 90, chance: 0.5, displaced: []string{"stale", "current"}, fits: true},
	}
	for _, c := range cases {
		wanted := candidate{file: fileOfSize(c.size), chance: c.chance}
		displaced, fits := room.makeWay([]*download{stale, current}, wanted)

		var paths []string
		for _, dl := range displaced {
			paths = append(paths, dl.path)
		}
		testkit.Equal(t, c.name, paths, c.displaced)
		testkit.Equal(t, c.name+" fits", fits, c.fits)
	}
}

// assemble returns the parts of a mount, online. It has no kernel and no background work, so that the
// test decides what happens when.
func (r *rig) assemble() *mount {
	r.t.Helper()
	lifetime, stop := context.WithCancel(r.t.Context())
	live, err := r.hoard.GoLive(lifetime, r.point.Top)
	testkit.OK(r.t, err)

	m := newMount(lifetime, r.hoard, live, Options{Warn: r.warn})
	r.t.Cleanup(func() {
		stop()
		testkit.OK(r.t, m.finish())
		m.connection.close()
		live.Close()
	})
	testkit.OK(r.t, m.reloader.reload(lifetime))
	m.connection.dial(lifetime)
	return m
}

// withPrefetch returns a mount in which the file "a", of seven bytes, has been prefetched.
func withPrefetch(t *testing.T) (*rig, *mount) {
	t.Helper()
	r := newRig(t, "1MB", testkit.Files{"a": "content"})
	m := r.assemble()

	entry, _ := m.overlay.remote.find("a")
	wanted := candidate{path: "a", file: entry.file}
	if !m.downloads.prefetch(m.connection.current(), wanted, prefetchRoom{budget: 100}) {
		t.Fatal("the prefetch was refused")
	}
	testkit.Eventually(t, "the transfer", func() bool {
		return m.downloads.prefetchTransfers() == 0
	})
	return r, m
}

func TestAPrefetchIsHoardedOnlyWhenItIsOpenedAndFollowsARename(t *testing.T) {
	r, m := withPrefetch(t)
	testkit.OK(t, m.editor.rename("a", "b", true))
	r.local.Expect(testkit.Files{})

	entry, _ := m.overlay.remote.find("b")
	dl, from, err := m.downloads.acquire(t.Context(), "b", entry.file)
	testkit.OK(t, err)
	defer m.downloads.release(dl)
	testkit.Equal(t, "source", from, prefetchedDownload)

	testkit.OK(t, m.downloads.awaitEnd(t.Context(), dl))
	r.local.Expect(testkit.Files{"b": "content"})
}

func TestAPrefetchThatIsNotOpenedExpiresAndLeavesNothing(t *testing.T) {
	r, m := withPrefetch(t)
	m.downloads.expirePrefetches(time.Now())
	testkit.Equal(t, "bytes held while it is new", m.downloads.prefetchedBytes(), 7)

	m.downloads.expirePrefetches(time.Now().Add(2 * prefetchLife))
	testkit.Equal(t, "bytes wasted", m.downloads.score.stats().WastedBytes, 7)
	testkit.DirAt(t, r.local.Path(".hoard/staging")).Expect(testkit.Files{})
}

func TestPrefetchesAreHoardedWhenTheRemoteIsLost(t *testing.T) {
	r, m := withPrefetch(t)
	m.connection.markLost(m.connection.current())

	r.awaitHoarded("a")
	testkit.Equal(t, "content", r.local.Read("a"), "content")
}

func TestAFileThatIsFetchedAgainIsReadWhileItIsLookedUp(t *testing.T) {
	r := newRig(t, "1kB", testkit.Files{"large": filler("large", 2000)})
	r.sync()
	var reads atomic.Int64
	var isArmed atomic.Bool
	r.hoard.Settings.Remote = quirky.Spec(r.remote.Top, &quirky.Quirks{
		BeforeOpen: func(name string) error {
			if name == "large" && isArmed.Load() {
				reads.Add(1)
			}
			return nil
		},
		BeforeStat: func(name string) {
			if name == "large" && isArmed.Load() {
				testkit.EventuallyInHook(t, "a read beside the look-up", func() bool { return reads.Load() > 0 })
			}
		},
	})
	m := r.assemble()
	r.fetch(m, "large")
	m.evictor.evictOnce(t.Context())
	r.local.Expect(testkit.Files{})

	isArmed.Store(true)
	r.fetch(m, "large")
	r.local.Expect(r.remote.Files())
	testkit.Equal(t, "reads", reads.Load(), 1)
}

func TestAnEditStartsFromTheRemotesVersionAndNotFromAPrefetch(t *testing.T) {
	r, m := withPrefetch(t)
	r.remote.Write("a", "content, and more")

	r.fetch(m, "a")
	r.local.Expect(testkit.Files{"a": "content, and more"})
}

func TestAModeAndDateThatAreSetDuringADownloadOutlastIt(t *testing.T) {
	r, m := withPrefetch(t)
	entry, _ := m.overlay.remote.find("a")
	date := time.Date(2010, 1, 2, 3, 4, 5, 0, time.UTC)
	for _, set := range []state.Attributes{{Mode: 0o600}, {ModTime: date.UnixNano()}} {
		_, err := m.editor.setUnhoardedAttributes(t.Context(), "a", set)
		testkit.OK(t, err)
	}

	dl, _, err := m.downloads.acquire(t.Context(), "a", entry.file)
	testkit.OK(t, err)
	defer m.downloads.release(dl)
	testkit.OK(t, m.downloads.awaitEnd(t.Context(), dl))
	r.sync()
	for _, side := range []testkit.Dir{r.local, r.remote} {
		testkit.Equal(t, "the mode", side.Stat("a").Mode(), 0o600)
		testkit.Equal(t, "the date", side.Stat("a").ModTime().UTC(), date)
	}
}
