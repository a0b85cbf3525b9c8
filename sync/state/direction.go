package state

// Deletes says how a run takes deletes.
type Deletes uint8

// The ways to take deletes.
const (
	GuardDeletes Deletes = iota // carry them, but stop at a mass delete
	AllowDeletes                // carry them all
	FreeingSpace                // read local ones as evictions
)

// Direction says which sides a reconcile may change.
type Direction uint8

// The directions.
const (
	BothWays Direction = iota
	ReceiveOnly
	SendOnly
)

// Allows reports whether a run in this direction may take a kind of step.
func (d Direction) Allows(op Op) bool {
	switch d {
	case ReceiveOnly:
		return !op.WritesRemote()
	case SendOnly:
		return op.WritesRemote()
	default:
		return true
	}
}
