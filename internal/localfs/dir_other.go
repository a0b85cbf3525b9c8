//go:build !linux

package localfs

import (
	"errors"
	"os"
)

func (d dir) canFlushAll() bool { return false }
func (d dir) flushAll() error   { return errors.ErrUnsupported }

// claim does nothing here. Windows itself refuses to rename an open file; macOS cannot tell.
type claim struct{}

func claimFile(func() (*os.File, error), exclusion) (claim, error) { return claim{}, nil }
func (claim) contested() bool                                      { return false }
func (claim) release()                                             {}
