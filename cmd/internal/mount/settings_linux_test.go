package mount

import (
	"os/exec"
	"testing"

	"hoard/hoard/setup"
	"hoard/internal/testkit"
)

func (r *rig) set(key, value string) {
	r.t.Helper()
	options := setup.ConfigureOptions{Key: key, Values: []string{value}}
	_, err := setup.Configure(r.t.Context(), r.hoard.Home, r.hoard.Name, "", options)
	testkit.OK(r.t, err)
}

func TestANameThatIsIgnoredWhileTheMountRunsIsNotSent(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"old": "1"})
	r.mountOnline()
	r.set("ignore", "*.secret")

	r.point.Write("key.secret", "password")
	r.point.Write("note", "text")
	r.awaitRemote(testkit.Files{"old": "1", "note": "text"})
	r.unmount()
	r.remote.Expect(testkit.Files{"old": "1", "note": "text"})
}

func TestALowerQuotaTakesARepositoryWithItsTrackedFiles(t *testing.T) {
	git := testkit.Need(t, "git")
	r := newRig(t, "1MB", testkit.Files{"p/large": filler("large", 300_000), "p/small": "1"})
	for _, args := range [][]string{{"init", "--template="}, {"add", "."}} {
		testkit.OK(t, exec.CommandContext(t.Context(), git, append([]string{"-C", r.remote.Path("p")}, args...)...).Run())
	}
	r.sync()
	r.awaitHoarded("p/.git/index")
	r.mountOnline()

	r.set("quota", "100kB")
	testkit.Eventually(t, "the eviction", func() bool { return !r.local.Has("p/large") })
	testkit.Equal(t, "the repository is here", r.local.Has("p/.git/index"), false)
}

func TestNothingIsSentWhileTheSettingsCannotBeRead(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"old": "1"})
	r.mountSettled()
	config := testkit.DirAt(t, r.hoard.ConfigDir())
	sound := config.Read("settings.toml")
	config.Write("settings.toml", "ignore = ['*.secret'\n"+sound)

	r.point.Write("key.secret", "password")
	r.awaitWarning("until the settings are mended")
	r.remote.Expect(testkit.Files{"old": "1"})

	config.Write("settings.toml", sound)
	r.awaitRemote(testkit.Files{"old": "1", "key.secret": "password"})
}

func TestWhatIsNoLongerIgnoredShowsAtOnce(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"run.log": "1"})
	r.set("ignore", "*.log")
	r.mountSettled()
	r.set("ignore", "*.tmp")
	testkit.Eventually(t, "the file to show", func() bool { return r.point.Has("run.log") })
}
