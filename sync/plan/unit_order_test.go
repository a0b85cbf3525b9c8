package plan

import (
	"testing"

	"hoard/internal/testkit"
	"hoard/sync/state"
)

func TestAnObjectGoesAfterItsReferenceEvenIfItsFolderIsBeingMade(t *testing.T) {
	const object, reference = "p/.git/objects/32/6b1f", "p/.git/refs/remotes/origin/topic"
	steps := OrderUnitSteps(&state.Unit{Name: "p/.git", IsFolder: true}, []Step{
		{Op: state.MakeRemoteFolder, Path: "p/.git/objects/32"},
		{Op: state.DeleteLocal, Path: object, Item: &state.Item{}},
		{Op: state.DeleteLocal, Path: reference, Item: &state.Item{}},
	})

	var deleted []string
	for _, step := range steps.Files() {
		deleted = append(deleted, step.Path)
	}
	testkit.Equal(t, "the order of the deletes", deleted, []string{reference, object})
}
