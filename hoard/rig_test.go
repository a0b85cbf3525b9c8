package hoard

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"hoard/internal/testkit"
	"hoard/internal/testkit/loopback"
	"hoard/internal/testkit/quirky"
	"hoard/profiles"
	hsync "hoard/sync"
)

type files = testkit.Files

func TestMain(m *testing.M) {
	// No test may read or write the user's own rclone config or cache.
	scratch, err := os.MkdirTemp("", "hoard-test-")
	if err != nil {
		panic(err)
	}
	loopback.Isolate(scratch)
	defer os.RemoveAll(scratch)
	m.Run()
}

// rig is a hoard with real state and a real folder.
type rig struct {
	*Hoard
	t         *testing.T
	near, far testkit.Dir // far is the folder behind the remote
	quirks    *quirky.Quirks
	spec      string
}

func quota(t *testing.T, written string) (q profiles.Quota) {
	t.Helper()
	testkit.OK(t, q.UnmarshalText([]byte(written)))
	return q
}

// device sets a hoard up on a remote, adopting near.
func device(t *testing.T, spec string, near, far testkit.Dir) *rig {
	t.Helper()
	h, _, err := HomeAt(t.TempDir()).Init(t.Context(), InitOptions{Remote: spec, Folder: near.Top, Quota: quota(t, "100MB")})
	testkit.OK(t, err)
	t.Cleanup(func() { testkit.OK(t, h.Close()) })
	return &rig{Hoard: h, t: t, near: near, far: far, spec: spec}
}

// hoarded is a hoard of a plain folder, with all of its files fetched.
func hoarded(t *testing.T, content files) *rig {
	t.Helper()
	t.Parallel()
	far := testkit.NewDir(t)
	far.Fill(content)
	r := device(t, far.Top, testkit.NewDir(t), far)
	r.sync()
	return r
}

// quirkily is hoarded, through a backend with neither hashes nor times.
func quirkily(t *testing.T, quirks quirky.Quirks, content files) *rig {
	t.Helper()
	t.Parallel()
	far := testkit.NewDir(t)
	far.Fill(content)
	r := device(t, quirky.Spec(far.Top, &quirks), testkit.NewDir(t), far)
	r.quirks = &quirks
	r.try(RunOptions{})
	return r
}

func (r *rig) another() *rig {
	other := device(r.t, r.spec, testkit.NewDir(r.t), r.far)
	other.sync()
	return other
}

// try syncs, and allows problems with single files.
func (r *rig) try(options RunOptions) *Account {
	r.t.Helper()
	account, err := r.Sync(r.t.Context(), options, PlanOptions{})
	testkit.OK(r.t, err)
	return account
}

func (r *rig) sync() *Account {
	r.t.Helper()
	account := r.try(RunOptions{})
	if len(account.Problems) > 0 {
		r.t.Fatalf("problems: %v", account.Problems)
	}
	return account
}

// settled demands that another sync does nothing.
func (r *rig) settled() {
	r.t.Helper()
	r.did(r.sync())
}

func steps(account *Account) string {
	var list []string
	for _, action := range account.Actions {
		list = append(list, action.Op.String()+" "+action.Path)
	}
	slices.Sort(list)
	return strings.Join(list, "; ")
}

func (r *rig) did(account *Account, want ...string) {
	r.t.Helper()
	slices.Sort(want)
	testkit.Equal(r.t, "steps", steps(account), strings.Join(want, "; "))
}

func (r *rig) complained(account *Account, path, words string) {
	r.t.Helper()
	if !slices.ContainsFunc(slices.Concat(account.Problems, account.Notices), func(p hsync.Problem) bool { return p.Path == path && strings.Contains(p.Message, words) }) {
		r.t.Fatalf("no word of %q about %s in %v %v", words, path, account.Problems, account.Notices)
	}
}

func (r *rig) guarded(words ...string) {
	r.t.Helper()
	near, far := r.near.Files(), r.far.Files()
	_, err := r.Sync(r.t.Context(), RunOptions{}, PlanOptions{})
	if _, ok := errors.AsType[*GuardError](err); !ok {
		r.t.Fatalf("got %v, want a guard to stop the run", err)
	}
	testkit.Mentions(r.t, err, words...)
	r.near.Expect(near)
	r.far.Expect(far)
}

func (r *rig) evict(paths ...string) *Account {
	r.t.Helper()
	account, err := r.Evict(r.t.Context(), RunOptions{}, paths)
	testkit.OK(r.t, err)
	return account
}

func (r *rig) get(paths ...string) *Account {
	r.t.Helper()
	account, err := r.Get(r.t.Context(), RunOptions{}, paths)
	testkit.OK(r.t, err)
	return account
}

func (r *rig) setQuota(written string) {
	r.t.Helper()
	testkit.OK(r.t, r.Settings.SetQuota(quota(r.t, written)))
}

// both demands that the two sides hold just these files.
func (r *rig) both(want files) {
	r.t.Helper()
	r.near.Expect(want)
	r.far.Expect(want)
}

func (r *rig) loseState() {
	r.t.Helper()
	testkit.OK(r.t, errors.Join(r.Close(), os.RemoveAll(filepath.Join(r.StateDir, "db"))))
}

func many(folder string, count int) files {
	content := files{}
	for i := range count {
		content[fmt.Sprintf("%s/%03d", folder, i)] = fmt.Sprint(folder, " number ", i)
	}
	return content
}
