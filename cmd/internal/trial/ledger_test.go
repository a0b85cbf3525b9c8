package trial

import (
	"crypto/sha256"
	"maps"
	"path"
	"slices"
)

// A ledger is the oracle's record of what people made and removed. Only their acts change it, so
// nothing that a command does can excuse a loss.
type ledger struct {
	// owed holds the facts that nobody has replaced, deleted or resolved away, each with its origin.
	owed map[string]string
	// states holds each state in which a user left an item.
	states set
}

func newLedger() ledger {
	return ledger{
		owed:   map[string]string{},
		states: set{},
	}
}

// admit takes in an item that was there from the start.
func (l ledger) admit(it item, origin string) {
	l.states[it.state] = true
	for fact := range it.facts {
		l.owed[fact] = origin + " in " + it.path
	}
}

// recordWork compares the items that a user changed with what they were. What they no longer hold was
// given up, even if another copy has it, since the user's act may rightly reach that copy too.
func (l ledger) recordWork(before side, after *side, origin string) {
	held := factsOfChanged(&before, after)
	holds := factsOfChanged(after, &before)
	l.giveUp(held, holds)

	for fact := range holds {
		if !held[fact] {
			l.owed[fact] = origin
		}
	}
	for name, it := range after.items {
		if before.items[name].state != it.state {
			l.states[it.state] = true
		}
	}
}

// giveUp stops asking for the dropped facts, except those that are also kept.
func (l ledger) giveUp(dropped, kept set) {
	for fact := range dropped {
		if !kept[fact] {
			delete(l.owed, fact)
		}
	}
}

// factsOfChanged returns the facts of the items of s that other lacks or has in another state.
func factsOfChanged(s, other *side) set {
	facts := set{}
	for name, it := range s.items {
		if other.items[name].state != it.state {
			maps.Copy(facts, it.facts)
		}
	}
	return facts
}

// checkUnits demands that each unit on a side is sound, and in a state that some device really had.
func (w *world) checkUnits(s *side) {
	for _, name := range s.paths(repository, database) {
		it := s.items[name]
		switch {
		case s == w.remote && s.sending[path.Dir(name)]:
			// The cordon warns other devices that the unit may be partial.
		case it.damage != "" && it.kind == database:
			w.fail(brokenDatabase, "%s on %s: %s", name, s.name, it.damage)
		case it.damage != "":
			w.fail(brokenRepository, "%s on %s: %s", name, s.name, it.damage)
		case !w.ledger.states[it.state]:
			w.fail(mixedUnit, "%s on %s is in a state that no device had: %s", name, s.name, abridge(it.state))
		}
	}
}

// interrupted reports whether a killed command has left a change half made, as it is allowed to. Work
// may then be out of sight until the change is finished.
func (w *world) interrupted() bool {
	resolving := slices.ContainsFunc(w.devices, func(d *device) bool { return d.resolving })
	return resolving || len(w.remote.sending) > 0
}

// checkNothingLost demands that all that is owed is under a live name on one of the sides.
func (w *world) checkNothingLost(where string, sides ...*side) {
	live := set{}
	for _, s := range sides {
		maps.Copy(live, s.facts())
	}
	for _, fact := range slices.Sorted(maps.Keys(w.ledger.owed)) {
		if !live[fact] {
			w.fail(lostWork, "%s, from %s, is under no live name %s", fact, w.ledger.owed[fact], where)
		}
	}
}

// checkReplacedAreKept demands that each plain version that has just left the remote is in a trash.
func (w *world) checkReplacedAreKept(before side) {
	live := slices.Collect(maps.Values(w.remote.files))
	for _, name := range before.paths(plainFile) {
		version := sha256.Sum256([]byte(before.items[name].state))
		if slices.Contains(live, version) {
			continue
		}
		if !slices.Contains(slices.Collect(maps.Values(w.trashed())), version) {
			w.fail(notInTrash, "%q left %s on the remote, and is in no trash", before.items[name].state, name)
		}
	}
}

func (w *world) checkNoSharedMemorySent() {
	for _, name := range slices.Sorted(maps.Keys(w.remote.files)) {
		if isSharedMemory(name) {
			w.fail(sharedMemorySent, "%s is on the remote", name)
		}
	}
}
