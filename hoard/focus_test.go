package hoard

import (
	"os"
	"testing"
	"time"

	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/internal/testkit"
	"hoard/internal/testkit/loopback"
	"hoard/profiles"
)

const largeRemoteFolders = 300

// largeRig returns a hoard of a remote with many folders, of which only "work" is hoarded. "top" holds the others.
func largeRig(t *testing.T) (*rig, *loopback.Server) {
	t.Helper()
	t.Parallel()
	content := manyFolders(largeRemoteFolders)
	content["work/a"] = "hoarded"
	content["work/b"] = "hoarded too"
	content["pinned/old"] = "1"
	r, server := daemonRig(t, loopback.Apache, dirHolding(t, content))

	_, err := r.Settings.CreateProfile("narrow", profiles.Quota{}, 0, []string{"/top/", "/pinned/"})
	testkit.OK(t, err)
	testkit.OK(t, r.Settings.UseProfile("narrow"))
	r.sync()
	r.local.Expect(files{"work/a": "hoarded", "work/b": "hoarded too"})

	// With the clock stopped, no folder's turn comes by chance.
	now := r.Now()
	r.Now = func() time.Time { return now }
	r.cron()
	return r, server
}

func (r *rig) cron() *Account {
	r.t.Helper()
	r.Settings.Cron = profiles.Cron{FetchOnBattery: true, FetchOnMetered: true, UploadOnBattery: true, UploadOnMetered: true}
	account, _, err := r.Unattended(r.t.Context(), session.Options{}, plan.Options{})
	testkit.OK(r.t, err)
	testkit.Equal(r.t, "problems", account.Problems, nil)
	return account
}

func (r *rig) storedFiles() map[string]bool {
	r.t.Helper()
	baseline, err := r.Store.Baseline()
	testkit.OK(r.t, err)

	paths := map[string]bool{}
	for _, file := range baseline.Listing.Files {
		paths[file.Path] = true
	}
	return paths
}

func TestAnUnattendedRunCostsByTheHoardAndKeepsWhatItDidNotList(t *testing.T) {
	r, server := largeRig(t)
	before := r.storedFiles()
	r.remote.Fill(files{"work/a": "edited there", "work/new/deep/c": "new"})

	server.Requests.Store(0)
	r.expectSteps(r.cron(), "refresh work/a", "fetch work/new/deep/c")
	if requests := server.Requests.Load(); requests > largeRemoteFolders/10 {
		t.Errorf("it made %d requests", requests)
	}
	before["work/new/deep/c"] = true
	testkit.Equal(t, "the stored listing", r.storedFiles(), before)
}

func TestUnattendedRunsCoverEveryFolderWithinADay(t *testing.T) {
	r, server := largeRig(t)
	for path := range manyFolders(largeRemoteFolders) {
		r.remote.Rename(path, path+"-renamed")
	}
	r.remote.Remove("top/007")

	start := r.Now()
	for hour := range 24 {
		r.Now = func() time.Time { return start.Add(time.Duration(hour) * time.Hour) }
		server.Requests.Store(0)
		r.cron()
		if requests := server.Requests.Load(); requests > largeRemoteFolders/6 {
			t.Errorf("hour %d took %d requests", hour, requests)
		}
	}

	want := map[string]bool{}
	for path := range r.remote.Files() {
		want[path] = true
	}
	testkit.Equal(t, "the stored listing", r.storedFiles(), want)
}

func TestAnUnattendedRunFollowsAMoveIntoAFolderThatItWouldNotList(t *testing.T) {
	r, _ := largeRig(t)
	r.remote.Rename("work/a", "top/005/a")
	r.local.Write("work/a", "edited here")

	r.cron()
	testkit.Equal(t, "the moved file", r.remote.Read("top/005/a"), "edited here")
	expectAbsent(t, r.remote, "work/a")
}

func TestAnUnattendedRunLooksAgainBeforeItFetchesFromAFolderThatItDidNotList(t *testing.T) {
	r, _ := largeRig(t)
	testkit.OK(t, r.Settings.UseProfile("default"))
	testkit.OK(t, os.RemoveAll(r.remote.Path("top/003")))
	r.remote.Write("top/004/file", "longer than it was listed")

	r.cron()
	r.local.Expect(r.remote.Files())
}

func TestASyncThatAPersonStartsListsEverything(t *testing.T) {
	r, _ := largeRig(t)
	r.remote.Write("top/009/new", "1")

	r.cron()
	testkit.Equal(t, "known after cron", r.storedFiles()["top/009/new"], false)
	r.sync()
	testkit.Equal(t, "known after a sync", r.storedFiles()["top/009/new"], true)
}

func TestWhichFoldersAPinHasAnUnattendedRunList(t *testing.T) {
	folders := []string{"a", "a/b", "a/b/c", "z"}
	cases := []struct {
		pin  profiles.Pin
		want []string
	}{
		{profiles.Pin{Path: "a/b", Scope: profiles.Descendants}, []string{"a", "a/b", "a/b/c"}},
		{profiles.Pin{Path: "a/b", Scope: profiles.Children}, []string{"a", "a/b"}},
		{profiles.Pin{Path: "a/b/**/*.pdf", Scope: profiles.Matches}, []string{"a", "a/b", "a/b/c"}},
		{profiles.Pin{Path: "**/*.pdf", Scope: profiles.Matches}, nil},
	}
	for _, c := range cases {
		var got []string
		for _, folder := range folders {
			if mayGainPinnedFile(folder, c.pin) {
				got = append(got, folder)
			}
		}
		testkit.Equal(t, c.pin.Path, got, c.want)
	}
}
