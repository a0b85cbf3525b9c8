package sync

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"hoard/internal/tree"
)

// nameKey is equal for names that some file system would take for one.
func nameKey(path string, foldCase bool) string {
	if !utf8.ValidString(path) {
		return path
	}
	if path = norm.NFC.String(path); foldCase {
		return strings.ToLower(path)
	}
	return path
}

// speller finds the spellings that one side has for a key. Most names are their own key, so only
// the others are indexed.
type speller struct {
	has func(path string) bool
	odd map[string][]string
}

func (s *speller) add(path string, foldCase bool) {
	if key := nameKey(path, foldCase); key != path {
		s.odd[key] = append(s.odd[key], path)
	}
}

func (s *speller) spellings(key string) []string {
	if s.has(key) {
		return append(slices.Clip(s.odd[key]), key)
	}
	return s.odd[key]
}

func (s *speller) twins() (twins []Opaque) {
	for key := range s.odd {
		if names := s.spellings(key); len(names) > 1 {
			for _, name := range names {
				twins = append(twins, Opaque{Path: name, Cause: Twin})
			}
		}
	}
	return twins
}

// respell gives remote names the spelling that the local folder already uses for them, and marks
// twins on either side as opaque. A name that is recorded in the remote's spelling keeps it: the
// difference is then a rename made here.
func respell(listing *Listing, scan *Scan, records []Record, foldCase bool) {
	local := speller{func(p string) bool { return scan.file(p) != nil || scan.folder(p) != nil }, map[string][]string{}}
	remote := speller{func(p string) bool { return listing.file(p) != nil || listing.hasFolder(p) }, map[string][]string{}}
	for i := range scan.Files {
		local.add(scan.Files[i].Path, foldCase)
	}
	for _, folder := range scan.Folders {
		local.add(folder.Path, foldCase)
	}
	for i := range listing.Files {
		remote.add(listing.Files[i].Path, foldCase)
	}
	for _, folder := range listing.Folders {
		remote.add(folder, foldCase)
	}
	recorded := func(p string) bool {
		record := tree.Find(records, p, recordPath)
		return record != nil && record.State != Absent
	}
	known := speller{recorded, map[string][]string{}}
	for i := range records {
		if records[i].State != Absent {
			known.add(records[i].Path, foldCase)
		}
	}
	if len(local.odd)+len(remote.odd)+len(known.odd) == 0 {
		return
	}
	localTwins, remoteTwins := local.twins(), remote.twins()

	folders := map[string]string{}
	spell := func(name string) string {
		key := nameKey(name, foldCase)
		inherited := name
		if parent, ok := folders[tree.Parent(name)]; ok {
			inherited = tree.Join(parent, tree.Base(name))
		}
		if len(remote.spellings(key)) == 1 && !recorded(inherited) {
			for _, names := range [][]string{known.spellings(key), local.spellings(key)} {
				if len(names) == 1 {
					return names[0]
				}
			}
		}
		return inherited
	}
	spelled := Listing{Files: slices.Clone(listing.Files), Folders: slices.Clone(listing.Folders), Spelling: map[string]string{}}
	for i, name := range listing.Folders { // sorted, so parents come first
		if path := spell(name); path != name {
			folders[name], spelled.Spelling[path], spelled.Folders[i] = path, name, path
		}
	}
	for i, file := range listing.Files {
		if path := spell(file.Path); path != file.Path {
			spelled.Files[i].Path, spelled.Files[i].Name = path, file.Path
		}
	}
	for _, opaque := range slices.Concat(listing.Opaque, remoteTwins) {
		for _, name := range local.spellings(nameKey(opaque.Path, foldCase)) {
			spelled.Opaque = append(spelled.Opaque, Opaque{Path: name, Cause: Ignored})
		}
		opaque.Path = spell(opaque.Path)
		spelled.Opaque = append(spelled.Opaque, opaque)
	}
	for _, twin := range localTwins {
		for _, name := range remote.spellings(nameKey(twin.Path, foldCase)) {
			scan.Opaque = append(scan.Opaque, Opaque{Path: spell(name), Cause: Ignored})
		}
	}
	scan.Opaque = append(scan.Opaque, localTwins...)
	scan.sort()
	spelled.sort()
	*listing = spelled
}

// maxConflictName fits the tightest common limit: an encrypted remote's, less a journal suffix.
const maxConflictName = 135

// conflictName is the attempt-th name for the remote's side of a conflict. It keeps the extension,
// so that the copy opens in the same program.
func conflictName(path string, now time.Time, attempt int) string {
	ext := tree.Ext(path)
	if len(ext) > 20 {
		ext = ""
	}
	mark := ".conflict-" + now.Format("20060102-150405")
	if attempt > 0 {
		mark += fmt.Sprintf("-%d", attempt+1)
	}
	stem := strings.TrimSuffix(tree.Base(path), ext)
	if room := maxConflictName - len(mark) - len(ext); len(stem) > room {
		for room > 0 && !utf8.RuneStart(stem[room]) {
			room--
		}
		stem = stem[:room]
	}
	return tree.Join(tree.Parent(path), stem+mark+ext)
}
