package hoard

import (
	"context"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/rclone/rclone/fs/config/obscure"

	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/internal/testkit"
	"hoard/internal/testkit/loopback"
	"hoard/internal/testkit/quirky"
	"hoard/profiles"
	"hoard/sync/remote"
	"hoard/sync/remote/driver"
	"hoard/sync/report"
	"hoard/sync/state"
)

var serverProtocols = []loopback.Protocol{loopback.WebDAV, loopback.SFTP, loopback.S3}

var backendNames = []string{"local", "webdav", "sftp", "s3", "crypt", "blind", "sshd", "smbd", "vsftpd", "apache2"}

// serve runs one of rclone's servers for a folder until the test ends.
func serve(t *testing.T, protocol loopback.Protocol, dir testkit.Dir) *loopback.Server {
	t.Helper()
	testkit.Slow(t)
	server, err := loopback.Serve(protocol, dir.Top)
	testkit.OK(t, err)
	t.Cleanup(server.Close)
	return server
}

// servedRig returns a hoard whose remote is a server with the given files. It does not sync.
func servedRig(t *testing.T, protocol loopback.Protocol, content files) (*rig, *loopback.Server) {
	t.Helper()
	remoteDir := dirHolding(t, content)
	server := serve(t, protocol, remoteDir)
	return newRig(t, server.Spec, testkit.NewDir(t), remoteDir), server
}

// backendSpec returns the remote that reaches a folder through the named backend.
func backendSpec(t *testing.T, backend string, dir testkit.Dir) string {
	t.Helper()
	switch backend {
	case "local":
		return dir.Top
	case "crypt":
		return fmt.Sprintf(":crypt,remote='%s',password=%s:", dir.Top, obscure.MustObscure("secret"))
	case "blind": // It has no hashes, times or moves.
		return quirky.Spec(dir.Top, &quirky.Quirks{})
	case "sshd", "smbd", "vsftpd", "apache2":
		return loopback.ServeForTest(t, loopback.Daemon(backend), dir.Top).Spec
	default:
		return serve(t, loopback.Protocol(backend), dir).Spec
	}
}

// onEachBackend runs a test with two machines and an empty remote, on each real backend.
func onEachBackend(t *testing.T, test func(t *testing.T, a, b *rig)) {
	t.Helper()
	t.Parallel()
	for _, backend := range backendNames {
		t.Run(backend, func(t *testing.T) {
			t.Parallel()
			remoteDir := testkit.NewDir(t)
			spec := backendSpec(t, backend, remoteDir)

			a := newRig(t, spec, testkit.NewDir(t), remoteDir)
			b := newRig(t, spec, testkit.NewDir(t), remoteDir)
			test(t, a, b)
		})
	}
}

// expectThroughBackend reads the remote through its own backend, since the folder behind it may be
// encrypted.
func (r *rig) expectThroughBackend(want files) {
	r.t.Helper()
	ctx := r.t.Context()
	connection, err := remote.Open(ctx, r.spec, driver.Options{})
	testkit.OK(r.t, err)
	defer connection.Close()

	listing, err := connection.List(ctx, "")
	testkit.OK(r.t, err)

	got := files{}
	for _, file := range listing.Files {
		download, err := connection.Open(ctx, file.Path, 0)
		testkit.OK(r.t, err)
		content, err := io.ReadAll(download)
		testkit.OK(r.t, err)
		testkit.OK(r.t, download.Close())
		got[file.Path] = string(content)
	}
	testkit.ExpectFiles(r.t, "the remote", got, want)
}

func TestBackendsCarryEveryKindOfChange(t *testing.T) {
	onEachBackend(t, func(t *testing.T, a, b *rig) {
		t.Helper()
		a.local.Fill(files{
			"edit":     "1",
			"delete":   "22",
			"rename":   "333",
			"both":     "4",
			"dir/here": "55555",
			"dir/away": "666666",
			"empty":    "",
			"kind":     "7",
		})
		a.sync()
		b.sync()
		a.expectSettled()
		b.expectSettled()
		a.expectSteps(a.evict("dir/away"), "evict dir/away")

		a.local.Write("edit", "e")
		a.local.Remove("delete")
		a.local.Rename("rename", "deep/renamed")
		a.local.Rename("dir", "moved")
		a.local.Write("both", "a")
		a.local.Remove("kind")
		a.local.Write("kind/inner", "now a folder")
		b.local.Write("both", "b")

		account := a.reconcile()
		testkit.Equal(t, "problems", account.Problems, nil)
		a.expectSteps(account,
			"send edit", "delete-remote delete", "rename-remote rename", "rename-remote-folder dir",
			"send both", "delete-remote kind", "send kind/inner")
		testkit.Equal(t, "conflicts", b.sync().Conflicts, 1)
		a.sync()

		want := files{
			"edit":            "e",
			"deep/renamed":    "333",
			"both":            "b",
			"both.conflict-*": "a",
			"moved/here":      "55555",
			"moved/away":      "666666",
			"empty":           "",
			"kind/inner":      "now a folder",
		}
		a.expectThroughBackend(want)
		b.local.Expect(want)
		a.expectSettled()
		b.expectSettled()

		restored, err := a.Restore(t.Context(), RemoteSide, []string{"delete"}, "", false)
		testkit.OK(t, err)
		testkit.Equal(t, "restored", len(restored), 1)
		a.sync()
		testkit.Equal(t, "back from the remote's trash", a.local.Read("delete"), "22")
	})
}

var awkwardNames = []string{
	" spaces ", "#hash", ";semi", "-dash", "100%", "%41", "a+b&c=d?", `q"uo'te`, "back\\slash",
	"new\nline", "tab\t", "esc\x1b[31m", "$(x)`y`", "*[{", "colon:", "dot.", "...",
	"日本語", "😀", "full／width", "␊", "‛", "‛␊", "．", "sub/.hoard/x", "dir \n/x", "~", "a.tmp", "a~",
}

func TestBackendsTakeAnyLegalName(t *testing.T) {
	onEachBackend(t, func(t *testing.T, a, b *rig) {
		t.Helper()

		// rclone's SFTP and S3 servers cannot find a name with a control character once they have stored it.
		losesControls := strings.HasPrefix(a.spec, ":sftp") || strings.HasPrefix(a.spec, ":s3")
		content := files{}
		for i, name := range awkwardNames {
			if losesControls && strings.ContainsFunc(name, unicode.IsControl) {
				continue
			}
			if name == "~" && strings.HasPrefix(a.spec, ":ftp") {
				continue // vsftpd takes it for the home folder, and refuses the upload.
			}
			content[name] = fmt.Sprint(i)
		}
		if remote.IsPath(a.spec) {
			content["not-utf8-\xff"] = "raw"
		}

		a.local.Fill(content)
		a.sync()
		a.expectSettled()
		b.sync()

		b.local.Expect(content)
		testkit.Equal(t, "evicted", b.evict("").Evicted.Files, len(content))
	})
}

func TestBackendsThatStopAreNoticed(t *testing.T) {
	for _, protocol := range serverProtocols {
		t.Run(string(protocol), func(t *testing.T) {
			t.Parallel()
			r, server := servedRig(t, protocol, files{"a": "1", "b": "2"})
			r.sync()
			r.local.Write("a", "mine")

			server.Stop()
			testkit.ErrorIs(t, r.syncError(), state.ErrUnreachable)

			testkit.OK(t, server.Start())
			server.Silent.Store(true)
			r.Settings.AnswerTimeout = profiles.Span(time.Second)
			testkit.ErrorIs(t, r.syncError(), state.ErrUnreachable)
			r.Settings.AnswerTimeout = 0

			// Stopping drops the connections that the silence has left hanging.
			server.Silent.Store(false)
			server.Stop()
			testkit.OK(t, server.Start())
			r.expectSteps(r.sync(), "send a")
		})
	}
}

// noise returns content that does not compress, and is the same each time.
func noise(size int) string {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(content) // It never fails.
	return string(content)
}

// interrupter cancels a run once so many bytes have been transferred.
type interrupter struct {
	report.Tally
	after  int64
	cancel func()
}

func (i *interrupter) Transferred(bytes int64) {
	i.Tally.Transferred(bytes)
	if i.Counts().Bytes >= i.after {
		i.cancel()
	}
}

// syncInterrupted cancels a sync after so many bytes, and returns how many had come by its end.
func (r *rig) syncInterrupted(options session.Options, after int64) int64 {
	r.t.Helper()
	ctx, cancel := context.WithCancel(r.t.Context())
	defer cancel()
	progress := &interrupter{after: after, cancel: cancel}
	options.Progress = progress

	_, err := r.Sync(ctx, options, plan.Options{})
	testkit.ErrorIs(r.t, err, context.Canceled)
	return progress.Counts().Bytes
}

func TestACutDownloadResumesWhereItStopped(t *testing.T) {
	t.Parallel()
	const size = 12 << 20
	r, server := servedRig(t, loopback.WebDAV, files{"large": noise(size)})

	r.syncInterrupted(session.Options{}, size/2)
	r.local.Expect(files{})

	var rest report.Tally
	server.CutAfter.Store(size / 4)
	r.syncWith(session.Options{Progress: &rest})

	r.local.Expect(r.remote.Files())
	if server.CutAfter.Load() > 0 {
		t.Fatalf("the connection was never cut: %d bytes remained until then", server.CutAfter.Load())
	}
	if rest.Counts().Bytes > size/2 {
		t.Fatalf("%d of %d bytes were fetched after the first half", rest.Counts().Bytes, size)
	}
}

func TestAnIdleSyncOnS3CostsFiveRequests(t *testing.T) {
	t.Parallel()
	content := numberedFiles("a", 100)
	maps.Copy(content, numberedFiles("b/c", 100))
	r, server := servedRig(t, loopback.S3, content)
	r.sync()

	server.Requests.Store(0)
	r.expectSettled()

	// The marker is looked up and read, the generations and the log of attributes are listed, and the files' listing takes one page.
	testkit.Equal(t, "requests", server.Requests.Load(), 5)
}

func TestBandwidthIsLimited(t *testing.T) {
	const bytesPerSecond = 1000
	r := syncedRig(t, files{"a": "1"})
	r.remote.Write("b.bin", strings.Repeat("x", 100_000))

	// Without the limit, the very first read would bring many seconds' worth.
	transferred := r.syncInterrupted(session.Options{Bandwidth: bytesPerSecond}, bytesPerSecond/4)

	if transferred > bytesPerSecond {
		t.Fatalf("%d bytes came at once, at a limit of %d a second", transferred, bytesPerSecond)
	}
	expectAbsent(t, r.local, "b.bin")
}

func TestDeletingOrReplacingALargeObjectInABucketDownloadsNothing(t *testing.T) {
	t.Parallel()
	const size = 6 << 20
	r, server := servedRig(t, loopback.S3, files{"other": "1"})
	r.local.Fill(files{"deleted": noise(size), "edited": noise(size + 1)})
	r.sync()

	r.local.Remove("deleted")
	r.local.Write("edited", "shorter")
	server.Sent.Store(0)
	r.expectSteps(r.sync(), "delete-remote deleted", "send edited")
	if sent := server.Sent.Load(); sent > size/10 {
		t.Errorf("the server sent %d bytes", sent)
	}
}
