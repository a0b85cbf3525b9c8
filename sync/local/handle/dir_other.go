//go:build !linux

package handle

import "errors"

// CanFlushAll is false because only Linux has syncfs. Elsewhere each file is flushed as it is sealed.
func (d Dir) CanFlushAll() bool { return false }

// FlushAll is unsupported.
func (d Dir) FlushAll() error { return errors.ErrUnsupported }
