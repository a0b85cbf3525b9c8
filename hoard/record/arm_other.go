//go:build !darwin

package record

// armerOfThisSystem returns nil, since Linux and Windows note a read at least once a day by themselves.
func armerOfThisSystem() armFunc { return nil }

func hideOwnReads() bool { return false }
