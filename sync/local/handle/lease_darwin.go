package local

import "os"

// lease does nothing, because macOS cannot tell that a file is open.
type lease struct{}

func takeLease(dir, string, func() (*os.File, error), exclusion) (lease, error) { return lease{}, nil }

func (lease) contested() bool { return false }

func (lease) release() {}
