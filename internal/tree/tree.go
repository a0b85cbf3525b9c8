// Package tree reasons about slash-separated paths below a hoard's top, which is "".
package tree

import (
	"iter"
	"slices"
	"sort"
	"strings"
)

// Reserved is the folder at the top of both sides that is never synced.
const Reserved = ".hoard"

// Parent returns the folder that holds path.
func Parent(path string) string {
	return path[:max(strings.LastIndexByte(path, '/'), 0)]
}

// Base returns the last name in path.
func Base(path string) string {
	return path[strings.LastIndexByte(path, '/')+1:]
}

// Ext returns the extension with its dot. A leading dot starts none.
func Ext(path string) string {
	base := Base(path)
	if dot := strings.LastIndexByte(base, '.'); dot > 0 {
		return base[dot:]
	}
	return ""
}

// Join puts name below folder. Either may be empty.
func Join(folder, name string) string {
	if folder == "" || name == "" {
		return folder + name
	}
	return folder + "/" + name
}

// Within reports whether path is top or lies below it.
func Within(path, top string) bool {
	return top == "" || strings.HasPrefix(path, top) && (len(path) == len(top) || path[len(top)] == '/')
}

// Rebase returns the name that path, which is within from, has once from is called to.
func Rebase(path, from, to string) string {
	return Join(to, strings.TrimPrefix(path[len(from):], "/"))
}

// Lineage yields path and then each folder above it, short of the top.
func Lineage(path string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for p := path; p != ""; p = Parent(p) {
			if !yield(p) {
				return
			}
		}
	}
}

// Valid reports whether path stays below the top and has no empty, "." or ".." part.
func Valid(path string) bool {
	for name := range strings.SplitSeq(path, "/") {
		if name == "" || name == "." || name == ".." {
			return false
		}
	}
	return strings.IndexByte(path, 0) < 0
}

// IsReserved reports whether path lies in the Reserved folder, however it is capitalised.
func IsReserved(path string) bool {
	top, _, _ := strings.Cut(path, "/")
	return strings.EqualFold(top, Reserved)
}

// Set is a set of subtrees.
type Set map[string]bool

// Covers reports whether path or a folder above it is in the set.
func (s Set) Covers(path string) bool {
	if len(s) == 0 {
		return false
	}
	for p := range Lineage(path) {
		if s[p] {
			return true
		}
	}
	return false
}

// Sort orders items by path, as Find and Below expect.
func Sort[T any](items []T, path func(*T) string) {
	less := func(i, j int) bool { return path(&items[i]) < path(&items[j]) }
	if !sort.SliceIsSorted(items, less) {
		sort.Slice(items, less)
	}
}

// Index returns the position of the first sorted item whose path is not less than want.
func Index[T any](items []T, want string, path func(*T) string) int {
	return sort.Search(len(items), func(i int) bool { return path(&items[i]) >= want })
}

// Find returns the sorted item at want, or nil.
func Find[T any](items []T, want string, path func(*T) string) *T {
	if i := Index(items, want, path); i < len(items) && path(&items[i]) == want {
		return &items[i]
	}
	return nil
}

// Below returns the sorted items inside folder, at any depth.
func Below[T any](items []T, folder string, path func(*T) string) []T {
	if folder == "" {
		return items
	}
	return slices.Clip(items[Index(items, folder+"/", path):Index(items, folder+"0", path)]) // '0' follows '/'
}

// Itself is the path function for a slice of paths.
func Itself(path *string) string { return *path }

// Interleave joins groups into one sorted slice. Each group holds the sorted items of one folder,
// which makes this far cheaper than sorting them all.
func Interleave[T any](groups [][]T, path func(*T) string) []T {
	type folder struct {
		prefix string
		items  []T
	}
	var folders []folder
	total := 0
	for _, items := range groups {
		if len(items) > 0 {
			first := path(&items[0])
			folders, total = append(folders, folder{first[:len(first)-len(Base(first))], items}), total+len(items)
		}
	}
	slices.SortFunc(folders, func(a, b folder) int { return strings.Compare(a.prefix, b.prefix) })
	all := make([]T, 0, total)
	var open []folder // the folders above the next one, with their items yet to come
	for _, next := range folders {
		for len(open) > 0 {
			top := &open[len(open)-1]
			before := Index(top.items, next.prefix, path)
			if all, top.items = append(all, top.items[:before]...), top.items[before:]; strings.HasPrefix(next.prefix, top.prefix) {
				break
			}
			open = open[:len(open)-1]
		}
		open = append(open, next)
	}
	for _, rest := range slices.Backward(open) {
		all = append(all, rest.items...)
	}
	return all
}
