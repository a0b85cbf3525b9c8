package choose

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"hoard/cluster/usage"
	"hoard/hoard/choose/choosetest"
	"hoard/internal/access"
)

// These tests make up kinds of work, put each among dormant copies of itself and files that are opened at random, and ask
// whether all that a trip needs is hoarded. With -v they print the ablation that docs/choosing.md gives.

const (
	sittings   = 6
	lastDay    = 70
	tightQuota = 1.3 // times what the trip needs
	kindSeeds  = 20
)

// work is one piece of work of some kind.
type work struct {
	*choosetest.Scenario
	top    string
	random *rand.Rand
	days   []int // of its sittings
}

// add puts files of about a size below the work's top.
func (w work) add(size int64, names ...string) []string {
	var paths []string
	for _, name := range names {
		paths = append(paths, w.Add(size/2+w.random.Int64N(size), w.top+"/"+name)...)
	}
	return paths
}

// scattered returns count files, picked from among many in several folders.
func (w work) scattered(count int) []string {
	var all []string
	for _, folder := range []string{"bank", "home", "legal", "mail", "tax", "trips"} {
		for i := range 70 {
			all = append(all, w.add(300_000, fmt.Sprintf("%s/%c%c.odt", folder, 'a'+i%26, 'a'+i/26))...)
		}
	}
	w.random.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	return all[:count]
}

// workKind lays a piece of work out, records its sittings, and returns what the trip needs.
type workKind struct {
	name  string
	make  func(w work) (needs []string)
	needs string // the mechanism that it cannot do without
}

var workKinds = []workKind{
	{name: "checkout", needs: "projects", make: func(w work) []string {
		files := slices.Concat(w.add(20_000, choosetest.Paths("src/%d.c", 60)...),
			w.add(500_000, choosetest.Paths("art/%d.png", 5)...), w.add(100_000, ".git/HEAD", ".git/index", ".git/pack"))
		for _, day := range w.days {
			w.Edit(day, files[0])
		}
		return files
	}},
	{name: "paper", needs: "references", make: func(w work) []string {
		plots := w.add(400_000, choosetest.Paths("plots/run%d.pdf", 90)...)
		w.Write(w.top+"/paper.tex", `\input{results}`)
		w.Write(w.top+"/results.tex", `\includegraphics{plots/run7} \includegraphics{run40} \includegraphics{run62.pdf}`)
		for _, day := range w.days {
			w.Edit(day, w.top+"/paper.tex")
		}
		return []string{w.top + "/paper.tex", w.top + "/results.tex", plots[7], plots[40], plots[62]}
	}},
	{name: "episodes", needs: "series", make: func(w work) []string {
		episodes := w.add(3_000_000, choosetest.Paths("episode %d.mkv", 24)...)
		for sitting, day := range w.days {
			w.Work(day, episodes[sitting])
		}
		return episodes[sittings : sittings+3]
	}},
	// Two sets of documents were used on the same days, at different hours. The user has gone on with two documents of one.
	{name: "scattered", needs: "distance", make: func(w work) []string {
		files := w.scattered(20)
		mine, other := files[:10], files[10:]
		for sitting, day := range w.days {
			if sitting >= sittings/2 {
				w.Work(day, mine[:2]...)
				continue
			}
			for i, set := range [][]string{mine, other} {
				shuffled := slices.Clone(set)
				w.random.Shuffle(len(set), func(i, j int) { shuffled[i], shuffled[j] = shuffled[j], shuffled[i] })
				w.Open(choosetest.Morning(day).Add(time.Duration(2*i)*time.Hour), time.Minute, "", shuffled...)
			}
		}
		return mine
	}},
	// The documents are gone through in a fixed order, an hour apart, which is too slow for any distance to be measured.
	{name: "routine", needs: "pairings", make: func(w work) []string {
		files := w.scattered(8)
		for sitting, day := range w.days {
			count := len(files)
			if sitting >= sittings-2 {
				count = 2
			}
			w.Open(choosetest.Morning(day), time.Hour, "writer", files[:count]...)
		}
		return files
	}},
}

// Files whose close was never recorded crowd the lists of neighbours, so that a file may list one that does not list it.
func TestAGroupIsWholeWhicheverOfItsFilesIsMetFirst(t *testing.T) {
	for seed := range uint64(kindSeeds) {
		s := &choosetest.Scenario{}
		w := work{Scenario: s, top: "work", random: rand.New(rand.NewPCG(seed, 0))}
		files := w.scattered(10)

		// Files count as still open only once the recorder has been seen to report a close.
		s.Record(access.Event{Time: choosetest.Morning(0).UnixNano(), Op: access.Open, Path: files[0]})
		s.Record(access.Event{Time: choosetest.Morning(0).UnixNano(), Op: access.Close, Path: files[0]})
		s.Open(choosetest.Morning(1), time.Minute, "", w.add(1000, choosetest.Paths("early/%d/x.pdf", 16)...)...)
		for day := lastDay - 3; day < lastDay; day++ {
			unclosed := w.add(1000, choosetest.Paths(fmt.Sprintf("day%d/%%d/x.pdf", day), 8)...)
			s.Open(choosetest.Morning(day).Add(-30*time.Minute), time.Minute, "", unclosed...)
			for i, path := range files {
				moment := choosetest.Morning(day).Add(time.Duration(i) * time.Millisecond).UnixNano()
				s.Record(access.Event{Time: moment, Op: access.Open, Path: path})
				s.Record(access.Event{Time: moment, Op: access.Close, Path: path})
			}
		}

		found := rankWith(Options{}, s, Rules{}).Projects()
		if len(found) != 1 || len(found[0].Files) != len(files) {
			t.Errorf("with seed %d the files form %d projects, and not one of them all", seed, len(found))
		}
	}
}

var ablations = []struct {
	without string
	options Options
}{
	{without: "nothing"},
	{without: "projects", options: Options{NoProjects: true}},
	{without: "references", options: Options{NoReferences: true}},
	{without: "series", options: Options{NoSeries: true}},
	{without: "distance", options: Options{Usage: usage.Options{NoClusters: true}}},
	{without: "pairings", options: Options{Usage: usage.Options{NoPairings: true}}},
}

// stage returns a remote with one current piece of work of a kind and two dormant ones, and what the current one needs.
func (k workKind) stage(seed uint64) (s *choosetest.Scenario, needs []string) {
	s = &choosetest.Scenario{}
	random := rand.New(rand.NewPCG(seed, 0))
	for i, last := range []int{lastDay - 45, lastDay - 25, lastDay - 1} {
		days := []int{last}
		for _, gap := range random.Perm(9)[:sittings-1] {
			days = append(days, last-1-gap)
		}
		slices.Sort(days)
		needs = k.make(work{Scenario: s, top: fmt.Sprintf("work/%c", 'a'+i), random: random, days: days})
	}

	others := make([]string, 1000)
	for i := range others {
		others[i] = s.Add(1000+random.Int64N(100_000), fmt.Sprintf("other/%d/item%d.pdf", i/40, i))[0]
	}
	for day := range lastDay + 1 {
		evening := choosetest.Morning(day).Add(10 * time.Hour)
		for i := range 3 {
			s.Open(evening.Add(time.Duration(i)*time.Hour), 0, "", others[random.IntN(len(others))])
		}
	}
	return s, needs
}

// tasksDone returns on how many seeds a tight quota holds all that the trip needs.
func (k workKind) tasksDone(options Options) int {
	done := 0
	for seed := range uint64(kindSeeds) {
		s, needs := k.stage(seed)
		var size int64
		for _, path := range needs {
			size += s.File(path).Size
		}

		r := rankWith(options, s, Rules{})
		selection := r.Choose(int64(tightQuota * float64(size)))
		if !slices.ContainsFunc(needs, func(path string) bool { return !selection.Has(r.Index(path)) }) {
			done++
		}
	}
	return done
}

func TestEachKindOfWorkFitsATightQuotaAndNeedsItsMechanism(t *testing.T) {
	for _, kind := range workKinds {
		t.Run(kind.name, func(t *testing.T) {
			t.Parallel()
			for _, ablation := range ablations {
				isChecked := ablation.without == "nothing" || ablation.without == kind.needs
				if !isChecked && !testing.Verbose() {
					continue
				}

				done := kind.tasksDone(ablation.options)
				t.Logf("without %-10s %2d of %d", ablation.without, done, kindSeeds)
				if ablation.without == "nothing" && done < kindSeeds*9/10 {
					t.Errorf("only %d of %d trips had all that they needed", done, kindSeeds)
				}
				if ablation.without == kind.needs && done > kindSeeds/4 {
					t.Errorf("%d of %d trips had all that they needed without %s", done, kindSeeds, kind.needs)
				}
			}
		})
	}
}
