package overlay

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"hoard/hoard/plan"
	"hoard/internal/tree"
)

// latelyUsed is how long a file that was used through the mount goes after all others. A plan knows of such a use only
// some minutes later.
const latelyUsed = 10 * time.Minute

// Overflow returns the local files if they, with the prefetches, take more than the quota.
func (c *Cache) Overflow(prefetchedBytes int64) []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	if excess, hasOversize := c.excess(prefetchedBytes); excess <= 0 && !hasOversize {
		return nil
	}
	return slices.Collect(maps.Keys(c.files))
}

// ChooseVictims takes from a plan's order until the hoard would be within its quota. It passes over what is in use, and
// takes what has just been used last. stillOver says that too little can go for now.
//
// A file larger than the quota can never fit. It goes as soon as it can, and pushes nothing else out.
func (c *Cache) ChooseVictims(order []plan.Eviction, prefetchedBytes int64, now time.Time) (victims []string, stillOver bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	uses := c.usesOf(order, now)
	slices.SortStableFunc(uses, func(a, b evictionUse) int { return a.usedAt.Compare(b.usedAt) })

	excess, _ := c.excess(prefetchedBytes)
	isTaken := tree.Set{}
	for _, use := range uses {
		if use.mustStay {
			stillOver = stillOver || use.isOversize
		}
		if use.mustStay || !use.isOversize && (excess <= 0 || use.size == 0) {
			continue
		}
		paths := use.Paths
		if len(use.After) > 0 && !isTaken[use.After[len(use.After)-1]] {
			paths = slices.Concat(use.After, paths)
		}
		for _, path := range paths {
			if file := c.files[path]; file != nil && !isTaken[path] {
				isTaken[path] = true
				victims = append(victims, path)
				if file.size <= c.quota {
					excess -= file.size
				}
			}
		}
	}
	return victims, stillOver || excess > 0
}

// evictionUse is what the mount adds to an Eviction.
type evictionUse struct {
	plan.Eviction
	size       int64
	isOversize bool
	mustStay   bool
	usedAt     time.Time // zero unless that was lately
}

// usesOf describes each eviction. One that needs a repository to go is as much in use as that. The caller holds mu.
func (c *Cache) usesOf(order []plan.Eviction, now time.Time) []evictionUse {
	uses := make([]evictionUse, len(order))
	byPath := map[string]*evictionUse{}
	for i, eviction := range order {
		use := &uses[i]
		*use = evictionUse{Eviction: eviction, mustStay: eviction.IsFirm}
		for _, path := range eviction.Paths {
			file := cmp.Or(c.files[path], &CachedFile{})
			byPath[path] = use
			use.size += file.size
			use.mustStay = use.mustStay || file.isUnsent || file.opens > 0 || now.Before(file.retryAt)
			if now.Sub(file.usedAt) < latelyUsed && file.usedAt.After(use.usedAt) {
				use.usedAt = file.usedAt
			}
		}
		use.isOversize = len(eviction.Paths) == 1 && use.size > c.quota
	}
	for i := range uses {
		use := &uses[i]
		if len(use.After) == 0 {
			continue
		}
		// A repository is one unit, so any of its files speaks for it.
		for _, path := range []string{use.After[0], use.After[len(use.After)-1]} {
			repository := cmp.Or(byPath[path], &evictionUse{})
			use.mustStay = use.mustStay || repository.mustStay
			if repository.usedAt.After(use.usedAt) {
				use.usedAt = repository.usedAt
			}
		}
	}
	return uses
}

// excess returns by how much the quota is exceeded, leaving out any file that is larger than all of it.
// The caller holds mu.
func (c *Cache) excess(prefetchedBytes int64) (bytes int64, hasOversize bool) {
	total := prefetchedBytes
	for _, file := range c.files {
		if file.size > c.quota {
			hasOversize = true
		} else {
			total += file.size
		}
	}
	return total - c.quota, hasOversize
}
