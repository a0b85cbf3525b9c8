//go:build !linux

package local

import "errors"

// canFlushAll is false because only Linux has syncfs. Elsewhere each file is flushed as it is sealed.
func (d dir) canFlushAll() bool { return false }

func (d dir) flushAll() error { return errors.ErrUnsupported }
