package remote_test

import (
	"io"
	"net/http"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"hoard/internal/testkit"
	"hoard/internal/testkit/loopback"
	"hoard/internal/tree"
	"hoard/sync/remote/driver"
	"hoard/sync/state"
	"hoard/sync/trash"
)

// The tests here are of what differs from one kind of server to another.

func isConditionalWrite(request *http.Request) bool {
	hasCondition := request.Header.Get("If-Match") != "" || request.Header.Get("If-None-Match") != ""
	return request.Method == http.MethodPut && hasCondition
}

func TestABucketRefusesAnUploadOverASaveAfterTheLastCheck(t *testing.T) {
	t.Parallel()
	spec := served(loopback.S3)(t, testkit.NewDir(t))
	there := connect(t, spec)
	here := connect(t, intercepted(t, spec, func(request *http.Request) (int, string) {
		if isConditionalWrite(request) && !strings.Contains(request.URL.Path, driver.Staging) {
			// Once the whole body is here, every check by the client is over.
			body, err := io.ReadAll(request.Body)
			if err != nil {
				return http.StatusBadGateway, ""
			}
			request.Body = io.NopCloser(strings.NewReader(string(body)))
			there.save(tree.Base(request.URL.Path), "theirs")
		}
		return 0, ""
	}))

	for size, content := range contents {
		there.save("edited-"+size, "old")
		for _, name := range []string{"edited-" + size, "new-" + size} {
			_, err := here.Replace(t.Context(), name, uploadOf(content), here.look(name))
			testkit.ErrorIs(t, err, state.ErrChanged)
			testkit.Equal(t, name, connect(t, spec).read(name), "theirs")
		}
	}

	// The refusal of a large upload may arrive as a broken connection, and its copy in the trash then rightly stays.
	for _, file := range there.list(trash.Folder).Files {
		testkit.Equal(t, "what the trash holds", tree.Base(file.Path), "edited-large")
	}
}

func TestAnEditOfTheSameSizeIsNoticedInAnEncryptedBucket(t *testing.T) {
	t.Parallel()
	spec := encrypted(served(loopback.S3))(t, testkit.NewDir(t))
	here := connect(t, spec)
	there := connect(t, spec)

	for name, content := range contents {
		there.replace(name, "old")
		seen := here.look(name)
		_, err := there.Put(t.Context(), name, uploadOf("new"))
		testkit.OK(t, err)

		_, err = here.Replace(t.Context(), name, uploadOf(content), seen)

		testkit.ErrorIs(t, err, state.ErrChanged)
	}
	there.expect(testkit.Files{"small": "new", "large": "new"}, nil)
}

func TestABucketThatMishandlesConditionsStillTakesUploads(t *testing.T) {
	t.Parallel()
	answers := map[string]int{
		"it has none":                 http.StatusNotImplemented,
		"its ETags are not checksums": http.StatusPreconditionFailed,
	}
	for fault, status := range answers {
		for size, content := range contents {
			t.Run(fault+"/"+size, func(t *testing.T) {
				t.Parallel()
				spec := served(loopback.S3)(t, testkit.NewDir(t))
				here := connect(t, intercepted(t, spec, func(request *http.Request) (int, string) {
					lacksAll := status == http.StatusNotImplemented && isConditionalWrite(request)
					if lacksAll || request.Header.Get("If-Match") != "" {
						return status, ""
					}
					return 0, ""
				}))

				here.replace("a", "old "+content)
				here.replace("a", content)

				here.expect(testkit.Files{"a": content}, testkit.Files{"a": "old " + content})
			})
		}
	}
}

func TestAVersionedBucketIsAskedOnceAndGetsNoCopies(t *testing.T) {
	t.Parallel()
	const enabled = "<VersioningConfiguration><Status>Enabled</Status></VersioningConfiguration>"
	for _, underCrypt := range []bool{false, true} {
		var asked atomic.Int64
		makeSpec := func(t *testing.T, dir testkit.Dir) string {
			t.Helper()
			return intercepted(t, served(loopback.S3)(t, dir), func(request *http.Request) (int, string) {
				if !request.URL.Query().Has("versioning") {
					return 0, ""
				}
				asked.Add(1)
				return http.StatusOK, enabled
			})
		}
		if underCrypt {
			makeSpec = encrypted(makeSpec)
		}
		here := connect(t, makeSpec(t, testkit.NewDir(t)))

		here.replace("a", "1")
		testkit.Equal(t, "questions for a new file", asked.Load(), 0)
		here.replace("a", "22")
		here.replace("a", "333")

		testkit.Equal(t, "questions", asked.Load(), 1)
		here.expect(testkit.Files{"a": "333"}, nil)
	}
}

func TestASmallNewFileCostsNoMoreRequestsThanAPlainUpload(t *testing.T) {
	for _, protocol := range []loopback.Protocol{loopback.WebDAV, loopback.S3} {
		var requests atomic.Int64
		count := func(*http.Request) (int, string) {
			requests.Add(1)
			return 0, ""
		}
		here := connect(t, intercepted(t, served(protocol)(t, testkit.NewDir(t)), count))
		here.save("d/first", "1")

		requests.Store(0)
		here.save("d/plain", "2")
		plain := requests.Swap(0)
		here.replace("d/guarded", "3")

		testkit.Equal(t, "requests on "+string(protocol), requests.Load(), plain)
	}
}

func TestTheOldVersionComesBackIfTheNewCannotBeMovedIn(t *testing.T) {
	t.Parallel()
	dir := testkit.NewDir(t)
	dir.Write("a", "old")
	var movedAside atomic.Bool
	here := connect(t, intercepted(t, served(loopback.WebDAV)(t, dir), func(request *http.Request) (int, string) {
		movesStaged := request.Method == "MOVE" && strings.Contains(request.URL.Path, driver.Staging)
		if movesStaged {
			movedAside.Store(!dir.Has("a"))
		}
		if movesStaged || request.Method == "COPY" {
			return http.StatusForbidden, ""
		}
		return 0, ""
	}))

	_, err := here.Replace(t.Context(), "a", uploadOf("mine"), here.look("a"))

	testkit.Mentions(t, err, "403")
	if !movedAside.Load() {
		t.Error("the old version was never moved aside")
	}
	here.expect(testkit.Files{"a": "old"}, nil)
}

func TestASaveJustBeforeTheOldVersionIsMovedAsideIsPutBack(t *testing.T) {
	t.Parallel()
	spec := served(loopback.WebDAV)(t, testkit.NewDir(t))
	there := connect(t, spec)
	there.save("a", "old")
	edit := sync.OnceFunc(func() { there.save("a", "their edit") })
	here := connect(t, intercepted(t, spec, func(request *http.Request) (int, string) {
		switch request.Method {
		case "COPY":
			return http.StatusForbidden, ""
		case "MOVE":
			edit()
		}
		return 0, ""
	}))

	_, err := here.Replace(t.Context(), "a", uploadOf("mine"), here.look("a"))

	testkit.ErrorIs(t, err, state.ErrChanged)
	there.expect(testkit.Files{"a": "their edit"}, nil)
}

func TestOwnCloudIsUpdatedInPlaceAndNoRefusedUploadDeletesTheFile(t *testing.T) {
	t.Parallel()
	spec := served(loopback.WebDAV)(t, testkit.NewDir(t))
	there := connect(t, spec)
	there.save("a", "old")

	// Like ownCloud, this takes a whole upload before it changes the file.
	buffered := intercepted(t, spec, func(request *http.Request) (int, string) {
		body, err := io.ReadAll(request.Body)
		if err != nil || request.Method == "MOVE" {
			return http.StatusBadRequest, ""
		}
		request.Body = io.NopCloser(strings.NewReader(string(body)))
		return 0, ""
	})
	here := connect(t, strings.Replace(buffered, ":webdav,", ":webdav,vendor=owncloud,", 1))

	upload := uploadWith(contents["large"], func() { there.save("a", "their edit") })
	_, err := here.Replace(t.Context(), "a", upload, here.look("a"))
	testkit.ErrorIs(t, err, state.ErrChanged)
	there.expect(testkit.Files{"a": "their edit"}, nil)

	here.replace("a", "mine")
	there.expect(testkit.Files{"a": "mine"}, testkit.Files{"a": "their edit"})
}

func TestTheOldVersionIsKeptWithNoCopyAndCopiesAreNeverLinks(t *testing.T) {
	t.Parallel()
	for _, backend := range []string{"folder", "sftp with links"} {
		dir := testkit.NewDir(t)
		dir.Write("a", "old")
		old := dir.Stat("a")
		here := connect(t, backends[backend](t, dir))

		here.replace("a", "mine")
		testkit.OK(t, here.Copy(t.Context(), "a", "copy"))

		kept := here.list(trash.Folder).Files[0].Path
		if !os.SameFile(old, dir.Stat(kept)) {
			t.Errorf("on %s the old version was copied", backend)
		}
		if os.SameFile(dir.Stat("a"), dir.Stat("copy")) {
			t.Errorf("on %s a copy is a hard link", backend)
		}
	}
}
