package plan

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"hoard/hoard/wishes"
	"hoard/internal/text"
	"hoard/internal/tree"
	"hoard/profiles"
)

// Need is a kind of thing that a hoard must have to be ready.
type Need uint8

// The needs.
const (
	ProjectNeed Need = iota // a current project
	PinNeed
	GetNeed
	MissNeed
)

var needNames = [...]string{ProjectNeed: "project", PinNeed: "pin", GetNeed: "get", MissNeed: "miss"}

func (n Need) String() string { return needNames[n] }

// MarshalText gives the name used in JSON.
func (n Need) MarshalText() ([]byte, error) { return []byte(n.String()), nil }

// Shortfall is a need that a plan does not meet.
type Shortfall struct {
	Need        Need   `json:"need"`
	Path        string `json:"path"`
	Lacking     Amount `json:"lacking"`      // zero if the path matches nothing
	QuotaNeeded int64  `json:"quota_needed"` // zero if no quota would meet it
	Message     string `json:"message"`
	Advice      string `json:"advice"`
}

// Shortfalls returns the current projects that are not whole and not accepted, and each pin, get and miss that matches
// nothing or does not fit.
func (p *Plan) Shortfalls() []Shortfall {
	shortfalls := []Shortfall{}
	for _, pin := range p.rules.Pins {
		shortfalls = p.addUnmet(shortfalls, PinNeed, pin.Path, p.pinned(pin))
	}

	seen := map[string]bool{}
	for _, asked := range slices.Backward(p.rules.requests) {
		need := GetNeed
		if asked.Reason == wishes.Missed {
			need = MissNeed
		}
		if asked.Reason != wishes.Evict && !asked.ForConflict && !seen[asked.Path] && !p.rules.accepted[asked.Path] {
			seen[asked.Path] = true
			shortfalls = p.addUnmet(shortfalls, need, asked.Path, p.within(asked.Path))
		}
	}

	for _, project := range p.CurrentProjects() {
		isNamed := slices.ContainsFunc(shortfalls, func(s Shortfall) bool { return s.Path == project.Path })
		if project.Lacking.Files > 0 && !project.Accepted && !isNamed {
			shortfalls = append(shortfalls, project.shortfall())
		}
	}
	return shortfalls
}

// match is the files that a pin, get or miss means. A folder may exist and hold none.
type match struct {
	files  []int
	exists bool
}

func (p *Plan) within(path string) match {
	files := slices.Collect(p.Ranking.Within(path))
	return match{files: files, exists: len(files) > 0 || path == "" || p.rules.emptyFolders[path]}
}

func (p *Plan) pinned(pin profiles.Pin) match {
	m := p.within(topOf(pin))
	m.files = slices.DeleteFunc(m.files, func(i int) bool { return !coversFile(pin, p.file(i)) })
	if pin.Scope == profiles.Matches {
		m.exists = len(m.files) > 0
	}
	return m
}

func (p *Plan) addUnmet(shortfalls []Shortfall, need Need, path string, m match) []Shortfall {
	s := Shortfall{Need: need, Path: path}
	for _, i := range m.files {
		// A later evict, or an exclude within a missed folder, is the user's own word.
		if !p.selection.Has(i) && p.Ranking.Reason(i).IsAsked() {
			s.Lacking.Add(p.file(i).Size)
			s.QuotaNeeded = max(s.QuotaNeeded, p.Ranking.QuotaFor(i))
		}
	}

	subject := fmt.Sprintf("the %s of %q", need, cmp.Or(path, "."))
	s.Advice = withdrawal(need, path)
	switch {
	case !m.exists:
		s.Message = subject + " matches no file" + p.suggestSpelling(path)
	case s.Lacking.Files > 0:
		s.Message = fmt.Sprintf("%s does not fit the quota, and lacks %s", subject, FormatFiles(s.Lacking))
		s.Advice = withQuota(s.QuotaNeeded, s.Advice)
	default:
		return shortfalls
	}
	return append(shortfalls, s)
}

func withdrawal(need Need, path string) string {
	command := "accept"
	switch need {
	case PinNeed:
		command = "unpin"
	case MissNeed:
		command = "misses dismiss"
	case ProjectNeed, GetNeed:
	}
	return fmt.Sprintf("`hoard %s %s`", command, text.Shell(cmp.Or(path, ".")))
}

func withQuota(quota int64, otherwise string) string {
	if quota == 0 {
		return otherwise
	}
	return fmt.Sprintf("a quota of %s, or %s", text.SizeAtLeast(quota), otherwise)
}

// suggestSpelling names a file or folder that differs from a path only in letter case.
func (p *Plan) suggestSpelling(path string) string {
	for i := range p.Files() {
		other := p.file(i).Path
		if len(other) >= len(path) && strings.EqualFold(other[:len(path)], path) && tree.Within(other, other[:len(path)]) {
			return fmt.Sprintf(" (there is %q)", other[:len(path)])
		}
	}
	return ""
}

// FormatFiles gives an amount in words, as "3 files (2 MB)".
func FormatFiles(amount Amount) string { return text.Files(amount.Files, amount.Bytes) }

// Lack says in words what a plan lacks of the project, or nothing if it is whole.
func (d Project) Lack() string {
	switch {
	case d.Lacking.Files == 0:
		return ""
	case len(d.KeptOut) > 0:
		return fmt.Sprintf("lacks its repository, because you excluded or evicted the tracked file %q", d.KeptOut[0])
	case d.State == LeftOut:
		return "lacks all " + FormatFiles(d.Lacking)
	case d.LacksRepository:
		return fmt.Sprintf("lacks %s, its repository among them", FormatFiles(d.Lacking))
	default:
		return fmt.Sprintf("lacks %s, such as %s", FormatFiles(d.Lacking), d.Lacks[0])
	}
}

func (d Project) shortfall() Shortfall {
	advice := withQuota(d.QuotaNeeded, withdrawal(ProjectNeed, d.Path))
	if len(d.KeptOut) > 0 {
		advice = fmt.Sprintf("`hoard get %s`, or %s", text.Shell(d.KeptOut[0]), advice)
	}
	return Shortfall{
		Need:        ProjectNeed,
		Path:        d.Path,
		Lacking:     d.Lacking,
		QuotaNeeded: d.QuotaNeeded,
		Message:     fmt.Sprintf("the current %s %q %s", d.Kind, cmp.Or(d.Path, "."), d.Lack()),
		Advice:      advice,
	}
}

// SpentAcceptances returns the accepted paths that a plan no longer lacks. One whose project is dormant is kept for when
// the user goes back to it.
func (p *Plan) SpentAcceptances() []string {
	if len(p.rules.accepted) == 0 {
		return nil
	}
	rules := *p.rules
	rules.accepted = nil
	unaccepted := *p
	unaccepted.rules = &rules

	lacked := tree.Set{}
	for _, shortfall := range unaccepted.Shortfalls() {
		lacked[shortfall.Path] = true
	}
	for _, project := range p.Projects() {
		lacked[project.Path] = lacked[project.Path] || project.Lacking.Files > 0
	}

	var spent []string
	for path := range p.rules.accepted {
		if !lacked[path] {
			spent = append(spent, path)
		}
	}
	return spent
}
