package formats

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"hoard/internal/access"
)

func TestEventsComeOutInOrderHoweverManyRunsTheyFill(t *testing.T) {
	// There are few distinct times, so equal ones lie in every run. The size shows each event's place in the file.
	random := rand.New(rand.NewPCG(1, 1))
	events := make([]access.Event, 2*eventsPerRun+100)
	for i := range events {
		events[i] = access.Event{
			Time: int64(random.IntN(1000)) * int64(time.Minute),
			Op:   []access.Op{access.Open, access.Write, access.Miss}[random.IntN(3)],
			Path: strconv.Itoa(random.IntN(500)),
			Size: int64(i),
			PID:  int32(random.IntN(100) - 1),
			User: "me",
		}
	}
	result := Collect("a test", events, Options{})

	access.Sort(events)
	if !slices.Equal(result.Events(), events) {
		t.Error("the events are not those that a stable sort gives")
	}
	misses := slices.DeleteFunc(events, func(event access.Event) bool { return event.Op != access.Miss })
	if !slices.Equal(result.Misses(), misses) {
		t.Error("the misses are not those among the events")
	}
}
