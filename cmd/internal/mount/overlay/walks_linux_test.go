package overlay

import (
	"testing"
	"time"

	"hoard/internal/testkit"
)

func TestAWalkEndsAfterAPauseButNotDuringARead(t *testing.T) {
	const process = 1
	all := NewWalks(nil, nil)
	pause := func() {
		all.byProcess[process].lastActive = time.Now().Add(-2 * walkPause)
		all.Expire()
	}
	all.Begin(process)
	all.NoteMade("new")

	endRead := all.BeginRead(process)
	pause()
	testkit.Equal(t, "walks and names during the read", []int{len(all.byProcess), len(all.madeAt)}, []int{1, 1})

	endRead()
	pause()
	testkit.Equal(t, "walks and names after it", []int{len(all.byProcess), len(all.madeAt)}, []int{0, 0})
}
