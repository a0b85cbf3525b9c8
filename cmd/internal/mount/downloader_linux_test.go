package mount

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"hoard/cmd/internal/mount/fetch"
	"hoard/internal/testkit"
	"hoard/internal/testkit/quirky"
	"hoard/sync/state"
)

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
		live.Close()
	})
	testkit.OK(r.t, m.reloader.reload(lifetime))
	m.connection.Dial(lifetime)
	return m
}

// withPrefetch returns a mount in which the file "a", of seven bytes, has been prefetched.
func withPrefetch(t *testing.T) (*rig, *mount) {
	t.Helper()
	r := newRig(t, "1MB", testkit.Files{"a": "content"})
	m := r.assemble()

	entry, _ := m.overlay.Remote.Find("a")
	wanted := fetch.Candidate{Path: "a", File: entry.File}
	if !m.downloads.Prefetch(m.connection.Current(), wanted, fetch.PrefetchRoom{Budget: 100}) {
		t.Fatal("the prefetch was refused")
	}
	testkit.Eventually(t, "the transfer", func() bool {
		return m.downloads.PrefetchTransfers() == 0
	})
	return r, m
}

func TestAPrefetchIsHoardedOnlyWhenItIsOpenedAndFollowsARename(t *testing.T) {
	r, m := withPrefetch(t)
	testkit.OK(t, m.editor.rename("a", "b", true))
	r.local.Expect(testkit.Files{})

	entry, _ := m.overlay.Remote.Find("b")
	dl, from, err := m.downloads.Acquire(t.Context(), "b", entry.File)
	testkit.OK(t, err)
	defer m.downloads.Release(dl)
	testkit.Equal(t, "source", from, fetch.PrefetchedDownload)

	testkit.OK(t, m.downloads.AwaitEnd(t.Context(), dl))
	r.local.Expect(testkit.Files{"b": "content"})
}

func TestAPrefetchThatIsNotOpenedExpiresAndLeavesNothing(t *testing.T) {
	r, m := withPrefetch(t)
	m.downloads.ExpirePrefetches(time.Now())
	testkit.Equal(t, "bytes held while it is new", m.downloads.PrefetchedBytes(), 7)

	m.downloads.ExpirePrefetches(time.Now().Add(2 * fetch.PrefetchLife))
	testkit.Equal(t, "bytes wasted", m.downloads.Score.Stats().WastedBytes, 7)
	testkit.DirAt(t, r.local.Path(".hoard/staging")).Expect(testkit.Files{})
}

func TestPrefetchesAreHoardedWhenTheRemoteIsLost(t *testing.T) {
	r, m := withPrefetch(t)
	m.connection.MarkLost(m.connection.Current())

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
	entry, _ := m.overlay.Remote.Find("a")
	date := time.Date(2010, 1, 2, 3, 4, 5, 0, time.UTC)
	for _, set := range []state.Attributes{{Mode: 0o600}, {ModTime: date.UnixNano()}} {
		_, err := m.editor.setUnhoardedAttributes(t.Context(), "a", set)
		testkit.OK(t, err)
	}

	dl, _, err := m.downloads.Acquire(t.Context(), "a", entry.File)
	testkit.OK(t, err)
	defer m.downloads.Release(dl)
	testkit.OK(t, m.downloads.AwaitEnd(t.Context(), dl))
	r.sync()
	for _, side := range []testkit.Dir{r.local, r.remote} {
		testkit.Equal(t, "the mode", side.Stat("a").Mode(), 0o600)
		testkit.Equal(t, "the date", side.Stat("a").ModTime().UTC(), date)
	}
}
