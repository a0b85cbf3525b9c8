package plan

import (
	"fmt"
	"iter"
	"path"
	"path/filepath"
	"strings"

	"golang.org/x/text/unicode/norm"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// Child is a file or folder directly inside a folder.
type Child struct {
	Path     string         `json:"path"`
	IsFolder bool           `json:"is_folder"`
	Presence state.Presence `json:"state"` // for a folder: unsent if any file is, else hoarded if all are
	Amount
	Local  Amount `json:"local"`
	Chosen Amount `json:"chosen"`
}

// Children lists a folder, or a single file. It leaves out what has been deleted here.
func (p *Plan) Children(folder string) []Child {
	children := []Child{}
	for file := range p.Below(folder) {
		if file.Presence == state.Deleted {
			continue
		}

		// The files come in order of name, so all of one child's come together.
		name, _, isFolder := strings.Cut(tree.Rebase(file.Path, folder, ""), "/")
		childPath := tree.Join(folder, name)
		if len(children) == 0 || children[len(children)-1].Path != childPath {
			children = append(children, Child{Path: childPath, IsFolder: isFolder, Presence: file.Presence})
		}
		children[len(children)-1].include(file)
	}
	return children
}

func (c *Child) include(file Planned) {
	c.Add(file.Size)
	if file.Local {
		c.Local.Add(file.Size)
	}
	if file.Chosen {
		c.Chosen.Add(file.Size)
	}
	if file.Presence == state.Unsent || c.Presence == state.Hoarded {
		c.Presence = file.Presence
	}
}

// Find yields the files whose paths hold every word of a query, in any case. A word with * or ? is a
// glob on the last name.
func (p *Plan) Find(query string) iter.Seq[Planned] {
	words := strings.Fields(foldForSearch(filepath.ToSlash(query)))
	return func(yield func(Planned) bool) {
		for i := range p.Files() {
			file := p.file(i)
			if file.Presence == state.Deleted || !matchesEveryWord(foldForSearch(file.Path), words) {
				continue
			}
			if !yield(p.planned(i)) {
				return
			}
		}
	}
}

// foldForSearch hides differences of case, and of how an accent is encoded.
func foldForSearch(s string) string { return strings.ToLower(norm.NFC.String(s)) }

func matchesEveryWord(file string, words []string) bool {
	for _, word := range words {
		if strings.Contains(file, word) {
			continue
		}
		ending := lastNames(file, 1+strings.Count(word, "/"))
		matched, _ := path.Match(word, ending) // A malformed glob matches nothing.
		if !matched {
			return false
		}
	}
	return true
}

// lastNames returns the end of a path, with at most that many names.
func lastNames(file string, count int) string {
	above := file
	for range count {
		above = tree.Parent(above)
	}
	return tree.Rebase(file, above, "")
}

// NotFound returns the error for a path that the plan lacks. It suggests a file of a similar name.
func (p *Plan) NotFound(missing string) error {
	for similar := range p.Find(tree.Base(missing)) {
		return fmt.Errorf("%q is not on the remote or here; did you mean %q?", missing, similar.Path)
	}
	return fmt.Errorf("%q is not on the remote or here; "+
		"`hoard find` searches by name, and `hoard plan` lists the remote again", missing)
}
