package simulate

import (
	"time"

	"hoard/hoard/choose"
	"hoard/hoard/choose/likelihood"
)

// maxTrainingTrips bounds the time and memory that one long trace can take.
const maxTrainingTrips = 100

// trainingTripLengths are used in turn. Most are a week, the default length of a trip, and the others
// show the model how the chance of need changes with the length.
var trainingTripLengths = []time.Duration{7 * day, 2 * day, 7 * day, 7 * day, 21 * day}

// Fit fits a prior to traces.
func Fit(traces []Trace, options choose.Options) *likelihood.Prior {
	return new(likelihood.FitPrior(lessonsFrom(traces, options)))
}

// lessonsFrom returns the training examples of each trace, in the order of the traces.
func lessonsFrom(traces []Trace, options choose.Options) []*likelihood.Lesson {
	lessons := make([]*likelihood.Lesson, len(traces))
	for i, trace := range traces {
		lessons[i] = lessonFrom(trace, options)
	}
	return lessons
}

// lessonFrom turns a trace into training examples: the files at the start of a trip, and which of them
// the trip needed. Unlike the trips that are scored, these may overlap.
func lessonFrom(trace Trace, options choose.Options) *likelihood.Lesson {
	lesson := &likelihood.Lesson{}
	replay := newReplay(trace, options)

	for i, start := range spreadEvenly(mornings(trace.Events), maxTrainingTrips) {
		length := trainingTripLengths[i%len(trainingTripLengths)]
		traceEnd := trace.Events[len(trace.Events)-1].Time
		if start+int64(length) > traceEnd {
			// What the rest of this trip needed is unknown, and would be learned as not needed.
			continue
		}

		replay.advance(start)
		needed := map[string]bool{}
		for path := range replay.needs(start, length) {
			needed[path] = true
		}
		replay.model.Teach(lesson, replay.remoteFiles(), length, needed)
	}
	return lesson
}
