package trash

import (
	"testing"
	"time"

	"hoard/internal/testkit"
)

func TestTheOldestGoFirstButNoneWithinADay(t *testing.T) {
	const life = 30 * 24 * time.Hour
	now := time.Unix(1e9, 0)
	var entries []Entry
	for _, hours := range []int{1, 2, 30, 40, 31 * 24} {
		age := time.Duration(hours) * time.Hour
		entries = append(entries, Entry{Path: age.String(), Size: 10, Trashed: now.Add(-age)})
	}

	cases := []struct {
		name  string
		limit int64
		want  []Entry
	}{
		{name: "with room for all, only what is too old goes", limit: 1000, want: entries[4:]},
		{name: "with room for three, the newest three stay", limit: 30, want: entries[3:]},
		{name: "with room for none, the last day still stays", limit: 5, want: entries[2:]},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			testkit.Equal(t, "expired", Expired(entries, now, life, c.limit), c.want)
		})
	}
}
