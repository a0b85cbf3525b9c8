package remote_test

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rclone/rclone/fs/fserrors"
	"github.com/rclone/rclone/lib/pacer"

	"hoard/internal/testkit"
	"hoard/internal/testkit/loopback"
	"hoard/internal/testkit/quirky"
	"hoard/sync/remote"
	"hoard/sync/remote/driver"
	"hoard/sync/state"
)

// The tests here are of servers that push back, fail for a while, or fall behind.

// httpServers are those that an interceptor can stand before. The last is Apache under ownCloud's rules, which
// Nextcloud shares: a file is updated in place.
var httpServers = map[string]specMaker{
	"apache": servedBy(loopback.Apache),
	"s3":     served(loopback.S3),
	"owncloud": func(t *testing.T, dir testkit.Dir) string {
		t.Helper()
		return strings.Replace(servedBy(loopback.Apache)(t, dir), ":webdav,", ":webdav,vendor=owncloud,", 1)
	},
}

func isUpload(request *http.Request) bool {
	return request.Method == http.MethodPut && request.Header.Get("X-Amz-Copy-Source") == "" && request.ContentLength != 0
}

func onEachHTTPServer(t *testing.T, test func(t *testing.T, spec, content string)) {
	t.Helper()
	t.Parallel()
	for name, makeSpec := range httpServers {
		for size, content := range contents {
			t.Run(name+"/"+size, func(t *testing.T) {
				t.Parallel()
				test(t, makeSpec(t, testkit.NewDir(t)), content)
			})
		}
	}
}

func TestAThrottledUploadIsTriedAgain(t *testing.T) {
	onEachHTTPServer(t, func(t *testing.T, spec, content string) {
		t.Helper()
		connect(t, spec).save("a", "old")
		var uploads atomic.Int64
		here := connect(t, intercepted(t, spec, func(request *http.Request) (int, string) {
			if isUpload(request) && uploads.Add(1) == 1 {
				return http.StatusTooManyRequests, ""
			}
			return 0, ""
		}))

		here.replace("a", content)
		here.expect(testkit.Files{"a": content}, testkit.Files{"a": "old"})
	})
}

func TestARefusedUploadLeavesTheOldVersionInPlace(t *testing.T) {
	onEachHTTPServer(t, func(t *testing.T, spec, content string) {
		t.Helper()
		connect(t, spec).save("a", "old")
		var deletes atomic.Int64
		here := connect(t, intercepted(t, spec, func(request *http.Request) (int, string) {
			if request.Method == http.MethodDelete && strings.HasSuffix(request.URL.Path, "/a") {
				deletes.Add(1)
			}
			if isUpload(request) {
				return http.StatusForbidden, ""
			}
			return 0, ""
		}))

		_, err := here.Replace(t.Context(), "a", uploadOf(content), here.look("a"))
		testkit.Mentions(t, err, "403")
		testkit.Equal(t, "deletes of the file", deletes.Load(), 0)
		testkit.Equal(t, "the file", here.read("a"), "old")
	})
}

func TestTheOldVersionComesBackIfAFailedUploadRemovedIt(t *testing.T) {
	t.Parallel()
	dir := testkit.NewDir(t)
	dir.Write("a", "old")
	var writes atomic.Int64
	here := connect(t, quirky.Spec(dir.Top, &quirky.Quirks{BeforeWrite: func(string) error {
		if writes.Add(1) == 1 {
			return errors.New("quota exceeded")
		}
		return nil
	}}))

	_, err := here.Replace(t.Context(), "a", uploadOf("mine"), here.look("a"))
	testkit.Mentions(t, err, "quota exceeded")
	testkit.Equal(t, "the file", here.read("a"), "old")
}

// Drive, Box, B2 and pCloud give the first of these errors for an upload, and OneDrive and Dropbox the second.
func TestAnUploadIsTriedAgainWhenABackendLeavesThatToItsCaller(t *testing.T) {
	t.Parallel()
	failures := []error{
		fserrors.RetryError(errors.New("backend error")),
		pacer.RetryAfterError(errors.New("busy"), time.Millisecond),
	}
	for _, failure := range failures {
		var writes atomic.Int64
		here := connect(t, quirky.Spec(t.TempDir(), &quirky.Quirks{BeforeWrite: func(string) error {
			if writes.Add(1) == 1 {
				return failure
			}
			return nil
		}}))

		here.replace("a", contents["large"])
		here.expect(testkit.Files{"a": contents["large"]}, nil)
	}
}

func TestAPauseThatIsTooLongToWaitForEndsTheRunAndNothingMoreIsAsked(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	for name, makeSpec := range httpServers {
		var isBusy atomic.Bool
		var refused atomic.Int64
		here := connect(t, behindFront(t, makeSpec(t, testkit.NewDir(t)),
			func(w http.ResponseWriter, request *http.Request, server http.Handler) {
				if !isBusy.Load() {
					server.ServeHTTP(w, request)
					return
				}
				refused.Add(1)
				w.Header().Set("Retry-After", "3600")
				w.WriteHeader(http.StatusServiceUnavailable)
			}))

		isBusy.Store(true)
		_, err := here.List(t.Context(), "")
		testkit.ErrorIs(t, err, state.ErrUnreachable)
		testkit.Mentions(t, err, "asks for no requests")
		testkit.Equal(t, "requests to "+name, refused.Load(), 1)
	}
}

func TestAnUploadOnAConnectionThatHasDiedIsTriedOnAnother(t *testing.T) {
	t.Parallel()
	testkit.Slow(t)
	server := loopback.ServeForTest(t, loopback.Apache, t.TempDir())
	connection, err := remote.Open(t.Context(), server.Spec, driver.Options{Timeouts: driver.Timeouts{Answer: 2 * time.Second}})
	testkit.OK(t, err)
	here := machine{Remote: connection, t: t}

	// More is left than the sockets can hold.
	content := largeContent(1)
	upload := uploadOf(content)
	upload.Content = &strandingReader{ReadSeeker: strings.NewReader(content), strand: sync.OnceFunc(server.Strand)}
	_, err = here.Replace(t.Context(), "a", upload, nil)
	testkit.OK(t, err)
	testkit.Equal(t, "it arrived whole", here.read("a") == content, true)
}

type strandingReader struct {
	io.ReadSeeker
	strand func()
}

func (r *strandingReader) Read(p []byte) (int, error) {
	r.strand()
	return r.ReadSeeker.Read(p)
}

func TestAMoveWhoseAnswerIsLostIsNoFailure(t *testing.T) {
	t.Parallel()
	dir := testkit.NewDir(t)
	dir.Write("a", "1")
	var moves atomic.Int64
	here := connect(t, behindFront(t, servedBy(loopback.Apache)(t, dir),
		func(w http.ResponseWriter, request *http.Request, server http.Handler) {
			if request.Method == "MOVE" && moves.Add(1) == 1 {
				server.ServeHTTP(httptest.NewRecorder(), request)
				w.WriteHeader(http.StatusBadGateway)
				return
			}
			server.ServeHTTP(w, request)
		}))

	testkit.OK(t, here.Move(t.Context(), "a", "b"))
	dir.Expect(testkit.Files{"b": "1"})
}

func TestAServerThatIsBusyAtFirstCanBeOpenedAndListed(t *testing.T) {
	t.Parallel()
	dir := testkit.NewDir(t)
	dir.Write("top/a", "1")
	// This is more than rclone tries by itself.
	const refusals = 12
	var requests atomic.Int64
	here := connect(t, intercepted(t, servedBy(loopback.Apache)(t, dir)+"top", func(*http.Request) (int, string) {
		if requests.Add(1) <= refusals {
			return http.StatusTooManyRequests, ""
		}
		return 0, ""
	}))

	here.expect(testkit.Files{"a": "1"}, nil)
}

func TestARecursiveListingThatBreaksOffStartsAgain(t *testing.T) {
	t.Parallel()
	dir := testkit.NewDir(t)
	dir.Fill(testkit.Files{"d/a": "1", "d/b": "2"})
	var batches atomic.Int64
	here := connect(t, quirky.Spec(dir.Top, &quirky.Quirks{ListsInBatches: true, BeforeBatch: func() error {
		if batches.Add(1) == 3 {
			return io.ErrUnexpectedEOF
		}
		return nil
	}}))

	listing := here.list("")
	testkit.Equal(t, "files", len(listing.Files), 2)
	testkit.Equal(t, "what cannot be synced", listing.Opaque, nil)
}

func TestDuplicateFoldersAreFoundAcrossBatches(t *testing.T) {
	t.Parallel()
	dir := testkit.NewDir(t)
	dir.Fill(testkit.Files{"twice/a": "1", "once/b": "2"})
	here := connect(t, quirky.Spec(dir.Top, &quirky.Quirks{ListsInBatches: true, Duplicated: "twice"}))

	testkit.Equal(t, "what cannot be synced", here.list("").Opaque, []state.Opaque{{Path: "twice", Cause: state.Duplicate}})
}

func TestAPasswordIsNotAskedForWithoutATerminal(t *testing.T) {
	_, err := remote.Open(t.Context(), ":ftp,host=127.0.0.1,port=1,ask_password=true:", driver.Options{})
	testkit.Mentions(t, err, "ask_password", "no terminal")
}
