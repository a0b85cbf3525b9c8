package tree

import "strings"

var bundleExtensions = map[string]bool{
	".git": true, ".app": true, ".band": true, ".bundle": true, ".fcpbundle": true, ".framework": true,
	".key": true, ".logicx": true, ".numbers": true, ".pages": true, ".photoslibrary": true,
	".rtfd": true, ".scriv": true, ".sparsebundle": true, ".xcodeproj": true,
}

// JournalSuffixes end the names of the files that belong to a database.
var JournalSuffixes = []string{"-wal", "-journal"}

// Unit names the set that a file is useless without: a repository or bundle folder, or the
// database that a journal serves. Any other file is its own unit.
func Unit(file string) (unit string, isFolder bool) {
	for dot := 0; ; dot++ {
		next := strings.IndexByte(file[dot:], '.')
		if next < 0 {
			break
		}
		dot += next
		length := strings.IndexByte(file[dot:], '/')
		if length < 0 {
			break
		}
		if ext := file[dot : dot+length]; bundleExtensions[ext] && (ext == ".git" || dot > 0 && file[dot-1] != '/') {
			return file[:dot+length], true
		}
	}
	for _, suffix := range JournalSuffixes {
		if database, ok := strings.CutSuffix(file, suffix); ok && Base(database) != "" {
			return database, false
		}
	}
	return file, false
}
