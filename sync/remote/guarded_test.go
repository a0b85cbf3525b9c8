package remote_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"testing"

	"golang.org/x/sync/errgroup"

	"hoard/internal/testkit"
	"hoard/internal/testkit/loopback"
	"hoard/internal/tree"
	"hoard/sync/remote"
	"hoard/sync/remote/driver"
	"hoard/sync/state"
)

// The tests here are the contract of state.Remote, and run on each kind of remote.

func TestAReplacedVersionIsKeptInTheTrash(t *testing.T) {
	onEachBackend(t, func(t *testing.T, here, there machine) {
		t.Helper()
		versions := map[string]state.Version{}
		for name, content := range contents {
			here.replace("d/"+name, "old "+content)
			versions["d/"+name] = here.replace("d/"+name, content).Version
		}
		testkit.OK(t, here.AddToTrash(t.Context(), "d/note", []byte("added")))

		there.expect(
			testkit.Files{"d/small": contents["small"], "d/large": contents["large"]},
			testkit.Files{
				"d/small": "old " + contents["small"],
				"d/large": "old " + contents["large"],
				"d/note":  "added",
			})
		for _, listed := range there.list("").Files {
			stored := versions[listed.Path]
			testkit.Equal(t, "the listed version of "+listed.Path, listed.Version, stored)
		}
	})
}

func TestASaveDuringTheUploadSurvives(t *testing.T) {
	onEachBackend(t, func(t *testing.T, here, there machine) {
		t.Helper()
		for name, content := range contents {
			there.save(name, "old")
			upload := uploadWith(content, func() { there.save(name, "their edit") })

			_, err := here.Replace(t.Context(), name, upload, here.look(name))

			testkit.ErrorIs(t, err, state.ErrChanged)
		}
		here.expect(testkit.Files{"small": "their edit", "large": "their edit"}, nil)
	})
}

func TestAFileCreatedDuringTheUploadSurvives(t *testing.T) {
	onEachBackend(t, func(t *testing.T, here, there machine) {
		t.Helper()
		for name, content := range contents {
			upload := uploadWith(content, func() { there.save(name, "theirs") })

			_, err := here.Replace(t.Context(), name, upload, nil)

			testkit.ErrorIs(t, err, state.ErrChanged)
		}
		here.expect(testkit.Files{"small": "theirs", "large": "theirs"}, nil)
	})
}

func TestAFileDeletedSinceItWasSeenIsNotReplaced(t *testing.T) {
	onEachBackend(t, func(t *testing.T, here, there machine) {
		t.Helper()
		there.save("other", "1")
		for name, content := range contents {
			there.save(name, "old")
			seen := here.look(name)
			testkit.OK(t, there.Remove(t.Context(), name))

			_, err := here.Replace(t.Context(), name, uploadOf(content), seen)

			testkit.ErrorIs(t, err, state.ErrChanged)
		}
		here.expect(testkit.Files{"other": "1"}, nil)
	})
}

func TestAFolderIsNeverReplacedByAFile(t *testing.T) {
	onEachBackend(t, func(t *testing.T, here, there machine) {
		t.Helper()
		for name, content := range contents {
			there.save(name+"/inner", "1")

			if _, err := here.Replace(t.Context(), name, uploadOf(content), here.look(name)); err == nil {
				t.Errorf("a %s file took the name of a folder", name)
			}
		}
		here.expect(testkit.Files{"small/inner": "1", "large/inner": "1"}, nil)
	})
}

func TestAStagedUploadIsHiddenUntilItIsCommitted(t *testing.T) {
	onEachBackend(t, func(t *testing.T, here, there machine) {
		t.Helper()
		if !here.StagesUploads() {
			return
		}
		ctx := t.Context()
		there.save("a", "old")
		stale := here.look("a")
		staged, err := here.StageUpload(ctx, uploadOf("mine"))
		testkit.OK(t, err)
		testkit.Equal(t, "files in sight", len(there.list("").Files), 1)

		there.save("a", "their edit")
		for _, seen := range []*state.RemoteFile{nil, stale} {
			_, err = here.CommitUpload(ctx, staged, "a", seen)
			testkit.ErrorIs(t, err, state.ErrChanged)
		}
		testkit.OK(t, here.Remove(ctx, staged.Path))
		there.expect(testkit.Files{"a": "their edit"}, nil)
	})
}

func TestACommittedUploadKeepsWhatItReplaces(t *testing.T) {
	onEachBackend(t, func(t *testing.T, here, there machine) {
		t.Helper()
		if !here.StagesUploads() {
			return
		}
		there.save("edited", "old")
		for _, name := range []string{"edited", "d/e/new"} {
			staged, err := here.StageUpload(t.Context(), uploadOf("mine"))
			testkit.OK(t, err)

			stored, err := here.CommitUpload(t.Context(), staged, name, here.look(name))

			testkit.OK(t, err)
			testkit.Equal(t, "the stored file", &stored, there.look(name))
		}
		there.expect(testkit.Files{"edited": "mine", "d/e/new": "mine"}, testkit.Files{"edited": "old"})
	})
}

func TestHoardsOwnFilesAreGuardedButNotKept(t *testing.T) {
	onEachBackend(t, func(t *testing.T, here, there machine) {
		t.Helper()
		marker := tree.CordonOf("unit")
		for _, name := range []string{marker, ".hoard/own"} {
			absent := here.look(name)
			there.save(name, "theirs")
			_, err := here.Replace(t.Context(), name, uploadOf("mine"), absent)
			testkit.ErrorIs(t, err, state.ErrChanged)

			here.replace(name, "mine")
			testkit.Equal(t, name, here.read(name), "mine")
		}
		there.expect(testkit.Files{marker: "mine"}, nil)
	})
}

func TestRemovingAMissingFileIsNoFault(t *testing.T) {
	onEachBackend(t, func(t *testing.T, here, there machine) {
		t.Helper()
		here.save("other", "1")
		here.save("gone", "2")
		testkit.OK(t, there.Remove(t.Context(), "gone"))

		for _, name := range []string{"gone", "never", "no/folder"} {
			if err := here.Remove(t.Context(), name); !errors.Is(err, state.ErrAbsent) {
				testkit.OK(t, err)
			}
		}
	})
}

func TestAFolderInsideTheReservedOneCanBeListed(t *testing.T) {
	onEachBackend(t, func(t *testing.T, here, there machine) {
		t.Helper()
		testkit.Equal(t, "while it is missing", here.list(".hoard/resolved").Files, nil)

		there.save(".hoard/resolved/note", "1")

		files := here.list(".hoard/resolved").Files
		testkit.Equal(t, "files", len(files), 1)
		testkit.Equal(t, "path", files[0].Path, ".hoard/resolved/note")
	})
}

func TestAnEmptyFolderIsListedUntilItIsRemoved(t *testing.T) {
	onEachBackend(t, func(t *testing.T, here, there machine) {
		t.Helper()
		ctx := t.Context()
		there.save("other", "1")
		for range 2 {
			testkit.OK(t, here.MakeFolder(ctx, "repo/refs"))
		}
		testkit.Equal(t, "folders", there.list("").Folders, []string{"repo", "repo/refs"})
		there.expect(testkit.Files{"other": "1"}, nil)

		there.save("repo/refs/main", "2")
		testkit.ErrorIs(t, here.RemoveFolder(ctx, "repo/refs"), state.ErrNotEmpty)
		testkit.OK(t, there.Remove(ctx, "repo/refs/main"))
		testkit.ErrorIs(t, here.RemoveFolder(ctx, "repo"), state.ErrNotEmpty)

		for _, folder := range []string{"repo/refs", "repo", "missing"} {
			testkit.OK(t, here.RemoveFolder(ctx, folder))
		}
		testkit.Equal(t, "folders", there.list("").Folders, nil)
	})
}

func TestWorkersCanWriteToOneNewFolderTogether(t *testing.T) {
	t.Parallel()
	const workers = 24
	here := connect(t, served(loopback.WebDAV)(t, testkit.NewDir(t)))

	want := testkit.Files{}
	wantTrashed := testkit.Files{}
	var group errgroup.Group
	for i := range workers {
		name := fmt.Sprint("from/deep/", i)
		moved := fmt.Sprint("to/deep/", i)
		want[moved] = "edited"
		wantTrashed[name] = "old"

		group.Go(func() error {
			stored, err := here.Replace(t.Context(), name, uploadOf("old"), nil)
			if err != nil {
				return err
			}
			if _, err := here.Replace(t.Context(), name, uploadOf("edited"), &stored); err != nil {
				return err
			}
			return here.Move(t.Context(), name, moved)
		})
	}

	testkit.OK(t, group.Wait())
	here.expect(want, wantTrashed)
}

func TestTheBandwidthLimitCoversGuardedUploads(t *testing.T) {
	uploaders := map[string]func(context.Context, driver.Remote, state.Upload) (state.RemoteFile, error){
		"replace": func(ctx context.Context, r driver.Remote, upload state.Upload) (state.RemoteFile, error) {
			return r.Replace(ctx, "a", upload, nil)
		},
		"stage": func(ctx context.Context, r driver.Remote, upload state.Upload) (state.RemoteFile, error) {
			return r.StageUpload(ctx, upload)
		},
	}
	for name, send := range uploaders {
		t.Run(name, func(t *testing.T) {
			const bytesPerSecond = 1000
			limited := remote.Limit(connect(t, t.TempDir()).Remote, bytesPerSecond)
			content := &widestRead{}

			_, err := send(t.Context(), limited, state.Upload{Content: content})

			testkit.OK(t, err)
			if content.size > bytesPerSecond {
				t.Errorf("%d bytes were asked for at once, at a limit of %d a second", content.size, bytesPerSecond)
			}
		})
	}
}

// widestRead is empty content that notes the most that it was asked for at once.
type widestRead struct {
	size int
}

func (r *widestRead) Read(p []byte) (int, error) {
	r.size = max(r.size, len(p))
	return 0, io.EOF
}
