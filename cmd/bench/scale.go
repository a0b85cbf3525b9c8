//go:build linux

package main

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// world is a made-up remote and history.
type world struct {
	name     string
	files    int
	accesses int
	path     func(file int) string
	// next picks the file of the step-th access of a sitting that began at the file start.
	next func(random *rand.Rand, start, step int) int
}

func nested(file int) string {
	return fmt.Sprintf("area%02d/project%03d/part%d/file%d.%s", file/10_000, file/200%50, file/20%10, file, []string{"go", "md", "png", "csv"}[file%4])
}

// inProject stays among the 200 files of one project, favouring a few of them.
func inProject(random *rand.Rand, start, _ int) int {
	return start/200*200 + int(200*random.Float64()*random.Float64())
}

func usual(files int) world {
	return world{fmt.Sprint("usual-", files), files, 10 * files, nested, inProject}
}

// make writes sparse files, and 100 days of sittings of 50 accesses.
func (b *bench) make(w world) (remote, trace string) {
	top := b.once(w.name, func(top string) {
		random, made := rand.New(rand.NewPCG(1, 1)), ""
		for file := range w.files {
			path := filepath.Join(top, "remote", w.path(file))
			if filepath.Dir(path) != made {
				made = filepath.Dir(path)
				check(os.MkdirAll(made, 0o755))
			}
			created := must(os.Create(path))
			check(created.Truncate(int64(100) << random.IntN(12)))
			check(created.Close())
		}
		file := must(os.Create(filepath.Join(top, "trace.csv")))
		out := bufio.NewWriter(file)
		fmt.Fprintln(out, "time,op,path,pid,program")
		const sitting, span = 50, 100 * 86400.0
		start, begin := 0, float64(time.Now().Unix())-span-86400
		for i := range w.accesses {
			if i%sitting == 0 {
				start = int(float64(w.files) * random.Float64() * random.Float64())
			}
			_ = must(fmt.Fprintf(out, "%.3f,open,%s,%d,editor\n", begin+span*float64(i)/float64(w.accesses), w.path(w.next(random, start, i%sitting)%w.files), 100+i/sitting))
		}
		check(out.Flush())
		check(file.Close())
	})
	return top + "/remote", top + "/trace.csv"
}

// steadyPlan imports a world's history, plans once to learn it, and measures the plans after that.
func (b *bench) steadyPlan(w world, rounds int) cost {
	remote, trace := b.make(w)
	b.newHoard(remote, "1GB")
	imported, first := b.run("hoard", "history", "import", trace), b.run("hoard", "plan")
	costs := race(rounds, func() cost { return b.run("hoard", "plan") }, func() cost { return b.run("rclone", "lsl", remote) })
	compare(fmt.Sprintf("plan: %s, %d accesses", w.name, w.accesses), costs[0], "rclone lsl", costs[1])
	figure("", "%d MB; the first plan %.1f s and %d MB; import %.0f accesses a second and %d MB",
		costs[0].megabytes, first.Seconds(), first.megabytes, float64(w.accesses)/imported.Seconds(), imported.megabytes)
	return costs[0]
}

func plan(b *bench) { b.steadyPlan(usual(100_000), *rounds) }

func million(b *bench) {
	small := b.steadyPlan(usual(100_000), 3)
	compare("ten times the size", b.steadyPlan(usual(1_000_000), 3), "the smaller", small)
}

// shapes runs each awkward shape at two sizes. Linear cost is 4x.
func shapes(b *bench) {
	for _, shape := range []world{
		{name: "one-folder", files: 200_000, path: func(file int) string { return fmt.Sprint("flat/", file) }, next: inProject},
		{name: "one-hub", files: 40_000, path: nested, next: func(random *rand.Rand, start, step int) int { return step % 2 * inProject(random, start, step) }},
		{name: "one-cluster", files: 40_000, path: nested, next: func(_ *rand.Rand, start, step int) int { return start + step }},
		{name: "deep", files: 40_000, path: func(file int) string { return fmt.Sprint(file/4000, strings.Repeat("/d", 1+file/40%100), "/", file) }, next: inProject},
	} {
		var costs [2]cost
		for i, files := range []int{shape.files / 4, shape.files} {
			w := shape
			w.name, w.files, w.accesses = fmt.Sprint(shape.name, "-", files), files, 3*files
			remote, trace := b.make(w)
			b.newHoard(remote, "2MB")
			for _, arguments := range [][]string{{"history", "import", trace}, {"plan"}, {"clusters"}, {"sync"}, {"sync"}} {
				costs[i].Duration += b.run("hoard", arguments...).Duration
			}
		}
		compare(fmt.Sprintf("import to sync: %s, %d files", shape.name, shape.files), costs[1], "a quarter of it", costs[0])
	}
}
