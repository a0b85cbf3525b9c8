package remote_test

import (
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	_ "github.com/rclone/rclone/backend/chunker"
	_ "github.com/rclone/rclone/backend/pcloud"

	"hoard/internal/testkit"
	"hoard/internal/testkit/loopback"
	"hoard/sync/state"
)

// The tests here are of what listings, checksums and large files cost.

func expectListedWithoutChecksums(t *testing.T, here machine, count int) {
	t.Helper()
	files := here.list("").Files
	testkit.Equal(t, "files", len(files), count)
	for _, file := range files {
		testkit.Equal(t, "the checksum of "+file.Path, file.Hash, "")
	}
}

func TestABucketUnderKMSIsListedInOneRequest(t *testing.T) {
	t.Parallel()
	dir := testkit.NewDir(t)
	dir.Fill(testkit.Files{"a": "1", "b": "2", "c": "3"})
	spec := strings.Replace(served(loopback.S3)(t, dir), ":s3,", ":s3,server_side_encryption='aws:kms',", 1)
	var requests atomic.Int64
	here := connect(t, intercepted(t, spec, func(*http.Request) (int, string) {
		requests.Add(1)
		return 0, ""
	}))

	requests.Store(0)
	expectListedWithoutChecksums(t, here, 3)
	testkit.Equal(t, "requests", requests.Load(), 1)
}

func TestChunkerOverSFTPHashesNothingForAListing(t *testing.T) {
	t.Parallel()
	dir := testkit.NewDir(t)
	dir.Fill(testkit.Files{"a": "1", "b": "2"})
	here := connect(t, fmt.Sprintf(`:chunker,remote="%s":`, servedBy(loopback.OpenSSH)(t, dir)))

	expectListedWithoutChecksums(t, here, 2)
	same, err := here.Matches(t.Context(), *here.look("a"), strings.NewReader("1"), true)
	testkit.OK(t, err)
	testkit.Equal(t, "a checksum that is asked for matches", same, true)
}

// pCloudItem is a file or folder, as pCloud's API describes one.
type pCloudItem struct {
	Name     string       `json:"name"`
	ID       string       `json:"id"`
	IsFolder bool         `json:"isfolder"`
	Contents []pCloudItem `json:"contents,omitempty"`
}

type pCloudAnswer struct {
	Metadata pCloudItem `json:"metadata"`
	MD5      string     `json:"md5,omitempty"`
}

func TestPCloudIsAskedForAChecksumOnlyAroundATransfer(t *testing.T) {
	t.Parallel()
	const sum = "0cc175b9c0f1b6a831c399e269772661"
	files := []pCloudItem{{Name: "a", ID: "f1"}, {Name: "b", ID: "f2"}}
	var checksums atomic.Int64
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		answer := pCloudAnswer{Metadata: pCloudItem{ID: "d0", IsFolder: true, Contents: files}}
		if request.URL.Path == "/checksumfile" {
			checksums.Add(1)
			answer = pCloudAnswer{Metadata: files[0], MD5: sum}
		}
		_ = json.NewEncoder(w).Encode(answer) // A client that has gone needs no answer.
	}))
	t.Cleanup(server.Close)
	here := connect(t, fmt.Sprintf(
		`:pcloud,hostname='%s',token='{"access_token":"test"}',override.no_check_certificate=true:`, server.Listener.Addr()))

	expectListedWithoutChecksums(t, here, len(files))
	testkit.Equal(t, "checksums for a listing", checksums.Load(), 0)
	testkit.Equal(t, "the checksum from a lookup", here.look("a").Hash, sum)
}

func largeContent(seed byte) string {
	content := make([]byte, 40<<20)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(content) // It never fails.
	return string(content)
}

func TestALargeFileComesWholeFromEveryServer(t *testing.T) {
	testkit.Slow(t)
	content := largeContent(1)
	dir := testkit.NewDir(t)
	dir.Write("large", content)
	for _, backend := range []string{"s3", "apache", "openssh", "samba", "vsftpd"} {
		if connect(t, backends[backend](t, dir)).read("large") != content {
			t.Errorf("from %s it came changed", backend)
		}
	}
}

func TestRangesOfTwoVersionsAreNeverJoined(t *testing.T) {
	dir := testkit.NewDir(t)
	old := largeContent(1)
	dir.Write("large", old)
	// Only the ETag, which has the time to the microsecond, tells the two apart.
	dir.Write("replacement", largeContent(2))
	saved := time.Date(2020, 1, 2, 3, 4, 5, 0, time.UTC)
	dir.SetTime("large", saved)
	dir.SetTime("replacement", saved.Add(time.Millisecond))

	// The first request for a range only finds out whether the server sends them.
	var ranges atomic.Int64
	here := connect(t, intercepted(t, servedBy(loopback.Apache)(t, dir), func(request *http.Request) (int, string) {
		if request.Header.Get("Range") != "" && ranges.Add(1) == 3 {
			dir.Rename("replacement", "large")
		}
		return 0, ""
	}))

	download, err := here.Open(t.Context(), "large", 0)
	testkit.OK(t, err)
	defer download.Close()
	got, err := io.ReadAll(download)

	testkit.ErrorIs(t, err, state.ErrChanged)
	testkit.Equal(t, "what came is of the old version", strings.HasPrefix(old, string(got)), true)
}

func TestAServerThatIgnoresRangesSendsALargeFileInOnePiece(t *testing.T) {
	dir := testkit.NewDir(t)
	content := largeContent(1)
	dir.Write("large", content)
	here := connect(t, intercepted(t, servedBy(loopback.Apache)(t, dir), func(request *http.Request) (int, string) {
		request.Header.Del("Range")
		return 0, ""
	}))

	testkit.Equal(t, "it came whole", here.read("large") == content, true)
}
