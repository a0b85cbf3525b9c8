package usage

import (
	"encoding"
	"maps"
	"slices"

	"hoard/cluster"
	"hoard/cluster/predict"
	"hoard/internal/wire"
)

// Write saves a settled log. The result is only a cache of the history, so its form may change, as long
// as whoever stores it can tell the forms apart.
func (l *Log) Write(w *wire.Writer) {
	w.Int(l.dayOffset)
	w.Int(l.latestUse)
	l.writeDays(w)
	l.writeFiles(w)
	l.writeClusters(w)
	l.writeLastAccesses(w)

	l.unpackPredictors()
	for _, part := range []encoding.BinaryMarshaler{l.graph, l.noah, l.pls} {
		packed, _ := part.MarshalBinary() // These only append to memory, and never fail.
		w.Part(packed)
	}
}

// Read restores what Write saved into a new log. After an error the log must be thrown away.
func (l *Log) Read(r *wire.Reader) error {
	l.dayOffset = r.Int()
	l.latestUse = r.Int()
	l.readDays(r)
	l.readFiles(r)
	l.readClusters(r)
	l.readLastAccesses(r)

	if err := l.graph.UnmarshalBinary(r.Part()); err != nil {
		return err
	}
	l.packed = &packedPredictors{
		noah: r.Part(),
		pls:  r.Part(),
	}
	return r.Err()
}

func (l *Log) writeDays(w *wire.Writer) {
	w.Len(len(l.days))
	for _, day := range l.days {
		w.Int(day.Start)
		w.Int(day.Clock)
	}
}

func (l *Log) readDays(r *wire.Reader) {
	l.days = make([]Day, r.Len())
	for i := range l.days {
		l.days[i].Start = r.Int()
		l.days[i].Clock = r.Int()
	}
}

// writeFiles starts with the number of all uses, so that readFiles can make room for them at once.
func (l *Log) writeFiles(w *wire.Writer) {
	useCount := 0
	for i := range l.files {
		useCount += len(l.files[i].uses)
	}
	w.Len(useCount)

	w.Len(len(l.files))
	for i := range l.files {
		file := &l.files[i]
		w.Text(file.path)
		w.Int(int64(file.droppedDays))
		w.Int(int64(file.firstDay))
		w.Len(len(file.uses))
		for _, use := range file.uses {
			w.Int(int64(use.Day))
			w.Int(int64(use.Second))
			w.Int(int64(use.Count))
			w.Bool(use.Wrote)
			w.Bool(use.Missed)
		}
	}
}

func (l *Log) readFiles(r *wire.Reader) {
	spare := make([]Use, r.Len())
	l.files = make([]fileHistory, r.Len())
	l.byPath = make(map[string]cluster.File, len(l.files))

	for id := range l.files {
		file := &l.files[id]
		file.path = r.Text()
		file.droppedDays = int32(r.Int())
		file.firstDay = int32(r.Int())
		if file.path != "" {
			l.byPath[file.path] = cluster.File(id)
		}

		// The capacity is cut, so that a later use of this file cannot overwrite the next file's.
		count := r.Index(len(spare) + 1)
		file.uses = spare[:count:count]
		spare = spare[count:]
		for i := range file.uses {
			use := &file.uses[i]
			use.Day = int32(r.Index(len(l.days)))
			use.Second = int32(r.Int())
			use.Count = uint16(r.Int())
			use.Wrote = r.Bool()
			use.Missed = r.Bool()
		}
	}
}

func (l *Log) writeClusters(w *wire.Writer) {
	w.Int(int64(l.clusteredFor))
	w.Bool(l.graphChanged)
	w.Len(len(l.clusters))
	for _, members := range l.clusters {
		w.Len(len(members))
		for _, id := range members {
			w.Len(int(id))
		}
	}
}

func (l *Log) readClusters(r *wire.Reader) {
	l.clusteredFor = int32(r.Int())
	l.graphChanged = r.Bool()
	l.clusters = make([][]cluster.File, r.Len())
	for i := range l.clusters {
		members := make([]cluster.File, r.Len())
		for j := range members {
			members[j] = cluster.File(r.Index(len(l.files)))
		}
		l.clusters[i] = members
	}
}

func (l *Log) writeLastAccesses(w *wire.Writer) {
	w.Text(l.lastAccess.Path)
	w.Len(len(l.lastByProcess))
	for _, process := range slices.Sorted(maps.Keys(l.lastByProcess)) {
		access := l.lastByProcess[process]
		w.Int(int64(process))
		w.Text(access.Path)
		w.Text(access.Program)
	}
}

func (l *Log) readLastAccesses(r *wire.Reader) {
	l.lastAccess = predict.Access{Path: r.Text()}
	l.lastByProcess = map[int32]predict.Access{}
	for range r.Len() {
		var access predict.Access
		access.Process = int32(r.Int())
		access.Path = r.Text()
		access.Program = r.Text()
		l.lastByProcess[access.Process] = access
	}
}

// packedPredictors is the predictors in their saved form.
type packedPredictors struct{ noah, pls []byte }

// unpackPredictors restores the predictors that Read left packed. If either is damaged, both start
// afresh. That costs only the pairings that they would have made while they learn again.
func (r *relations) unpackPredictors() {
	packed := r.packed
	if packed == nil {
		return
	}
	r.packed = nil

	err := r.noah.UnmarshalBinary(packed.noah)
	if err == nil {
		err = r.pls.UnmarshalBinary(packed.pls)
	}
	if err != nil {
		r.resetPredictors()
	}
}
