package predict

// maxArcs is how many successors a node of a graph keeps. It bounds both the memory of a node and the work of an access.
const maxArcs = 32

// ProbabilityGraph draws an arc from each file to the next lookahead opens, and predicts the files
// that have at least minChance of its arcs. It is Griffioen and Appleton's.
func ProbabilityGraph(lookahead int, minChance float64) Predictor {
	return &probabilityGraph{
		files:     graph{lookahead: max(lookahead, 1)},
		minChance: minChance,
	}
}

type probabilityGraph struct {
	files     graph
	minChance float64
}

func (p *probabilityGraph) Observe(access Access) {
	recent := p.files.recent
	isRepeat := len(recent) > 0 && recent[len(recent)-1] == access.Path
	if !isRepeat {
		p.files.add(access.Path)
	}
}

func (p *probabilityGraph) Predict(after Access, limit int) []Guess {
	return p.files.successors(after.Path, p.minChance, limit)
}

// graph counts which items come soon after which. The items may be files, folders or extensions.
type graph struct {
	lookahead int
	// allowsLoops lets an item follow itself, as a folder does when two of its files are opened in turn.
	allowsLoops bool

	recent []string // the last lookahead items, oldest first
	arcs   table[string, tally]
}

// add takes the next item, and draws an arc to it from each recent one.
func (g *graph) add(item string) {
	for _, earlier := range g.recent {
		if earlier == item && !g.allowsLoops {
			continue
		}
		arcs, _ := g.arcs.get(earlier)
		arcs.add(item, maxArcs)
		g.arcs.put(earlier, arcs)
	}

	g.recent = append(g.recent, item)
	if len(g.recent) > g.lookahead {
		g.recent = g.recent[1:]
	}
}

// successors returns what tends to follow an item. Each guess's Path holds an item, which need not be a file.
func (g *graph) successors(item string, minChance float64, limit int) []Guess {
	arcs, _ := g.arcs.get(item)
	return arcs.likely(minChance, limit)
}
