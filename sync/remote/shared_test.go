package remote_test

import (
	"testing"

	"hoard/internal/testkit"
	"hoard/internal/testkit/quirky"
	"hoard/sync/remote"
	"hoard/sync/remote/driver"
)

func TestClosingOneConnectionLeavesTheBackendBeneathCryptToTheOthers(t *testing.T) {
	spec := encrypted(func(_ *testing.T, dir testkit.Dir) string {
		return quirky.Spec(dir.Top, &quirky.Quirks{})
	})(t, testkit.NewDir(t))
	openAndClose := func() {
		connection, err := remote.Open(t.Context(), spec, driver.Options{})
		testkit.OK(t, err)
		connection.Close()
	}

	openAndClose()
	staying := connect(t, spec)
	openAndClose()
	staying.save("note", "text")
	testkit.Equal(t, "the note", staying.read("note"), "text")
}
