package predict

// maxArcs is how many successors a node of a graph keeps.
const maxArcs = 32

// ProbabilityGraph draws an arc from each file to the next lookahead opens, and predicts the files
// that have at least minChance of its arcs.
func ProbabilityGraph(lookahead int, minChance float64) Predictor {
	return &probabilityGraph{graph{lookahead: max(lookahead, 1)}, minChance}
}

type probabilityGraph struct {
	graph
	minChance float64
}

func (p *probabilityGraph) Observe(access Access) {
	if len(p.recent) == 0 || p.recent[len(p.recent)-1] != access.Path {
		p.add(access.Path, false)
	}
}

func (p *probabilityGraph) Predict(after Access, limit int) []Guess {
	return p.successors(after.Path, p.minChance, limit)
}

// graph counts which items come soon after which. Files, folders and extensions all use it.
type graph struct {
	lookahead int
	recent    []string
	arcs      table[string, tally]
}

// add takes the next item. With loops, an item may follow itself.
func (g *graph) add(item string, loops bool) {
	for _, earlier := range g.recent {
		if loops || earlier != item {
			arcs, _ := g.arcs.get(earlier)
			arcs.add(item, maxArcs)
			g.arcs.put(earlier, arcs)
		}
	}
	if g.recent = append(g.recent, item); len(g.recent) > g.lookahead {
		g.recent = g.recent[1:]
	}
}

func (g *graph) successors(item string, minChance float64, limit int) []Guess {
	arcs, _ := g.arcs.get(item)
	return arcs.likely(minChance, limit)
}
