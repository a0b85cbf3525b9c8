package sync

import (
	"context"
	"testing"

	"hoard/internal/testkit"
	"hoard/sync/state"
)

// withAttributeHook does something while a mode is being sent.
type withAttributeHook struct {
	state.Remote
	do func()
}

func (r withAttributeHook) SetAttributes(_ context.Context, file state.RemoteFile, wanted state.Attributes) (state.RemoteFile, error) {
	r.do()
	file.Mode = wanted.Mode
	return file, nil
}

func TestAFileThatIsFetchedAndEditedWhileItsModeIsBeingSentIsNoConflict(t *testing.T) {
	w := newWorld(0, 1)
	d := w.devices[0]
	testkit.OK(t, w.remote.set("a", "first", 0))
	d.store.records["a"] = state.Record{Path: "a", Mode: 0o600, Unsent: state.Attributes{Mode: 0o600}}

	fetchAndEdit := func() {
		testkit.OK(t, New(w.config(d)).Fetch(t.Context(), []string{"a"}))
		w.write(d, "a", "second", true)
	}
	_, err := w.sync(d, reconcileOnly, func(e *Config) { e.Remote = withAttributeHook{Remote: e.Remote, do: fetchAndEdit} })
	testkit.OK(t, err)

	report, err := w.sync(d, reconcileOnly, nil)
	testkit.OK(t, err)
	testkit.Equal(t, "steps", summary(report), []string{"send a"})
}
