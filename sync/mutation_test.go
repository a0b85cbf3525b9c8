package sync

import (
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"hoard/internal/testkit"
)

// TestModelCatchesARemovedCheck shows that the model test can fail: it builds the engine without
// each of several safety checks in turn, and demands a broken promise.
func TestModelCatchesARemovedCheck(t *testing.T) {
	compiler := testkit.Need(t, "go")
	for _, c := range []struct{ check, file, code, without string }{
		{"the look at the remote before an upload", "send.go", "e.confirmReplaceable(ctx, it, name)", "error(nil)"},
		{"the content check before an eviction", "evict.go", "e.confirmHeld(ctx, it)", "nil"},
		{"the intent to evict", "evict.go", "	if err := e.save(records...); err != nil {\n		return err\n	}\n	outcomes", "	outcomes"},
		{"the flush of names before they are recorded", "fetch.go", "e.Local.FlushNames(paths)", "error(nil)"},
		{"the reading of a local file before it is replaced", "fetch.go", "e.confirmLocal(it)", "*it.local, error(nil)"},
		{"the size check of a download", "download.go", "staged.Size() != download.File.Size", "false"},
		{"the look at the remote before a delete", "execute.go", "e.confirmRemote(ctx, it.remote.name(), it.remote.Version, it.record.Sum)", "error(nil)"},
	} {
		t.Run(c.check, func(t *testing.T) {
			t.Parallel()
			original, pathErr := filepath.Abs(c.file)
			source, err := os.ReadFile(original)
			testkit.OK(t, errors.Join(pathErr, err))
			testkit.Equal(t, "places where the check stands", strings.Count(string(source), c.code), 1)
			dir := testkit.NewDir(t)
			dir.Write("mutant.go", strings.Replace(string(source), c.code, c.without, 1))
			overlay, err := json.Marshal(map[string]map[string]string{"Replace": {original: dir.Path("mutant.go")}})
			testkit.OK(t, err)
			dir.Write("overlay.json", string(overlay))
			output, _ := exec.CommandContext(t.Context(), compiler, "test", "-vet=off", "-overlay", dir.Path("overlay.json"), "-run", "^TestModel$", ".", "-model.runs=5000").CombinedOutput()
			_, verdict, caught := strings.Cut(string(output), "-model.runs=1): promise")
			if !caught {
				t.Fatalf("the model found no broken promise:\n%.2000s", output[max(len(output)-2000, 0):])
			}
			t.Logf("promise%s", strings.SplitN(verdict, "\n", 2)[0])
		})
	}
}
