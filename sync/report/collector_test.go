package report

import (
	"io/fs"
	"testing"

	"hoard/internal/testkit"
	"hoard/internal/tree"
	"hoard/sync/state"
)

func TestOnlyAChangedPathIsTriedAgainAndNotForEver(t *testing.T) {
	var c Collector
	c.Fail("refused", fs.ErrPermission)
	for range maxRetries {
		c.Fail("busy", state.ErrChanged)
		testkit.Equal(t, "paths to try again", c.ForgetFailures(state.ErrChanged), tree.Set{"busy": true})
	}
	c.Fail("busy", state.ErrChanged)
	testkit.Equal(t, "there is more to try", c.AnyChanged(), false)
	testkit.Equal(t, "problems", len(c.Report().Problems), 2)
}

func TestAFailedMoveLeavesBothEndsInDoubtAndItsFolderUnrenamed(t *testing.T) {
	var c Collector
	c.Add(state.Action{Op: state.MoveLocal, Path: "whole/a", To: "moved/a"})
	c.FailStep(state.Action{Op: state.MoveLocal, Path: "part/a", To: "half/a"}, fs.ErrPermission)
	c.AddRenamedFolders([]state.Rename{{From: "whole", To: "moved"}, {From: "part", To: "half"}})

	testkit.Equal(t, "paths in doubt", c.FailedPaths(), tree.Set{"part/a": true, "half/a": true})
	testkit.Equal(t, "renames", c.Report().Renames, []state.Rename{{From: "whole/a", To: "moved/a"}, {From: "whole", To: "moved"}})
}
