package overlay

import (
	"testing"
	"time"

	"hoard/hoard/plan"
	"hoard/internal/testkit"
	"hoard/sync/state"
)

var noon = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)

type sizes map[string]int64

// cacheOf returns a cache with a quota of 2,000 bytes.
func cacheOf(files sizes) *Cache {
	c := NewCache()
	c.Load(files.entries(), 2000)
	return c
}

func (files sizes) entries() (entries []state.Entry) {
	for path, size := range files {
		entries = append(entries, state.Entry{Path: path, LocalSize: size, IsLocal: true, Presence: state.Hoarded})
	}
	return entries
}

// inOrder is the order of a plan in which each file stands alone.
func inOrder(paths ...string) (order []plan.Eviction) {
	for _, path := range paths {
		order = append(order, plan.Eviction{Paths: []string{path}})
	}
	return order
}

func victimsAt(c *Cache, order []plan.Eviction, now time.Time) []string {
	victims, _ := c.ChooseVictims(order, 0, now)
	return victims
}

// checkoutOrder has a tracked file leave first, and its repository last.
var checkoutOrder = []plan.Eviction{
	{Paths: []string{"code/main.c"}, After: []string{"code/.git/HEAD", "code/.git/index"}},
	{Paths: []string{"other"}},
	{Paths: []string{"code/.git/HEAD", "code/.git/index"}},
}

var checkoutSizes = sizes{"code/main.c": 1000, "code/.git/HEAD": 10, "code/.git/index": 10, "other": 1000}

func TestWhichFilesAreEvicted(t *testing.T) {
	cases := []struct {
		name       string
		files      sizes
		order      []plan.Eviction
		prefetched int64
		victims    []string
		stillOver  bool
	}{
		{name: "none at the quota", files: sizes{"a": 1000, "b": 1000}, order: inOrder("a", "b")},
		{
			name:  "the first in the plan's order, and no more than needed",
			files: sizes{"a": 1000, "b": 1000, "c": 1000}, order: inOrder("b", "c", "a"), victims: []string{"b"},
		},
		{
			name:  "one to make room for prefetches",
			files: sizes{"a": 1000, "b": 1000}, order: inOrder("a", "b"), prefetched: 1, victims: []string{"a"},
		},
		{
			name:  "only the one that is larger than the quota",
			files: sizes{"huge": 5000, "a": 2000}, order: inOrder("a", "huge"), victims: []string{"huge"},
		},
		{
			name:  "a tracked file only after its repository",
			files: checkoutSizes, order: checkoutOrder, victims: []string{"code/.git/HEAD", "code/.git/index", "code/main.c"},
		},
		{
			name:  "none that the plan holds firmly, or does not know",
			files: sizes{"pinned": 1500, "new": 1500}, order: []plan.Eviction{{Paths: []string{"pinned"}, IsFirm: true}},
			stillOver: true,
		},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			victims, stillOver := cacheOf(c.files).ChooseVictims(c.order, c.prefetched, noon)
			testkit.Equal(t, "victims", victims, c.victims)
			testkit.Equal(t, "still over", stillOver, c.stillOver)
		})
	}
}

func TestATrackedFileStaysWhileItsRepositoryIsOpen(t *testing.T) {
	c := cacheOf(checkoutSizes)
	c.Opened("code/.git/index", false)
	testkit.Equal(t, "victims", victimsAt(c, checkoutOrder, noon), []string{"other"})
}

func TestAnOpenFileStaysAcrossARenameUntilItIsClosed(t *testing.T) {
	c := cacheOf(sizes{"old/huge": 5000})
	file := c.Opened("old/huge", true)
	c.Renamed("old", "new", true)
	testkit.Equal(t, "while open", victimsAt(c, inOrder("new/huge"), noon), nil)

	c.Closed(file)
	testkit.Equal(t, "once closed", victimsAt(c, inOrder("new/huge"), noon), []string{"new/huge"})
}

func TestAWrittenFileStaysUntilItHasBeenSent(t *testing.T) {
	c := cacheOf(nil)
	c.ClosedAfterWrite(c.Opened("huge", true), 5000)
	testkit.Equal(t, "while unsent", victimsAt(c, inOrder("huge"), noon), nil)

	c.Load(sizes{"huge": 5000}.entries(), 2000)
	testkit.Equal(t, "once sent", victimsAt(c, inOrder("huge"), noon), []string{"huge"})
}

func TestAFileThatFailedToGoIsPassedOverForAWhile(t *testing.T) {
	c := cacheOf(sizes{"stuck": 1500, "other": 1500})
	retryAt := noon.Add(time.Second)
	c.EvictionFailed("stuck", retryAt)

	testkit.Equal(t, "at once", victimsAt(c, inOrder("stuck", "other"), noon), []string{"other"})
	testkit.Equal(t, "later", victimsAt(c, inOrder("stuck", "other"), retryAt), []string{"stuck"})
}

func TestAFileThatHasJustBeenUsedGoesLastForAWhile(t *testing.T) {
	c := cacheOf(sizes{"used": 1000, "searched": 1000, "planned": 1000})
	c.Closed(c.Opened("used", true))
	c.Closed(c.Opened("searched", false))
	order := inOrder("used", "searched", "planned")

	testkit.Equal(t, "at once", victimsAt(c, order, time.Now()), []string{"searched"})
	testkit.Equal(t, "later", victimsAt(c, order, time.Now().Add(latelyUsed)), []string{"used"})
}
