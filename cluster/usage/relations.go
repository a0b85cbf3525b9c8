package usage

import (
	"strconv"

	"hoard/cluster"
	"hoard/cluster/predict"
	"hoard/hoard/history/formats"
	"hoard/internal/access"
)

const (
	// reclusterBelow is the number of files under which clustering is cheap enough to redo after any
	// new access. Above it, once an active day is enough.
	reclusterBelow = 5000
	// maxProcesses bounds the processes whose last access is remembered. Nothing says when one has
	// ended, so beyond this all are forgotten, at the cost of one pairing each.
	maxProcesses = 4096
	// noahStability is how often a new successor must repeat before the Noah predictor adopts it. Its
	// authors found this value best.
	noahStability = 1
)

// relations is which files go together. The graph holds their semantic distances. Two successor
// predictors add pairings to it, which are the times that one file was foreseen from another.
type relations struct {
	graph *cluster.Graph

	noah *predict.Noah  // follows all accesses as one stream
	pls  *predict.PULnS // follows each program apart
	// The predictors are needed only to take in new events, so saved ones are unpacked only then.
	packed *packedPredictors

	lastAccess    predict.Access
	lastByProcess map[int32]predict.Access

	clusters     [][]cluster.File
	clusteredFor int32 // one more than the day on which the clusters were found; zero for never
	graphChanged bool  // since the clusters were found
}

func newRelations() relations {
	r := relations{graph: &cluster.Graph{}}
	r.resetPredictors()
	return r
}

func (r *relations) resetPredictors() {
	r.noah = predict.NewNoah(noahStability)
	r.pls = predict.NewPLS()
}

// relate takes an access to a file into the graph.
func (l *Log) relate(id cluster.File, event access.Event) {
	if event.Program == formats.ListProgram {
		// The order of an imported list says nothing about what is used together.
		return
	}

	l.graphChanged = true
	l.graph.Observe(cluster.Access{
		File:    id,
		Closes:  event.Op == access.Close,
		Time:    event.Time,
		Day:     l.Today(),
		Process: event.PID,
		Parent:  event.PPID,
	})
	if event.Op != access.Close && !l.options.NoPairings {
		l.pair(id, &event)
	}
}

// pair shows an access to the predictors.
func (r *relations) pair(id cluster.File, event *access.Event) {
	r.unpackPredictors()
	// The predictors know a file by its number, which is short and outlives a rename.
	use := predict.Access{
		Path:    strconv.Itoa(int(id)),
		Process: event.PID,
		Program: event.Program,
	}

	r.pairIfForeseen(r.noah, r.lastAccess, use, id)
	r.lastAccess = use
	if event.Program == "" {
		return
	}

	if r.lastByProcess == nil || len(r.lastByProcess) > maxProcesses {
		r.lastByProcess = map[int32]predict.Access{}
	}
	r.pairIfForeseen(r.pls, r.lastByProcess[event.PID], use, id)
	r.lastByProcess[event.PID] = use
}

// pairIfForeseen pairs the files of two accesses if a predictor foresaw the second from the first, and
// then lets the predictor learn from the second.
func (r *relations) pairIfForeseen(p predict.Predictor, previous, use predict.Access, id cluster.File) {
	guesses := p.Predict(previous, 1)
	if len(guesses) > 0 && guesses[0].Path == use.Path {
		// The path is no number only when there was no previous access.
		if previousID, err := strconv.Atoi(previous.Path); err == nil {
			r.graph.Pair(cluster.File(previousID), id)
		}
	}
	p.Observe(use)
}

// recluster finds the present clusters again, if they are out of date.
func (l *Log) recluster() {
	if l.options.NoClusters || !l.graphChanged {
		return
	}
	tomorrow := l.Today() + 1
	if len(l.files) >= reclusterBelow && l.clusteredFor == tomorrow {
		return
	}
	l.clusters = l.graph.Clusters(l.pathOf, tomorrow)
	l.clusteredFor = tomorrow
	l.graphChanged = false
}

func (l *Log) pathOf(id cluster.File) string { return l.files[id].path }

// UsesClusters reports whether it is evidence that files were used together. It is false only when
// that is being measured.
func (l *Log) UsesClusters() bool { return !l.options.NoClusters }

// Clusters returns the groups of files that were used together before the given day, each sorted. They
// may overlap. For a day after today they are those of the last Settle, and must not be changed.
func (l *Log) Clusters(before int32) [][]cluster.File {
	switch {
	case l.options.NoClusters:
		return nil
	case before <= l.Today():
		return l.graph.Clusters(l.pathOf, before)
	default:
		return l.clusters
	}
}

// Neighbours appends to list the neighbours that a file had before the given day.
func (l *Log) Neighbours(list []cluster.Neighbour, id cluster.File, before int32) []cluster.Neighbour {
	return l.graph.Neighbours(list, id, before)
}
