package setup

import (
	"path/filepath"
	"testing"

	"hoard/internal/testkit"
)

func TestAHoardIsNamedAfterItsFolder(t *testing.T) {
	taken := []string{"files", "files-2"}
	for folder, want := range map[string]string{
		"My Documents": "My-Documents",
		".hidden":      "hidden",
		"files":        "files-3",
		"???":          "hoard",
	} {
		testkit.Equal(t, folder, nameAfterFolder(filepath.Join("home", folder), taken), want)
	}
}
