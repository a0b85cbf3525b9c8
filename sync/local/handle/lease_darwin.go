package handle

import "os"

// Lease does nothing, because macOS cannot tell that a file is open.
type Lease struct{}

// TakeLease always succeeds.
func TakeLease(Dir, string, func() (*os.File, error), Exclusion) (Lease, error) { return Lease{}, nil }

// Contested is always false.
func (Lease) Contested() bool { return false }

// Release ends the lease.
func (Lease) Release() {}
