//go:build linux || darwin

package ownfile

// writeBackMappings has nothing to do, because flushing a file takes in the pages of its mappings.
func writeBackMappings() error { return nil }
