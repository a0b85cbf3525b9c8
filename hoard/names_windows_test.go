package hoard

import (
	"slices"
	"testing"

	_ "github.com/rclone/rclone/backend/memory"

	"hoard/hoard/plan"
	"hoard/hoard/setup"
	"hoard/internal/testkit"
	"hoard/sync/remote"
	"hoard/sync/remote/driver"
)

func TestTypedPathsTakeBackslashesAndAnyCase(t *testing.T) {
	r := syncedRig(t, files{"Docs/Hoarded.txt": "1", "Photos/2026/Only There.JPG": "2"})
	r.evict("Photos")
	r.local.Write("Docs/Unsent.md", "3")

	for typed, want := range map[string]string{
		`docs\HOARDED.TXT`:               "Docs/Hoarded.txt",
		`.\photos\2026\only there.jpg`:   "Photos/2026/Only There.JPG",
		`PHOTOS\`:                        "Photos",
		`docs/unsent.MD`:                 "Docs/Unsent.md",
		`docs\No Such`:                   "Docs/No Such",
		r.local.Path(`docs\hoarded.txt`): "Docs/Hoarded.txt",
	} {
		got, err := r.Resolve(typed, r.local.Top)
		testkit.OK(t, err)
		testkit.Equal(t, typed, got, want)
	}

	plan, err := r.Plan(t.Context(), plan.Options{Offline: true})
	testkit.OK(t, err)
	testkit.Equal(t, "the files found", len(slices.Collect(plan.Find(`photos\2026\ONLY`))), 1)
}

func TestATrashedFileIsRestoredInAnyCase(t *testing.T) {
	r := syncedRig(t, files{"Notes.md": "1", "other": "2"})
	r.local.Remove("Notes.md")
	r.sync()

	_, err := r.Restore(t.Context(), LocalSide|RemoteSide, []string{"NOTES.MD"}, "", false)
	testkit.OK(t, err)
	r.remote.Expect(files{"Notes.md": "1", "other": "2"})
}

func TestANameThatWindowsForbidsIsReportedOnceWithItsCause(t *testing.T) {
	spec := ":memory:" + t.Name()
	server, err := remote.Open(t.Context(), spec, driver.Options{Create: true})
	testkit.OK(t, err)
	defer server.Close()
	causes := map[string]string{"a:b": "no ':'", "CON": "a device", "dot.": "at the end", "q?.txt": "no '?'", "nul": "a device"}
	for _, name := range []string{"a:b", "CON", "dot.", "q?.txt", "nul/inside", "fine", "desktop.ini", "._fine"} {
		testkit.OK(t, remote.WriteFile(t.Context(), server, name, []byte("1")))
	}
	r := newRig(t, spec, testkit.NewDir(t), testkit.Dir{})

	first := r.sync()
	for name, cause := range causes {
		r.expectReported(first, name, cause)
	}
	r.local.Expect(files{"fine": "1"})

	testkit.Equal(t, "the second run's notices", r.sync().Notices, nil)
	status, _, err := r.Status(t.Context())
	testkit.OK(t, err)
	testkit.Equal(t, "the reasons to stay", status.NotReady, nil)
}

func TestSettingsForgiveWhatTheShellsOfWindowsPass(t *testing.T) {
	r := syncedRig(t, files{"Docs/a.tex": "1"})

	_, err := r.configure(setup.ConfigureOptions{Key: "folder", Values: []string{`C:\My Files"`}})
	testkit.Mentions(t, err, "leave out the backslash")

	_, err = r.configure(setup.ConfigureOptions{Key: "ignore", Values: []string{`Docs\*.aux`, `build\`}})
	testkit.OK(t, err)
	r.local.Fill(files{"Docs/a.aux": "2", "build/out": "3"})
	r.sync()
	r.remote.Expect(files{"Docs/a.tex": "1"})
}
