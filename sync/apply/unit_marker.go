package apply

import (
	"cmp"
	"context"
	"errors"

	"hoard/internal/tree"
	"hoard/sync/apply/worker"
	"hoard/sync/state"
)

var errMarkedElsewhere = errors.New("another machine is in the middle of sending it; run again later")

// markers puts and removes the markers of units.
type markers struct {
	worker.Env
	origin  string
	records *unitRecords
	changes *worker.ListingChanges
}

func (m markers) name(unit string) string {
	return m.Snapshot.Listing.NameOf(tree.MarkerOf(unit))
}

// put marks a unit, and reports whether the marker is new. It fails if another machine's is there.
func (m markers) put(ctx context.Context, unit string) (isNew bool, err error) {
	_, err = m.Remote.Stat(ctx, m.name(unit))
	switch {
	case err == nil && m.records.get(unit).Sending:
		return false, nil
	case err == nil:
		return false, errMarkedElsewhere
	case !errors.Is(err, state.ErrAbsent):
		return false, err
	}

	// Ownership is stored first. Otherwise a crash would leave a marker that this machine takes for
	// another's.
	if err := m.own(unit); err != nil {
		return false, err
	}
	err = m.write(ctx, unit, m.records.get("").Signature)
	if errors.Is(err, state.ErrChanged) {
		return false, errors.Join(errMarkedElsewhere, m.disown(unit))
	}
	return err == nil, err
}

func (m markers) write(ctx context.Context, unit string, signature int64) error {
	text := state.MarkerHead(m.origin, signature) + tree.Base(unit)
	_, err := m.Remote.Replace(ctx, m.name(unit), state.UploadOf([]byte(text), m.Now()), nil)
	return err
}

// remove takes away this machine's marker, if it has one there.
func (m markers) remove(ctx context.Context, unit string) error {
	record := m.records.get(unit)
	if !record.Sending && !record.Restoring {
		return nil
	}
	err := m.Remote.Remove(ctx, m.name(unit))
	if err != nil && !errors.Is(err, state.ErrAbsent) {
		return err
	}
	m.changes.RemoveMarker(tree.MarkerOf(unit))
	return m.disown(unit)
}

func (m markers) own(unit string) error {
	if m.records.get("").Signature == 0 {
		// No two machines mark their first unit in the same nanosecond.
		now := m.Now().UnixNano()
		err := m.records.update("", func(record *state.UnitRecord) { record.Signature = cmp.Or(record.Signature, now) })
		if err != nil {
			return err
		}
	}
	return m.records.update(unit, func(record *state.UnitRecord) { record.Sending = true })
}

func (m markers) disown(unit string) error {
	return m.records.update(unit, func(record *state.UnitRecord) {
		record.Sending = false
		record.Restoring = false
	})
}

// confirmNone returns ErrChanged if another machine has marked a unit since the remote was listed.
func (m markers) confirmNone(ctx context.Context, unit string) error {
	if m.records.get(unit).Sending {
		return nil
	}
	return m.Verifier.ConfirmNoRemoteFile(ctx, m.name(unit))
}
