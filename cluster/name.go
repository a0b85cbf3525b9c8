package cluster

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"unicode"

	"hoard/internal/tree"
)

// Name describes files by what most of them have in common: their folders, a word, a type.
func Name(paths []string) string {
	folders, words, types := map[string]int{}, map[string]int{}, map[string]int{}
	for _, path := range paths {
		for folder := range tree.Lineage(tree.Parent(path)) {
			folders[folder]++
		}
		ext := tree.Ext(path)
		types[strings.ToLower(ext)]++
		stem := strings.FieldsFunc(strings.ToLower(strings.TrimSuffix(tree.Base(path), ext)), func(r rune) bool { return !unicode.IsLetter(r) })
		slices.Sort(stem)
		for _, word := range slices.Compact(stem) {
			if len(word) >= 3 {
				words[word]++
			}
		}
	}
	most := (2*len(paths) + 2) / 3
	name := places(folders, len(paths), most)
	var details []string
	if word := commonest(words); words[word] >= max(most, 2) && !strings.Contains(strings.ToLower(name), word) {
		details = append(details, `"`+word+`"`)
	}
	if ext := commonest(types); types[ext] >= most && ext != "" {
		details = append(details, "*"+ext)
	}
	if len(details) > 0 {
		name += " (" + strings.Join(details, ", ") + ")"
	}
	return name
}

func commonest(counts map[string]int) (best string) {
	for _, key := range slices.Sorted(maps.Keys(counts)) {
		if counts[key] > counts[best] {
			best = key
		}
	}
	return best
}

// places names the deepest folder that holds most of the files or, failing one, the main few.
func places(folders map[string]int, total, most int) string {
	ranked := slices.SortedFunc(maps.Keys(folders), func(a, b string) int { return cmp.Or(cmp.Compare(len(b), len(a)), cmp.Compare(a, b)) })
	if at := slices.IndexFunc(ranked, func(f string) bool { return folders[f] >= most }); at >= 0 && folders[ranked[at]]*10 >= total*8 {
		return ranked[at] + "/"
	}
	var names []string
	for _, folder := range ranked {
		if folders[folder]*5 >= total && !slices.ContainsFunc(names, func(n string) bool { return tree.Within(n, folder) }) {
			names = append(names, folder)
		}
	}
	switch {
	case len(folders) == 0:
		return "the top folder"
	case len(names) == 0:
		return commonest(folders) + "/ and others"
	}
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(folders[b], folders[a]) })
	return strings.Join(names[:min(len(names), 3)], "/ + ") + "/"
}
