package trial

import (
	"slices"
	"strings"
)

// The chances here, and the weights of the steps, aim at stories in which several devices work on one thing and run commands in
// between.
const (
	threeDevicesChance = 0.25
	soleWriterChance   = 0.25
	killingSeedChance  = 0.4
	focusChance        = 0.75
	sameDeviceChance   = 0.5
)

// A step is something that may happen next. One of weight zero cannot.
type step struct {
	weight int
	take   func(*device)
}

// takeStep takes one of the steps, chosen by weight.
func (w *world) takeStep(d *device, steps []step) {
	total := 0
	for _, s := range steps {
		total += s.weight
	}

	roll := w.random.IntN(total)
	for _, s := range steps {
		if roll < s.weight {
			s.take(d)
			return
		}
		roll -= s.weight
	}
}

// chooseHabits fixes what kind of story the seed tells.
func (w *world) chooseHabits() {
	w.focus = pick(w, append([]string{"notes"}, unitNames...))
	w.kills = w.chance(killingSeedChance)
	if w.chance(soleWriterChance) {
		w.soleWriter = w.devices[0]
	}
}

// nextDevice often stays with a device that has something to send.
func (w *world) nextDevice() *device {
	stays := w.last != nil && w.last.unsynced && w.chance(sameDeviceChance)
	if !stays {
		w.last = pick(w, w.devices)
	}
	return w.last
}

// userStepChance is the chance that the user works, rather than runs a command. Commands cost far
// more, so few are spent on a device where nothing has happened.
func (w *world) userStepChance(d *device) float64 {
	if w.upToDate(d) {
		return 0.8
	}
	return 0.45
}

func (w *world) chance(probability float64) bool {
	return w.random.Float64() < probability
}

func pick[T any](w *world, choices []T) T {
	return choices[w.random.IntN(len(choices))]
}

// pickPath picks one of the paths, and prefers those in the seed's focus.
func (w *world) pickPath(paths []string) string {
	focused := w.inFocus(paths)
	if len(focused) > 0 && w.chance(focusChance) {
		return pick(w, focused)
	}
	return pick(w, paths)
}

func (w *world) inFocus(paths []string) []string {
	return slices.DeleteFunc(slices.Clone(paths), func(path string) bool {
		return !strings.Contains(path, w.focus)
	})
}

// weightIf is weight where a step is possible, and otherwise zero.
func weightIf(possible bool, weight int) int {
	if possible {
		return weight
	}
	return 0
}
