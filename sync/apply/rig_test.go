package apply

import (
	"testing"
	"time"

	"hoard/internal/store"
	"hoard/internal/testkit"
	"hoard/sync/apply/worker"
	"hoard/sync/local"
	"hoard/sync/observe"
	"hoard/sync/plan"
	"hoard/sync/remote"
	"hoard/sync/remote/driver"
	"hoard/sync/report"
	"hoard/sync/state"
)

type files = testkit.Files

// rig is two folders on disk and a store. It has no engine, so a test can act between a plan and its steps.
type rig struct {
	t             *testing.T
	local, remote testkit.Dir
	tools         worker.Tools
}

// newRig returns one whose sides both hold some files, and agree on them.
func newRig(t *testing.T, content files) *rig {
	t.Helper()
	t.Parallel()
	r := &rig{t: t, local: testkit.NewDir(t), remote: testkit.NewDir(t)}
	folder, err := local.Open(r.local.Top)
	testkit.OK(t, err)
	t.Cleanup(folder.Close)
	connection, err := remote.Open(t.Context(), r.remote.Top, driver.Options{})
	testkit.OK(t, err)
	t.Cleanup(connection.Close)
	stored := store.New(t.TempDir())
	t.Cleanup(func() { testkit.OK(t, stored.Close()) })
	r.tools = worker.Tools{Local: folder, Remote: connection, Store: stored, Now: time.Now}

	r.local.Fill(content)
	r.take(r.plan())
	r.remote.Expect(content)
	return r
}

// snapshot begins a new report.
func (r *rig) snapshot() *state.Snapshot {
	r.t.Helper()
	r.tools.Reporter = &report.Collector{}
	observer := observe.New(observe.Setup{
		Local: r.tools.Local, Remote: r.tools.Remote, Baseline: r.tools.Store, Reporter: r.tools.Reporter, Now: time.Now,
	})
	v, listed, err := observer.ReadBothSides(r.t.Context(), observe.Scope{})
	testkit.OK(r.t, err)
	testkit.OK(r.t, r.tools.Store.SaveListing(listed.Listing))
	testkit.OK(r.t, observer.Complete(r.t.Context(), v))
	testkit.OK(r.t, observer.IdentifyForReconcile(r.t.Context(), v, nil))
	return v
}

func (r *rig) plan() (*state.Snapshot, *plan.Plan) {
	r.t.Helper()
	v := r.snapshot()
	return v, plan.Make(v, plan.Options{Deletes: state.AllowDeletes})
}

func (r *rig) take(v *state.Snapshot, p *plan.Plan) {
	r.t.Helper()
	if len(p.Reshaping()) == 0 {
		testkit.OK(r.t, New(r.tools, v).Run(r.t.Context(), p))
		return
	}
	_, err := New(r.tools, v).Reshape(r.t.Context(), p, true)
	testkit.OK(r.t, err)
}

func (r *rig) expectFailures(want bool) {
	r.t.Helper()
	testkit.Equal(r.t, "a step failed", r.tools.Reporter.AnyFailed(), want)
}
