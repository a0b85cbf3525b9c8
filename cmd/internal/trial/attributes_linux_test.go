package trial

import (
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"hoard/internal/testkit"
)

var attributeSeedCount = flag.Int("trial.attribute-seeds", defaultAttributeSeeds, "how many seeds to run with links and modes")

const (
	// defaultAttributeSeeds keeps a run to about half a minute.
	defaultAttributeSeeds = 10
	attributeRounds       = 5
	stepsPerRound         = 3

	// cryptOverFolder is a remote that has neither links nor modes. The password is the empty one, obscured.
	cryptOverFolder = ":crypt,remote='%s',password=AAAAAAAAAAAAAAAAAAAAAA:"
)

// An attributeStory is one seed in which two devices take turns at two folders, and sync at the end of each round. So both
// change the remote without having seen the other's work, and never the same file. Each must end up with just what an
// ordinary folder, in which the same was done, holds: contents, links, modes and dates.
type attributeStory struct {
	*world
	reference string
}

func TestLinksModesAndDatesArriveAsTheyLeft(t *testing.T) {
	testkit.Slow(t)
	program := programUnderTest(t)
	for seed := *firstSeed; seed < *firstSeed+*attributeSeedCount; seed++ {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			t.Parallel()
			w := emptyWorld(t, program, t.TempDir(), 2)
			w.random = rand.New(rand.NewPCG(uint64(seed), 2))
			s := attributeStory{world: w, reference: filepath.Join(w.top, "reference")}

			s.setUp(seed%2 == 1)
			s.play()
			w.report(seed, "-run LinksModes -trial.attribute-seeds=1")
		})
	}
}

func (s attributeStory) setUp(isEncrypted bool) {
	testkit.OK(s.t, os.Mkdir(s.remote.top, 0o755))
	testkit.OK(s.t, os.Mkdir(s.reference, 0o755))
	spec := s.remote.top
	if isEncrypted {
		spec = fmt.Sprintf(cryptOverFolder, spec)
	}
	for _, d := range s.devices {
		s.mustRun(s.hoardCommand(d, "init", spec, d.top, "--quota", roomyQuota))
	}
}

func (s attributeStory) play() {
	areas := []string{"left", "right"}
	for range attributeRounds {
		for i, d := range s.devices {
			for range stepsPerRound {
				s.takeAttributeStep(d, areas[i])
			}
		}
		slices.Reverse(areas)

		for _, d := range []*device{s.devices[0], s.devices[1], s.devices[0]} {
			s.hoard(d, "sync", "--allow-deletes")
		}
		if d := pick(s.world, s.devices); len(s.describeTree(d.top)) > 0 && s.chance(sameDeviceChance) {
			s.hoard(d, "evict", ".")
			s.hoard(d, "get", ".")
		}

		want := s.describeTree(s.reference)
		for _, d := range s.devices {
			if got := s.describeTree(d.top); !maps.Equal(got, want) {
				s.fail(wrongAttributes, "%s has\n%q, want\n%q", d.name, got, want)
				return
			}
		}
	}
}

func (s attributeStory) hoard(d *device, words ...string) {
	command := s.hoardCommand(d, words...)
	command.Dir = d.top
	s.logf("%s: hoard %v  => %s", d.name, words, abridge(s.mustRun(command)))
}

// describeTree gives all that must arrive of each file and link below top.
func (s attributeStory) describeTree(top string) map[string]string {
	described := map[string]string{}
	testkit.OK(s.t, filepath.Walk(top, func(name string, info fs.FileInfo, err error) error {
		relative := strings.TrimPrefix(name, top+"/")
		switch {
		case err != nil:
		case info.Name() == privateFolder:
			return filepath.SkipDir
		case info.Mode().IsRegular():
			described[relative] = fmt.Sprint(string(s.read(name)), " ", info.Mode(), " ", info.ModTime().Year())
		case !info.IsDir():
			described[relative], err = os.Readlink(name)
		}
		return err
	}))
	return described
}

// takeAttributeStep does one thing in an area, both on a device and in the reference.
func (s attributeStory) takeAttributeStep(d *device, area string) {
	name := path.Join(area, pick(s.world, []string{"", "sub"}), pick(s.world, fileNames))
	other := path.Join(area, pick(s.world, []string{"", "sub"}), pick(s.world, fileNames))
	word := s.unique("word")
	mode := pick(s.world, []fs.FileMode{0o644, 0o755, 0o600, 0o444})
	date := time.Date(1990+s.serial, time.June, 1, 0, 0, 0, 0, time.UTC)

	replace := func(top string) {
		testkit.OK(s.t, os.MkdirAll(filepath.Dir(filepath.Join(top, name)), 0o755))
		testkit.OK(s.t, os.RemoveAll(filepath.Join(top, name)))
	}
	actions := map[string]func(top string) error{
		"save": func(top string) error {
			replace(top)
			return os.WriteFile(filepath.Join(top, name), []byte(word), mode)
		},
		"link": func(top string) error {
			replace(top)
			return os.Symlink("../"+word, filepath.Join(top, name))
		},
	}

	info, err := os.Lstat(filepath.Join(s.reference, name))
	if err == nil {
		actions["delete"] = func(top string) error { return os.Remove(filepath.Join(top, name)) }
		actions["rename"] = func(top string) error {
			testkit.OK(s.t, os.MkdirAll(filepath.Dir(filepath.Join(top, other)), 0o755))
			return os.Rename(filepath.Join(top, name), filepath.Join(top, other))
		}
	}
	if err == nil && info.Mode().IsRegular() {
		actions["chmod"] = func(top string) error { return os.Chmod(filepath.Join(top, name), mode) }
		actions["date"] = func(top string) error { return os.Chtimes(filepath.Join(top, name), date, date) }
	}

	action := pick(s.world, slices.Sorted(maps.Keys(actions)))
	s.logf("%s: %s %s (%s, %s, %v, %d)", d.name, action, name, other, word, mode, date.Year())
	for _, top := range []string{s.reference, d.top} {
		testkit.OK(s.t, actions[action](top))
	}
}
