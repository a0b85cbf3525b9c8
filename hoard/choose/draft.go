package choose

import (
	"cmp"
	"slices"

	"hoard/cluster/projects"
	"hoard/cluster/references"
	"hoard/cluster/series"
	"hoard/cluster/usage"
	"hoard/hoard/choose/likelihood"
)

// maxActiveFiles bounds the files that references start from. It leaves room for all that a large build reads.
const maxActiveFiles = 10_000

// Draft is all of a ranking that can be worked out without the contents of any file. It is not safe for concurrent use.
type Draft struct {
	options  Options
	rules    Rules
	files    []File
	catalog  *usage.Catalog
	estimate *likelihood.Estimate

	reasons   []Reason      // by file
	sources   map[int]int   // for a Relative or Woken file, the one that brought it in
	urgencies map[int]int16 // by file; few files have one

	meter       *usage.Meter
	finder      *projects.Finder
	matcher     *references.Matcher
	series      []series.Series
	activeFiles []references.Root // those that were lately used or were asked for by name, the likeliest first
}

// Draft starts to rank the candidates that Update returned. It changes neither the model nor its arguments.
func (m *Model) Draft(candidates *Candidates, rules Rules) *Draft {
	catalog := candidates.Catalog()
	d := &Draft{
		options:   m.options,
		rules:     rules,
		files:     catalog.Files(),
		catalog:   catalog,
		estimate:  m.likelihood.Estimate(candidates, rules.Trip),
		reasons:   slices.Repeat([]Reason{NeverUsed}, len(catalog.Files())),
		sources:   map[int]int{},
		urgencies: map[int]int16{},
		meter:     usage.NewMeter(catalog, rules.Now),
		matcher:   references.NewMatcher(catalog),
	}
	for _, rule := range reasonRules {
		rule(d)
	}

	d.finder = projects.NewFinder(catalog, d.meter)
	if !m.options.NoSeries {
		d.series = series.Find(catalog, d.meter, d.finder.Recent(), rules.Trip)
	}
	d.findActiveFiles()
	return d
}

func (d *Draft) findActiveFiles() {
	for file := range d.files {
		if activity := d.meter.OfFile(file); activity.IsRecent() && !projects.IsToolsOwn(d.files[file].Path) {
			d.activeFiles = append(d.activeFiles, references.Root{File: file, Chance: activity.Chance})
		}
	}

	var named []string
	for _, pin := range d.rules.Pins {
		named = append(named, pin.Top)
	}
	for _, request := range d.rules.Requests {
		named = append(named, request.Path)
	}
	for _, path := range named {
		if file := d.catalog.Index(path); file >= 0 && d.reasons[file].IsAsked() {
			d.activeFiles = append(d.activeFiles, references.Root{File: file, Chance: askedChance})
		}
	}

	d.activeFiles = slices.DeleteFunc(d.activeFiles, func(root references.Root) bool {
		return !d.reasons[root.File].Eligible()
	})
	// Among equals, what changed last is what the user writes, and not what a build reads.
	slices.SortStableFunc(d.activeFiles, func(a, b references.Root) int {
		return cmp.Or(cmp.Compare(b.Chance, a.Chance), cmp.Compare(d.files[b.File].ModTime, d.files[a.File].ModTime))
	})
	d.activeFiles = slices.Clone(d.activeFiles[:min(len(d.activeFiles), maxActiveFiles)])
}
