package trash

import (
	"fmt"
	"testing"
	"time"

	"hoard/internal/testkit"
)

func TestTheOldestGoFirstButNoneWithinADay(t *testing.T) {
	now := time.Unix(1e9, 0)
	var entries []Entry
	for i, hours := range []int{1, 2, 30, 40, 24 * 31} {
		entries = append(entries, Entry{Path: fmt.Sprint(i), Size: 10, Trashed: now.Add(-time.Duration(hours) * time.Hour)})
	}
	for limit, want := range map[int64]int{5: 3, 30: 2, 1000: 1} {
		testkit.Equal(t, "expired", fmt.Sprint(Expired(entries, now, 30*24*time.Hour, limit)), fmt.Sprint(entries[len(entries)-want:]))
	}
}
