package usage

import (
	"path"
	"slices"
	"strings"

	"hoard/hoard/history/formats"
)

// indexers read files that nobody asked for, in the background. In a mount they must not cause fetches.
var indexers = []string{
	"tracker-*", "localsearch*", "baloo*", "recollindex", "updatedb*",
	"*thumbnailer*", "tumblerd", "kioworker", "kioslave*", "gvfsd-metadata",
	"mds", "mds_stores", "mdworker*", "quicklookd",
	"searchindexer.exe", "searchprotocolhost.exe",
	"clamd", "clamonacc",
}

// sweepers read everything on request. They get what they ask for, but it is not use.
var sweepers = []string{
	"find", "fd", "fdfind", "locate", "plocate", "mlocate", "du", "ncdu", "file",
	"grep", "egrep", "fgrep", "ugrep", "rg", "ag", "ack",
	"restic", "borg", "duplicity", "deja-dup", "kopia", "backupd", "timeshift",
	"rsync", "rclone", "syncthing", "dropbox", "unison", "hoard",
	"tar", "zip", "7z",
	"md5sum", "sha1sum", "sha256sum", "b3sum", "fdupes", "jdupes", "clamscan",
}

// builders read much of a project quickly, and all of it is use. Imported lists and commits name many
// files at one instant, so they are builders too.
var builders = []string{
	"make", "gmake", "ninja", "cmake", "gradle", "mvn", "cargo", "latexmk",
	"go", "compile", "link", "cc", "cc1", "cc1plus", "gcc", "g++", "clang*", "ld",
	"rustc", "javac", "tsc", "*latex", "pytest",
	formats.ListProgram, formats.GitProgram,
}

// Role is what a program's reads mean.
type Role uint8

// The roles. Those whose reads can be use come before Sweeper.
const (
	Ordinary Role = iota // use, unless their rate and breadth say otherwise
	Builder              // always use
	Sweeper              // never use
	Indexer              // never use, and no reason to fetch
)

// IsUse reports whether reads in this role can count as use.
func (r Role) IsUse() bool { return r < Sweeper }

const (
	// commLength is where Linux cuts a process's name short.
	commLength = 15
	// maxCachedRoles bounds the cache of a long-lived process. It is far more programs than a machine has.
	maxCachedRoles = 10_000
)

// Programs gives programs their roles by name. It is not safe for concurrent use.
type Programs struct {
	added   []string // patterns that the user has made indexers
	removed []string // patterns that the user has made ordinary
	cache   map[string]Role
}

// NewPrograms takes the user's changes to the built-in lists. A name or glob adds an indexer. With "!"
// before it, it makes a program ordinary.
func NewPrograms(changes []string) *Programs {
	p := &Programs{cache: map[string]Role{}}
	for _, change := range changes {
		pattern, isRemoval := strings.CutPrefix(strings.ToLower(change), "!")
		if isRemoval {
			p.removed = append(p.removed, pattern)
		} else {
			p.added = append(p.added, pattern)
		}
	}
	return p
}

// Role returns the role of a program, given by name or by path, in any case.
func (p *Programs) Role(program string) Role {
	if role, ok := p.cache[program]; ok {
		return role
	}

	name := program[strings.LastIndexAny(program, `/\`)+1:]
	role := p.roleOfName(strings.ToLower(name))
	if len(p.cache) > maxCachedRoles {
		clear(p.cache)
	}
	p.cache[program] = role
	return role
}

func (p *Programs) roleOfName(name string) Role {
	// A glob cannot match a name such as evince-thumbnailer once its end has been cut off.
	isCutThumbnailer := len(name) == commLength && strings.Contains(name, "-thumb")

	switch {
	case matchesAny(p.removed, name):
		return Ordinary
	case matchesAny(p.added, name), matchesAny(indexers, name), isCutThumbnailer:
		return Indexer
	case matchesAny(sweepers, name):
		return Sweeper
	case matchesAny(builders, name):
		return Builder
	default:
		return Ordinary
	}
}

// matchesAny reports whether a name matches one of the patterns, or is one of them cut short.
func matchesAny(patterns []string, name string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		matched, _ := path.Match(pattern, name) // A malformed pattern matches nothing.
		isCutShort := len(name) == commLength && strings.HasPrefix(pattern, name)
		return matched || isCutShort
	})
}
