package handle

import "os"

// Lease does nothing, because macOS cannot tell that a file is open.
type Lease struct{}

func TakeLease(Dir, string, func() (*os.File, error), Exclusion) (Lease, error) { return Lease{}, nil }

func (Lease) Contested() bool { return false }

func (Lease) Release() {}
