package manifest

import (
	"bytes"
	"crypto/sha256"
	"testing"

	"hoard/internal/testkit"
)

func repositoryManifest() Manifest {
	return Manifest{
		Name:     ".git",
		IsFolder: true,
		Files: []File{
			{Suffix: "/HEAD", Size: 21, Sum: sha256.Sum256([]byte("HEAD"))},
			{Suffix: "/refs/heads/\xff", Size: 41},
		},
		Folders: []string{"/refs", "/refs/tags"},
	}
}

func TestAManifestIsReadAsItWasWritten(t *testing.T) {
	got, err := Decode(repositoryManifest().Encode())
	testkit.OK(t, err)
	testkit.Equal(t, "the manifest", got, repositoryManifest())
}

// A restore from the first part of a manifest would give half a repository.
func TestAManifestThatWasCutShortIsRefused(t *testing.T) {
	whole := repositoryManifest().Encode()
	for length := range whole {
		if _, err := Decode(whole[:length]); err == nil {
			t.Errorf("the first %d of %d bytes were accepted", length, len(whole))
		}
	}
}

func TestAManifestOfALaterFormatIsRefused(t *testing.T) {
	later := bytes.Replace(repositoryManifest().Encode(), []byte(signature), []byte("hoard manifest 2"), 1)
	if _, err := Decode(later); err == nil {
		t.Error("it was accepted")
	}
}
