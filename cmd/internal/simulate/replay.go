package simulate

import (
	"maps"
	"slices"
	"time"

	"hoard/hoard/choose"
	"hoard/internal/access"
	"hoard/internal/tree"
	"hoard/sync/state"
)

// replay is the remote and the user's past, as a trace has built them up to some event. It only moves
// forwards, and the model is shown no event beyond that point.
type replay struct {
	events []access.Event
	// applied is how many of the events have happened.
	applied int
	// files holds the files that exist, by path.
	files map[string]state.Entry
	// listedSizes stands in for the sizes that events do not give.
	listedSizes map[string]int64
	// uses holds the times at which each path was used.
	uses  map[string][]int64
	model *choose.Model
}

// newReplay returns a replay that stands before the trace's first event.
func newReplay(trace Trace, options choose.Options) *replay {
	r := &replay{
		events:      trace.Events,
		files:       map[string]state.Entry{},
		listedSizes: trace.listedSizes(),
		uses:        map[string][]int64{},
		model:       choose.NewModel(options),
	}

	// A listed file that changed during the trace may not have existed at its start, so it appears only
	// when an event names it.
	for _, file := range trace.Files {
		if len(trace.Events) > 0 && file.ModTime <= trace.Events[0].Time {
			r.files[file.Path] = state.Entry{
				Path:     file.Path,
				Size:     file.Size,
				ModTime:  file.ModTime,
				Presence: state.RemoteOnly,
			}
		}
	}
	return r
}

// advance applies the events before a time, and shows them to the model.
func (r *replay) advance(until int64) {
	first := r.applied
	for r.applied < len(r.events) && r.events[r.applied].Time < until {
		r.apply(r.events[r.applied])
		r.applied++
	}
	r.model.Observe(r.events[first:r.applied])
}

// apply brings the files and their uses up to date with one event.
func (r *replay) apply(event access.Event) {
	file, known := r.files[event.Path]
	file.Path = event.Path

	// An event with a size of zero may just not know the size.
	isWrite := event.Op == access.Write || event.Op == access.RemoteWrite
	if event.Size > 0 || isWrite || !known {
		file.Size = event.Size
		if event.Size == 0 {
			file.Size = r.listedSizes[event.Path]
		}
	}

	switch event.Op {
	case access.Close:
		return
	case access.Delete, access.RemoteDelete:
		delete(r.files, event.Path)
		return
	case access.Rename:
		delete(r.files, event.Path)
		file.Path = event.To
		if !known {
			file.ModTime = event.Time
		}
		r.uses[event.To] = append(r.uses[event.To], r.uses[event.Path]...)
		delete(r.uses, event.Path)
	case access.Open, access.Miss:
		if !known {
			// The trace has not written the file, so it is at least as old as the trace.
			file.ModTime = r.events[0].Time
		}
	case access.Write, access.RemoteWrite:
		file.ModTime = event.Time
	}

	r.files[file.Path] = file
	if event.Op.IsUse() {
		r.uses[file.Path] = append(r.uses[file.Path], event.Time)
	}
}

// remoteFiles returns the files that exist, sorted by path. A name that has since become a folder is
// left out.
func (r *replay) remoteFiles() []state.Entry {
	paths := slices.Sorted(maps.Keys(r.files))
	files := make([]state.Entry, 0, len(paths))
	for _, path := range paths {
		isFolder := len(tree.Below(paths, path, tree.Itself)) > 0
		if !isFolder {
			files = append(files, r.files[path])
		}
	}
	return files
}

// needs looks ahead to the files that a trip from start will use, and returns how long into the trip each
// is first needed. The replay must have advanced to start. Files made during the trip do not count,
// because no policy could have brought them.
func (r *replay) needs(start int64, length time.Duration) map[string]time.Duration {
	needs := map[string]time.Duration{}
	// A file that is renamed during the trip had to be brought under its name at departure.
	originalPaths := map[string]string{}

	for _, event := range r.events[r.applied:] {
		if event.Time >= start+int64(length) {
			break
		}
		path, renamed := originalPaths[event.Path]
		if !renamed {
			path = event.Path
		}
		if event.Op == access.Rename {
			originalPaths[event.To] = path
			continue
		}

		wanted := event.Op.IsUse() || event.Op == access.Miss
		_, existed := r.files[path]
		_, neededEarlier := needs[path]
		if wanted && existed && !neededEarlier {
			needs[path] = time.Duration(event.Time - start)
		}
	}
	return needs
}
