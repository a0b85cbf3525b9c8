package apply

import (
	"cmp"
	"context"
	"errors"

	"hoard/internal/tree"
	"hoard/sync/apply/worker"
	"hoard/sync/state"
)

var errCordonedElsewhere = errors.New("another machine is in the middle of sending it; run again later")

// cordons puts and removes the cordons of units.
type cordons struct {
	worker.Env
	origin  string
	records *unitRecords
	changes *worker.ListingChanges
}

func (m cordons) name(unit string) string {
	return m.Snapshot.Listing.NameOf(tree.CordonOf(unit))
}

// put cordons a unit, and reports whether the cordon is new. It fails if another machine's is there. For change, see state.Cordon.
func (m cordons) put(ctx context.Context, unit, change string) (isNew bool, err error) {
	_, err = m.Remote.Stat(ctx, m.name(unit))
	switch {
	case err == nil && m.records.get(unit).Sending:
		return false, nil
	case err == nil:
		return false, errCordonedElsewhere
	case !errors.Is(err, state.ErrAbsent):
		return false, err
	}

	// Ownership is stored first. Otherwise a crash would leave a cordon that this machine takes for
	// another's.
	if err := m.own(unit); err != nil {
		return false, err
	}
	err = m.write(ctx, unit, m.records.get("").Signature, change)
	if errors.Is(err, state.ErrChanged) {
		return false, errors.Join(errCordonedElsewhere, m.disown(unit))
	}
	return err == nil, err
}

func (m cordons) write(ctx context.Context, unit string, signature int64, change string) error {
	text := state.Cordon{Signature: signature, Name: tree.Base(unit), Change: change}.Text(m.origin)
	_, err := m.Remote.Replace(ctx, m.name(unit), state.UploadOf([]byte(text), m.Now()), nil)
	return err
}

// remove takes away this machine's cordon, if it has one there.
func (m cordons) remove(ctx context.Context, unit string) error {
	record := m.records.get(unit)
	if !record.Sending && !record.Restoring {
		return nil
	}
	err := m.Remote.Remove(ctx, m.name(unit))
	if err != nil && !errors.Is(err, state.ErrAbsent) {
		return err
	}
	m.changes.RemoveCordon(tree.CordonOf(unit))
	return m.disown(unit)
}

func (m cordons) own(unit string) error {
	if m.records.get("").Signature == 0 {
		// No two machines cordon their first unit in the same nanosecond.
		now := m.Now().UnixNano()
		err := m.records.update("", func(record *state.UnitRecord) { record.Signature = cmp.Or(record.Signature, now) })
		if err != nil {
			return err
		}
	}
	return m.records.update(unit, func(record *state.UnitRecord) { record.Sending = true })
}

func (m cordons) disown(unit string) error {
	return m.records.update(unit, func(record *state.UnitRecord) {
		record.Sending = false
		record.Restoring = false
	})
}

// confirmNone returns ErrChanged if another machine has cordoned a unit since the remote was listed.
func (m cordons) confirmNone(ctx context.Context, unit string) error {
	if m.records.get(unit).Sending {
		return nil
	}
	return m.Verifier.ConfirmNoRemoteFile(ctx, m.name(unit))
}
