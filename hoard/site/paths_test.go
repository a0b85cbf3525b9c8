package site

import (
	"testing"

	"hoard/internal/testkit"
)

func TestABareNameIsCompletedOnlyIfItMeansOnePath(t *testing.T) {
	paths := []string{"a/once", "a/twice", "b/twice", "a/repeated", "a/repeated", "b/exact", "exact"}
	itself := func(path string) string { return path }

	for given, want := range map[string]string{
		"once":     "a/once",
		"repeated": "a/repeated",
		"twice":    "twice",
		"exact":    "exact",
		"unknown":  "unknown",
	} {
		testkit.Equal(t, given, CompleteName(given, paths, itself), want)
	}
}
