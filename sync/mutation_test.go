package sync

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"hoard/internal/testkit"
)

// mutation takes one safety check out of the source.
type mutation struct {
	check       string
	file        string
	code        string
	replacement string
}

var mutations = []mutation{
	{
		check:       "the look at the remote before an upload",
		file:        "apply/transfer/send.go",
		code:        "s.ConfirmReplaceable(ctx, up)",
		replacement: "error(nil)",
	},
	{
		check:       "the content check before an eviction",
		file:        "apply/evict.go",
		code:        "e.confirmOnRemote(ctx, it)",
		replacement: "nil",
	},
	{
		check:       "the intent to evict",
		file:        "apply/evict.go",
		code:        "e.Baseline.Save(intents...)",
		replacement: "nil",
	},
	{
		check:       "the flush of names before they are recorded",
		file:        "apply/transfer/fetch.go",
		code:        "f.Local.FlushNames(paths)",
		replacement: "error(nil)",
	},
	{
		check:       "the reading of a local file before it is replaced",
		file:        "apply/transfer/fetch.go",
		code:        "f.Verifier.ConfirmLocal(it)",
		replacement: "*it.Local, error(nil)",
	},
	{
		check:       "the size check of a download",
		file:        "apply/transfer/download.go",
		code:        "staged.Size() != read.Size",
		replacement: "false",
	},
	{
		check:       "the look at the remote before a delete",
		file:        "apply/delete.go",
		code:        "d.Verifier.ConfirmRemote(ctx, it.Remote.RemoteName(), it.RemoteVersion(), it.Record.Sum)",
		replacement: "0, error(nil)",
	},
	{
		check:       "the setting aside of a unit that both sides changed",
		file:        "plan/units.go",
		code:        "Step{Op: state.SetAside, Path: u.Name, Unit: u, Set: changes.conflictSet(u)}",
		replacement: "changes.plan.Steps...",
	},
}

// TestModelCatchesARemovedCheck shows that the model test can fail: it builds the engine without
// each of several safety checks in turn, and demands a broken promise.
func TestModelCatchesARemovedCheck(t *testing.T) {
	testkit.Slow(t)
	compiler := testkit.Need(t, "go")
	for _, m := range mutations {
		t.Run(m.check, func(t *testing.T) {
			t.Parallel()
			command := exec.CommandContext(t.Context(), compiler, "test", "-vet=off", "-overlay", m.overlay(t),
				"-run", "^TestModel$", ".", "-model.runs=5000")
			// The command should fail, and its output must say that the cause was a broken promise.
			output, err := command.CombinedOutput()
			_, verdict, caught := strings.Cut(string(output), "-model.runs=1): promise")
			if !caught {
				const shown = 2000 // bytes
				t.Fatalf("the model found no broken promise (%v):\n%s", err, output[max(len(output)-shown, 0):])
			}
			firstLine, _, _ := strings.Cut(verdict, "\n")
			t.Logf("promise%s", firstLine)
		})
	}
}

// overlay returns a file that has the go command build with the mutated source.
func (m mutation) overlay(t *testing.T) string {
	t.Helper()
	original, err := filepath.Abs(m.file)
	testkit.OK(t, err)
	source, err := os.ReadFile(original)
	testkit.OK(t, err)
	testkit.Equal(t, "places where the check stands", strings.Count(string(source), m.code), 1)

	dir := testkit.NewDir(t)
	dir.Write("mutant.go", strings.Replace(string(source), m.code, m.replacement, 1))
	overlay, err := json.Marshal(map[string]map[string]string{"Replace": {original: dir.Path("mutant.go")}})
	testkit.OK(t, err)
	dir.Write("overlay.json", string(overlay))
	return dir.Path("overlay.json")
}
