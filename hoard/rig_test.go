package hoard

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/hoard/setup"
	"hoard/hoard/site"
	"hoard/internal/testkit"
	"hoard/internal/testkit/loopback"
	"hoard/internal/testkit/quirky"
	"hoard/profiles"
	"hoard/sync/state"
)

type files = testkit.Files

// unreachableFloor is more free space than any disk has.
const unreachableFloor = profiles.Size(1 << 60)

func TestMain(m *testing.M) {
	// No test may read or write the user's own rclone config or cache.
	scratch, err := os.MkdirTemp("", "hoard-test-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(scratch)
	loopback.Isolate(scratch)

	m.Run()
}

// rig is one machine's hoard, with real state and a real folder. Its methods fail the test on an error.
type rig struct {
	*Hoard
	t      *testing.T
	local  testkit.Dir
	remote testkit.Dir    // the folder behind the remote
	spec   string         // the remote as the settings give it
	quirks *quirky.Quirks // nil unless the remote is a quirky one
}

// newRig sets a hoard up on a remote, adopting what the local folder holds. It does not sync.
func newRig(t *testing.T, spec string, localDir, remoteDir testkit.Dir) *rig {
	t.Helper()
	h, _, err := setup.Init(t.Context(), site.HomeAt(t.TempDir()), setup.InitOptions{
		Remote: spec,
		Folder: localDir.Top,
		Quota:  parseQuota(t, "100MB"),
	})
	testkit.OK(t, err)
	t.Cleanup(func() { testkit.OK(t, h.Close()) })

	return &rig{
		Hoard:  New(h),
		t:      t,
		local:  localDir,
		remote: remoteDir,
		spec:   spec,
	}
}

// syncedRig returns a hoard of a plain folder, with all of its files fetched. It makes the test parallel.
func syncedRig(t *testing.T, content files) *rig {
	t.Helper()
	t.Parallel()
	remoteDir := dirHolding(t, content)

	r := newRig(t, remoteDir.Top, testkit.NewDir(t), remoteDir)
	r.sync()
	return r
}

// quirkyRig is syncedRig, through a backend that has neither hashes nor times.
func quirkyRig(t *testing.T, quirks quirky.Quirks, content files) *rig {
	t.Helper()
	t.Parallel()
	remoteDir := dirHolding(t, content)

	r := newRig(t, quirky.Spec(remoteDir.Top, &quirks), testkit.NewDir(t), remoteDir)
	r.quirks = &quirks
	r.syncWith(session.Options{})
	return r
}

// secondMachine returns another hoard of the same remote, with all of its files fetched.
func (r *rig) secondMachine() *rig {
	r.t.Helper()
	other := newRig(r.t, r.spec, testkit.NewDir(r.t), r.remote)
	other.sync()
	return other
}

func dirHolding(t *testing.T, content files) testkit.Dir {
	t.Helper()
	dir := testkit.NewDir(t)
	dir.Fill(content)
	return dir
}

// numberedFiles returns so many files in one folder, each with content of its own.
func numberedFiles(folder string, count int) files {
	content := files{}
	for i := range count {
		content[fmt.Sprintf("%s/%03d", folder, i)] = fmt.Sprint(folder, " number ", i)
	}
	return content
}

func parseQuota(t *testing.T, written string) profiles.Quota {
	t.Helper()
	var quota profiles.Quota
	testkit.OK(t, quota.UnmarshalText([]byte(written)))
	return quota
}

// sync fails the test on a problem with any file.
func (r *rig) sync() *Account {
	r.t.Helper()
	account := r.syncWith(session.Options{})
	testkit.Equal(r.t, "problems", account.Problems, nil)
	return account
}

// syncWith allows problems with single files.
func (r *rig) syncWith(options session.Options) *Account {
	r.t.Helper()
	account, err := r.Sync(r.t.Context(), options, plan.Options{})
	testkit.OK(r.t, err)
	return account
}

// syncError returns the error of a sync that is expected to stop.
func (r *rig) syncError() error {
	_, err := r.Sync(r.t.Context(), session.Options{}, plan.Options{})
	return err
}

func (r *rig) reconcile() *Account {
	r.t.Helper()
	account, err := r.Reconcile(r.t.Context(), session.Options{})
	testkit.OK(r.t, err)
	return account
}

func (r *rig) pull() *Account {
	r.t.Helper()
	account, err := r.Pull(r.t.Context(), session.Options{}, plan.Options{})
	testkit.OK(r.t, err)
	return account
}

func (r *rig) evict(paths ...string) *Account {
	r.t.Helper()
	account, err := r.Evict(r.t.Context(), session.Options{}, paths)
	testkit.OK(r.t, err)
	return account
}

func (r *rig) get(paths ...string) {
	r.t.Helper()
	_, err := r.Get(r.t.Context(), session.Options{}, paths)
	testkit.OK(r.t, err)
}

func (r *rig) resolveConflict(path string, keep Keep) {
	r.t.Helper()
	_, err := r.ResolveConflict(r.t.Context(), path, keep, false)
	testkit.OK(r.t, err)
}

func (r *rig) conflicts() []Conflict {
	r.t.Helper()
	conflicts, err := r.Conflicts(r.t.Context())
	testkit.OK(r.t, err)
	return conflicts
}

// conflictAt returns the first open conflict at a path.
func (r *rig) conflictAt(path string) Conflict {
	r.t.Helper()
	conflicts := r.conflicts()
	index := slices.IndexFunc(conflicts, func(conflict Conflict) bool { return conflict.Path == path })
	if index < 0 {
		r.t.Fatalf("%s has no conflict among %v", path, conflicts)
	}
	return conflicts[index]
}

func (r *rig) setQuota(written string) {
	r.t.Helper()
	testkit.OK(r.t, r.Settings.SetQuota(parseQuota(r.t, written)))
}

// stateDir returns the state folder.
func (r *rig) stateDir() testkit.Dir {
	return testkit.DirAt(r.t, r.StateDir)
}

// loseStore deletes the database, and the baseline with it.
func (r *rig) loseStore() {
	r.t.Helper()
	testkit.OK(r.t, r.Close())
	testkit.OK(r.t, os.RemoveAll(filepath.Join(r.StateDir, "db")))
}

// unplugRemote moves the folder behind the remote away, until the function that it returns is called.
func (r *rig) unplugRemote() (plugIn func()) {
	r.t.Helper()
	away := r.remote.Top + "-away"
	testkit.OK(r.t, os.Rename(r.remote.Top, away))
	return func() { testkit.OK(r.t, os.Rename(away, r.remote.Top)) }
}

// stepsOf returns what a run did, sorted, with each step in the form "send notes.md".
func stepsOf(account *Account) []string {
	var steps []string
	for _, action := range account.Actions {
		steps = append(steps, action.Op.String()+" "+action.Path)
	}
	slices.Sort(steps)
	return steps
}

// expectSteps demands that a run took just these steps, in any order.
func (r *rig) expectSteps(account *Account, want ...string) {
	r.t.Helper()
	slices.Sort(want)
	testkit.Equal(r.t, "steps", stepsOf(account), want)
}

// expectSettled demands that another sync does nothing.
func (r *rig) expectSettled() {
	r.t.Helper()
	r.expectSteps(r.sync())
}

// expectReported demands a problem or a notice about a path that holds the given words.
func (r *rig) expectReported(account *Account, path, words string) {
	r.t.Helper()
	expectAmong(r.t, slices.Concat(account.Problems, account.Notices), path, words)
}

func expectAmong(t *testing.T, reported []state.Problem, path, words string) {
	t.Helper()
	for _, problem := range reported {
		if problem.Path == path && strings.Contains(problem.Message, words) {
			return
		}
	}
	t.Fatalf("nothing says %q of %s in %v", words, path, reported)
}

// expectGuard demands that a guard stops a sync with the given words, and that neither side changes.
func (r *rig) expectGuard(words ...string) {
	r.t.Helper()
	localBefore := r.local.Files()
	remoteBefore := r.remote.Files()

	err := r.syncError()
	if !state.IsGuardError(err) {
		r.t.Fatalf("got %v, want a guard to stop the run", err)
	}
	testkit.Mentions(r.t, err, words...)

	testkit.Equal(r.t, "the folder", r.local.Files(), localBefore)
	testkit.Equal(r.t, "the remote", r.remote.Files(), remoteBefore)
}

// expectOnBothSides demands that each side holds just these files.
func (r *rig) expectOnBothSides(want files) {
	r.t.Helper()
	r.local.Expect(want)
	r.remote.Expect(want)
}

// expectCheck demands a finding of the doctor.
func (r *rig) expectCheck(name string, health Health, words string) {
	r.t.Helper()
	checks := r.Doctor(r.t.Context())
	for _, check := range checks {
		if check.Name == name && check.Health == health && strings.Contains(check.Detail, words) {
			return
		}
	}
	r.t.Fatalf("the doctor has no %v for %s that says %q in %v", health, name, words, checks)
}

func expectPresent(t *testing.T, dir testkit.Dir, paths ...string) {
	t.Helper()
	for _, path := range paths {
		if !dir.Has(path) {
			t.Fatalf("%s is missing", dir.Path(path))
		}
	}
}

func expectAbsent(t *testing.T, dir testkit.Dir, paths ...string) {
	t.Helper()
	for _, path := range paths {
		if dir.Has(path) {
			t.Fatalf("%s should not exist", dir.Path(path))
		}
	}
}

// expectSameFile demands that path is the very file that was described before, and not a copy of it.
func expectSameFile(t *testing.T, before os.FileInfo, dir testkit.Dir, path string) {
	t.Helper()
	if !os.SameFile(before, dir.Stat(path)) {
		t.Fatalf("%s is a new file, and not the one that was there before", dir.Path(path))
	}
}
