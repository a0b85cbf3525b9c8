package trial

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// mostRounds bounds the syncs at the end. One round sends, one fetches and one does nothing; the rest
// allow for late resolutions, for guards, and for changes that a kill left half made.
const mostRounds = 7

// lateResolveChance is the chance that a conflict is resolved after one of the first syncs at the end.
// Many conflicts only arise there.
const lateResolveChance = 0.3

// settle syncs the devices in turn until they are at rest, and checks what they have come to.
func (w *world) settle() {
	w.logf("-- settling")
	unrest := ""
	for turn := range mostRounds * len(w.devices) {
		d := w.devices[turn%len(w.devices)]
		o := w.syncToSettle(d)
		early := turn <= len(w.devices)
		if early && !w.ruined() && d.canResolve() && w.chance(lateResolveChance) {
			w.resolve(d)
			d.settled = false
		}
		if w.ruined() {
			return
		}

		unrest = w.unrest(d, o)
		if unrest == "" {
			w.checkNothingLost("on the remote at the end", w.remote)
			w.checkResolutionsAreShared()
			return
		}
	}
	w.fail(notConverged, "after %d rounds of syncs, %s", mostRounds, unrest)
}

// syncToSettle runs a plain sync, or confirms the deletes that a guard has just held back.
func (w *world) syncToSettle(d *device) outcome {
	c := call{name: "sync"}
	switch {
	case d.heldDeletes:
		c.args = []string{"--allow-deletes"}
	case w.conflicts.awaitsNews(d):
		c.args = []string{"--cron"}
	}

	o := w.invoke(d, c)
	d.heldDeletes = strings.Contains(o.output(), "--allow-deletes")

	// Only a conflict may still need a person.
	explained := o.code == exitDone || slices.ContainsFunc(w.remote.paths(), isConflictCopy)
	d.settled = o.completed() && explained
	return o
}

// unrest says why the world is not at rest after a device's sync, or is empty if it is. At rest, all
// that any device holds is on the remote in the same state, and the last sync did nothing.
func (w *world) unrest(last *device, o outcome) string {
	changed := slices.Concat(differences(o.localBefore.files, last.files),
		differences(o.remoteBefore.files, w.remote.files))
	if len(changed) > 0 {
		return fmt.Sprintf("%s's sync still changes %v", last.name, changed)
	}
	if len(w.remote.sending) > 0 {
		return fmt.Sprintf("cordons are left on the remote, in %v", w.remote.sending.sorted())
	}

	for _, d := range w.devices {
		if !d.settled || !maps.Equal(d.remoteSeen, w.remote.files) {
			return d.name + " has had no clean sync since the remote changed"
		}
		for _, name := range d.paths() {
			local, remote := d.items[name], w.remote.items[name]
			if local.state != remote.state {
				return fmt.Sprintf("%s is [%s] on %s and [%s] on the remote",
					name, local.label(), d.name, remote.label())
			}
		}
	}
	return ""
}
