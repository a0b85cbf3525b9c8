package state

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"hoard/internal/testkit"
	"hoard/internal/tree"
)

// treeOf lists the paths, of which one that ends in a slash is an empty folder. Each file has a size of its own, and a record.
func treeOf(paths ...string) *Tree[string] {
	var listing Listing
	var records []Record
	for i, path := range paths {
		listing.Folders = slices.AppendSeq(listing.Folders, tree.Lineage(tree.Parent(path)))
		if !strings.HasSuffix(path, "/") {
			listing.Files = append(listing.Files, RemoteFile{Path: path, Version: Version{Size: int64(i + 1)}})
			records = append(records, Record{Path: path, State: Present})
		}
	}
	return NewTree[string](listing, records)
}

// shown gives each file's path, and what the remote calls it if that differs.
func shown(t *Tree[string]) (files []string) {
	listing, _ := t.Flatten()
	for _, file := range listing.Files {
		files = append(files, strings.TrimSuffix(file.Path+"<"+file.RemoteName(), "<"+file.Path))
	}
	return files
}

func moveFile(from, to string) Queued   { return Queued{Path: from, To: to} }
func moveFolder(from, to string) Queued { return Queued{Path: from, To: to, IsFolder: true} }

func TestWhatQueuedStepsMean(t *testing.T) {
	for name, c := range map[string]struct {
		listed []string
		steps  []Queued
		want   []string
	}{
		"a delete":                 {[]string{"a", "b"}, []Queued{{Path: "a"}}, []string{"b"}},
		"a rename of nothing":      {[]string{"b"}, []Queued{moveFile("a", "b")}, []string{"b"}},
		"a rename over a file":     {[]string{"a", "b"}, []Queued{moveFile("a", "b")}, []string{"b<a"}},
		"a chain":                  {[]string{"a"}, []Queued{moveFile("a", "b"), moveFile("b", "d/c")}, []string{"d/c<a"}},
		"there and back":           {[]string{"a"}, []Queued{moveFile("a", "b"), moveFile("b", "a")}, []string{"a"}},
		"a folder and no sibling":  {[]string{"d/a", "d.txt"}, []Queued{moveFolder("d", "e")}, []string{"d.txt", "e/a<d/a"}},
		"a file where a folder is": {[]string{"a", "d/b"}, []Queued{moveFile("a", "d")}, []string{"d<a"}},
		"a folder where a file is": {[]string{"a", "d/b"}, []Queued{moveFolder("d", "a/d")}, []string{"a/d/b<d/b"}},
		"a folder below itself":    {[]string{"d/a"}, []Queued{moveFolder("d", "d/e")}, []string{"d/e/a<d/a"}},
		"a swap": {
			[]string{"a", "b"}, []Queued{moveFile("a", "t"), moveFile("b", "a"), moveFile("t", "b")}, []string{"a<b", "b<a"},
		},
		"two folders are merged": {
			[]string{"d/a", "d/b", "e/b", "e/c"}, []Queued{moveFolder("d", "e")}, []string{"e/a<d/a", "e/b<d/b", "e/c"},
		},
		"two repositories are not": {
			[]string{"d/.git/HEAD", "e/.git/HEAD", "e/c"}, []Queued{moveFolder("d", "e")}, []string{"e/.git/HEAD<d/.git/HEAD"},
		},
		"a rename outside the mount replaces nothing": {
			[]string{"d/a", "d/b", "e/b"}, []Queued{{Path: "d", To: "e", IsFolder: true, IsFound: true}},
			[]string{"d/b", "e/a<d/a", "e/b"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			listed := treeOf(c.listed...)
			for _, step := range c.steps {
				listed.Apply(step)
			}
			testkit.Equal(t, "the files", shown(listed), c.want)
		})
	}
}

func TestRecordsAndNotesGoWithTheirFiles(t *testing.T) {
	listed := treeOf("d/a", "d/gone")
	listed.At("d/a").Note = "mine"
	listed.Apply(Queued{Path: "d/gone"})
	listed.Apply(moveFolder("d", "e"))

	listing, records := listed.Flatten()
	testkit.Equal(t, "the folders", listing.Folders, []string{"e"})
	testkit.Equal(t, "the records", records, []Record{{Path: "e/a", State: Present}})
	testkit.Equal(t, "the note", listed.At("e/a").Note, "mine")
}

func TestWhatIsInTheWayOfARename(t *testing.T) {
	for name, c := range map[string]struct {
		listed []string
		want   Obstacles
	}{
		"nothing":                  {[]string{"other"}, Obstacles{}},
		"a file above":             {[]string{"to"}, Obstacles{Files: []string{"to"}}},
		"empty folders":            {[]string{"to/new/inner/"}, Obstacles{EmptyFolders: []string{"to/new/inner", "to/new"}}},
		"a namesake":               {[]string{"to/new/a", "to/new/b"}, Obstacles{Namesakes: []string{"to/new/a"}}},
		"a folder in a file's way": {[]string{"to/new/a/b"}, Obstacles{IsWhole: true}},
		"a database":               {[]string{"to/new/a", "to/new/a-wal"}, Obstacles{IsWhole: true}},
	} {
		listed := treeOf(append(c.listed, "from/a")...)
		testkit.Equal(t, name, listed.InTheWay(moveFolder("from", "to/new")), c.want)
	}
}

func TestWhichStepsBuildOnAnother(t *testing.T) {
	var touched Touched
	touched.Add(&Queued{Path: "d/a", To: "e/b"})
	for path, want := range map[string]bool{"d/a": true, "d": true, "e/b/inner": true, "d/other": false, "d/ab": false} {
		testkit.Equal(t, "from "+path, touched.Overlaps(&Queued{Path: path}), want)
		testkit.Equal(t, "to "+path, touched.Overlaps(&Queued{Path: "far", To: path}), want)
	}
}

func BenchmarkApplyInALargeTree(b *testing.B) {
	var paths []string
	for i := range 100_000 {
		paths = append(paths, fmt.Sprint(i%1000, "/", i))
	}
	listed := treeOf(paths...)
	for b.Loop() {
		listed.Apply(moveFile("0/0", "1/moved"))
		listed.Apply(moveFile("1/moved", "0/0"))
	}
}
