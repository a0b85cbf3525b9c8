package ui

import (
	"cmp"
	"slices"
	"strconv"

	"hoard/hoard/plan"
	"hoard/internal/text"
	"hoard/internal/tree"
	"hoard/profiles"
)

func (s *server) rememberPlan(made *plan.Plan) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.plan = made
}

// latestPlan returns the remembered plan, or makes one for a client that has not asked for the state.
func (s *server) latestPlan(r request) (*plan.Plan, error) {
	s.mu.Lock()
	made := s.plan
	s.mu.Unlock()

	if made != nil {
		return made, nil
	}
	return r.hoard.Plan(r.Context(), plan.Options{Offline: true})
}

// planFor returns the latest plan, at the quota that the request tries out.
func (s *server) planFor(r request) (*plan.Plan, error) {
	made, err := s.latestPlan(r)
	if err != nil {
		return nil, err
	}

	// A quota that is missing or makes no sense means the hoard's own. Nothing is changed by it.
	quota, err := strconv.ParseInt(r.FormValue("quota"), 10, 64)
	triesAnotherQuota := err == nil && quota >= 0 && quota != made.Quota()
	if triesAnotherQuota {
		return made.At(quota), nil
	}
	return made, nil
}

// folderResponse is one folder of the map.
type folderResponse struct {
	Trail   []label      `json:"trail"` // These lead from the top down to the folder.
	Tiles   []tile       `json:"tiles"` // The largest comes first, as the layout needs.
	Rest    plan.Amount  `json:"rest"`  // This is the sum of what is too small to get a tile.
	Summary plan.Summary `json:"summary"`

	Projects []projectEntry `json:"projects"` // These are the first of the summary's.
}

type tile struct {
	label
	plan.Child
}

func (s *server) getFolder(r request) (folderResponse, error) {
	made, err := s.planFor(r)
	if err != nil {
		return folderResponse{}, err
	}
	response := folderResponse{
		Trail:   trailTo(r.path),
		Tiles:   []tile{},
		Summary: made.Summary(),
	}

	response.Projects = listProjects(response.Summary.Projects)

	children := made.Children(r.path)
	slices.SortStableFunc(children, func(a, b plan.Child) int {
		return cmp.Compare(b.Bytes, a.Bytes)
	})
	shown := min(len(children), maxRows)

	for _, child := range children[:shown] {
		response.Tiles = append(response.Tiles, tile{label: shortLabel(child.Path), Child: child})
	}
	for _, child := range children[shown:] {
		response.Rest.Files += child.Files
		response.Rest.Bytes += child.Bytes
	}
	return response, nil
}

func trailTo(folder string) []label {
	trail := []label{}
	for path := range tree.Lineage(folder) {
		trail = append(trail, shortLabel(path))
	}
	slices.Reverse(trail)
	return trail
}

type searchResponse struct {
	Hits  []searchHit `json:"hits"`
	Total int         `json:"total"` // This also counts the hits that were not sent.
}

type searchHit struct {
	label
	plan.Planned
}

// getSearch finds the files that match the query "q", as `hoard find` does.
func (s *server) getSearch(r request) (searchResponse, error) {
	made, err := s.planFor(r)
	if err != nil {
		return searchResponse{}, err
	}

	response := searchResponse{Hits: []searchHit{}}
	for file := range made.Find(r.FormValue("q")) {
		response.Total++
		if len(response.Hits) < maxRows {
			response.Hits = append(response.Hits, searchHit{label: fullLabel(file.Path), Planned: file})
		}
	}
	return response, nil
}

// whyResponse is labelled with the path that was asked about. If that is a folder, the explanation
// is of the most valuable file in it.
type whyResponse struct {
	label
	plan.Explanation

	// HasPin says that the path has a pin of its own, which unpinning would remove. It is false for a
	// file that is pinned only through its folder.
	HasPin bool `json:"has_pin"`
}

func (s *server) getWhy(r request) (whyResponse, error) {
	made, err := s.planFor(r)
	if err != nil {
		return whyResponse{}, err
	}
	explanation, err := made.Why(r.path)
	if err != nil {
		return whyResponse{}, err
	}
	profile, err := r.hoard.Profile()
	if err != nil {
		return whyResponse{}, err
	}

	// A reason may name other files.
	for i, reason := range explanation.Reasons {
		explanation.Reasons[i] = text.Safe(reason)
	}
	hasPin := slices.ContainsFunc(profile.Pins, func(pin profiles.Pin) bool {
		return pin.Path == r.path
	})

	return whyResponse{
		label:       fullLabel(r.path),
		Explanation: explanation,
		HasPin:      hasPin,
	}, nil
}
