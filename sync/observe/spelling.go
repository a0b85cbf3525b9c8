package observe

import (
	"slices"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// spellingIndex finds the spellings that one side has for a key. Most names are their own key, so
// only the others are stored, and the side itself is asked about the rest.
type spellingIndex struct {
	foldCase bool
	has      func(path string) bool
	unusual  map[string][]string
}

func newSpellingIndex(foldCase bool, has func(path string) bool) *spellingIndex {
	return &spellingIndex{foldCase: foldCase, has: has, unusual: map[string][]string{}}
}

func indexScan(scan *state.Scan, foldCase bool) *spellingIndex {
	index := newSpellingIndex(foldCase, scan.Has)
	for i := range scan.Files {
		index.add(scan.Files[i].Path)
	}
	for _, folder := range scan.Folders {
		index.add(folder.Path)
	}
	return index
}

func indexListing(listing *state.Listing, foldCase bool) *spellingIndex {
	index := newSpellingIndex(foldCase, listing.Has)
	for i := range listing.Files {
		index.add(listing.Files[i].Path)
	}
	for _, folder := range listing.Folders {
		index.add(folder)
	}
	return index
}

func indexRecords(records []state.Record, foldCase bool) *spellingIndex {
	index := newSpellingIndex(foldCase, func(path string) bool {
		record := tree.Find(records, path, state.RecordPath)
		return record != nil && record.State != state.Absent
	})
	for i := range records {
		if records[i].State != state.Absent {
			index.add(records[i].Path)
		}
	}
	return index
}

func (s *spellingIndex) add(path string) {
	key := state.NameKey(path, s.foldCase)
	if key != path {
		s.unusual[key] = append(s.unusual[key], path)
	}
}

// spellings returns every name on this side that is the same name as path.
func (s *spellingIndex) spellings(path string) []string {
	key := state.NameKey(path, s.foldCase)
	if s.has(key) {
		return append(slices.Clip(s.unusual[key]), key)
	}
	return s.unusual[key]
}

// namesakes returns the names that this side has in more than one spelling.
func (s *spellingIndex) namesakes() []state.Opaque {
	var namesakes []state.Opaque
	for _, unusual := range s.unusual {
		names := s.spellings(unusual[0])
		if len(names) == 1 {
			continue
		}
		for _, name := range names {
			namesakes = append(namesakes, state.Opaque{Path: name, Cause: state.Namesake})
		}
	}
	return namesakes
}

// speller turns the remote's names into paths.
type speller struct {
	local    *spellingIndex
	remote   *spellingIndex
	recorded *spellingIndex
	folders  map[string]string // the paths of the remote folders that are spelled differently here
}

// pathOf returns the path for a remote name. It must be asked about a folder before what the folder
// holds.
func (s *speller) pathOf(name string) string {
	inherited := name
	if parent, ok := s.folders[tree.Parent(name)]; ok {
		inherited = tree.Join(parent, tree.Base(name))
	}

	// Namesakes on the remote cannot both take one path. And if the baseline has the remote's spelling,
	// then another spelling here is a rename that the user made, which must not be hidden.
	if len(s.remote.spellings(name)) != 1 || s.recorded.has(inherited) {
		return inherited
	}
	for _, side := range []*spellingIndex{s.recorded, s.local} {
		names := side.spellings(name)
		if len(names) == 1 {
			return names[0]
		}
	}
	return inherited
}

// spellListing returns the listing's files and folders under their paths.
func (s *speller) spellListing(listing *state.Listing) state.Listing {
	spelled := state.Listing{
		Files:    slices.Clone(listing.Files),
		Folders:  slices.Clone(listing.Folders),
		Spelling: map[string]string{},
	}
	// The folders are sorted, so parents come before their children.
	for i, name := range listing.Folders {
		path := s.pathOf(name)
		if path != name {
			s.folders[name] = path
			spelled.Spelling[path] = name
			spelled.Folders[i] = path
		}
	}
	for i, file := range listing.Files {
		path := s.pathOf(file.Path)
		if path != file.Path {
			spelled.Files[i].Path = path
			spelled.Files[i].Name = file.Path
		}
	}
	return spelled
}

// respell gives remote names the spelling that the local folder already uses for them, and marks
// namesakes on either side as opaque.
func respell(listing *state.Listing, scan *state.Scan, records []state.Record, foldCase bool) {
	s := speller{
		local:    indexScan(scan, foldCase),
		remote:   indexListing(listing, foldCase),
		recorded: indexRecords(records, foldCase),
		folders:  map[string]string{},
	}
	if len(s.local.unusual)+len(s.remote.unusual)+len(s.recorded.unusual) == 0 {
		return
	}
	localNamesakes := s.local.namesakes()
	remoteNamesakes := s.remote.namesakes()
	spelled := s.spellListing(listing)

	// What is opaque on one side is frozen under the other side's spellings too. Those are marked as
	// ignored, so that the user hears of each fault only once.
	for _, opaque := range slices.Concat(listing.Opaque, remoteNamesakes) {
		for _, name := range s.local.spellings(opaque.Path) {
			spelled.Opaque = append(spelled.Opaque, state.Opaque{Path: name, Cause: state.Ignored})
		}
		opaque.Path = s.pathOf(opaque.Path)
		spelled.Opaque = append(spelled.Opaque, opaque)
	}
	for _, namesake := range localNamesakes {
		for _, name := range s.remote.spellings(namesake.Path) {
			scan.Opaque = append(scan.Opaque, state.Opaque{Path: s.pathOf(name), Cause: state.Ignored})
		}
	}
	scan.Opaque = append(scan.Opaque, localNamesakes...)

	scan.Sort()
	spelled.Sort()
	*listing = spelled
}
