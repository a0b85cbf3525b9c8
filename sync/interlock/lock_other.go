//go:build !linux

package interlock

import "os"

// Only Linux has the mount, so elsewhere there is nobody to lock out.

func lockFile(*os.File) error { return nil }

func unlockFile(*os.File) {}
