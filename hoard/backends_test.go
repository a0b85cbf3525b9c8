package hoard

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/rclone/rclone/fs/config/obscure"

	"hoard/internal/remote"
	"hoard/internal/testkit"
	"hoard/internal/testkit/loopback"
	"hoard/internal/testkit/quirky"
	hsync "hoard/sync"
)

func serve(t *testing.T, protocol loopback.Protocol, far testkit.Dir) *loopback.Server {
	t.Helper()
	server, err := loopback.Serve(protocol, far.Top)
	testkit.OK(t, err)
	t.Cleanup(server.Close)
	return server
}

// onEachBackend runs a test with two devices on each real backend.
func onEachBackend(t *testing.T, test func(t *testing.T, a, b *rig)) {
	t.Helper()
	t.Parallel()
	for _, name := range []string{"local", "webdav", "sftp", "s3", "crypt", "blind"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			far := testkit.NewDir(t)
			spec := far.Top
			switch name {
			case "local":
			case "crypt":
				spec = fmt.Sprintf(":crypt,remote='%s',password=%s:", far.Top, obscure.MustObscure("secret"))
			case "blind":
				spec = quirky.Spec(far.Top, &quirky.Quirks{})
			default:
				spec = serve(t, loopback.Protocol(name), far).Spec
			}
			test(t, device(t, spec, testkit.NewDir(t), far), device(t, spec, testkit.NewDir(t), far))
		})
	}
}

// remoteHolds reads the remote through its own backend.
func (r *rig) remoteHolds(want files) {
	r.t.Helper()
	far, err := remote.Open(r.t.Context(), r.spec, remote.Options{})
	testkit.OK(r.t, err)
	defer far.Close()
	listing, err := far.List(r.t.Context(), "")
	testkit.OK(r.t, err)
	got := files{}
	for _, file := range listing.Files {
		download, err := far.Open(r.t.Context(), file.Path, 0)
		testkit.OK(r.t, err)
		content, err := io.ReadAll(download)
		testkit.OK(r.t, errors.Join(err, download.Close()))
		got[file.Path] = string(content)
	}
	testkit.ExpectFiles(r.t, "the remote", got, want)
}

func TestBackendsCarryEveryKindOfChange(t *testing.T) {
	onEachBackend(t, func(t *testing.T, a, b *rig) {
		t.Helper()
		a.near.Fill(files{"edit": "1", "delete": "22", "rename": "333", "both": "4", "dir/here": "55555", "dir/away": "666666", "empty": "", "kind": "7"})
		a.sync()
		b.sync()
		a.settled()
		b.settled()
		a.did(a.evict("dir/away"), "evict dir/away")

		a.near.Write("edit", "e")
		a.near.Remove("delete")
		a.near.Rename("rename", "deep/renamed")
		a.near.Rename("dir", "moved")
		a.near.Write("both", "a")
		a.near.Remove("kind")
		a.near.Write("kind/inner", "now a folder")
		b.near.Write("both", "b")
		account, err := a.Reconcile(t.Context(), RunOptions{})
		testkit.OK(t, err)
		a.did(account, "send edit", "delete-remote delete", "rename-remote rename", "rename-remote-folder dir", "send both", "delete-remote kind", "send kind/inner")
		testkit.Equal(t, "conflicts", b.sync().Conflicts, 1)
		a.sync()
		want := files{"edit": "e", "deep/renamed": "333", "both": "b", "both.conflict-*": "a", "moved/here": "55555", "moved/away": "666666", "empty": "", "kind/inner": "now a folder"}
		a.remoteHolds(want)
		b.near.Expect(want)
		a.settled()
		b.settled()

		restored, err := a.Restore(t.Context(), RemoteSide, []string{"delete"}, "", false)
		testkit.OK(t, err)
		testkit.Equal(t, "restored", len(restored), 1)
		a.sync()
		testkit.Equal(t, "back from the remote's trash", a.near.Read("delete"), "22")
	})
}

func TestBackendsTakeAnyLegalName(t *testing.T) {
	onEachBackend(t, func(t *testing.T, a, b *rig) {
		t.Helper()
		content := files{}
		for i, name := range []string{
			" spaces ", "#hash", ";semi", "-dash", "100%", "%41", "a+b&c=d?", `q"uo'te`, "back\\slash", "new\nline", "tab\t", "esc\x1b[31m", "$(x)`y`", "*[{", "colon:", "dot.", "...",
			"日本語", "😀", "full／width", "␊", "‛", "‛␊", "．", "sub/.hoard/x", "dir \n/x", "~", "a.tmp", "a~",
		} {
			// rclone's SFTP and S3 servers cannot find a name with a control character once they have stored it.
			if !strings.ContainsFunc(name, unicode.IsControl) || !strings.HasPrefix(a.spec, ":s") {
				content[name] = fmt.Sprint(i)
			}
		}
		if remote.IsPath(a.spec) {
			content["not-utf8-\xff"] = "raw"
		}
		a.near.Fill(content)
		a.sync()
		a.settled()
		b.sync()
		b.near.Expect(content)
		testkit.Equal(t, "evicted", b.evict("").Evicted.Files, len(content))
	})
}

func TestBackendsThatStopAreNoticed(t *testing.T) {
	for _, protocol := range []loopback.Protocol{loopback.WebDAV, loopback.SFTP, loopback.S3} {
		t.Run(string(protocol), func(t *testing.T) {
			t.Parallel()
			far := testkit.NewDir(t)
			far.Fill(files{"a": "1", "b": "2"})
			server := serve(t, protocol, far)
			r := device(t, server.Spec, testkit.NewDir(t), far)
			r.sync()
			r.near.Write("a", "mine")
			unreachable := func() {
				_, err := r.Sync(t.Context(), RunOptions{}, PlanOptions{})
				if !errors.Is(err, hsync.ErrUnreachable) {
					t.Fatalf("got %v, want unreachable", err)
				}
			}
			server.Stop()
			unreachable()
			testkit.OK(t, server.Start())
			server.Silent.Store(true)
			unreachable()
			server.Silent.Store(false)
			server.Stop()
			testkit.OK(t, server.Start())
			r.did(r.sync(), "send a")
		})
	}
}

func noise(size int) string {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(content)
	return string(content)
}

func TestACutDownloadResumesWhereItStopped(t *testing.T) {
	t.Parallel()
	const size = 12 << 20
	far := testkit.NewDir(t)
	far.Fill(files{"large": noise(size)})
	server := serve(t, loopback.WebDAV, far)
	r := device(t, server.Spec, testkit.NewDir(t), far)
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	_, err := r.Sync(ctx, RunOptions{Progress: &stopper{after: size / 2, stop: interrupt}}, PlanOptions{})
	testkit.Equal(t, "interrupted", errors.Is(err, context.Canceled), true)
	r.near.Expect(files{})

	var rest hsync.Tally
	server.CutAfter.Store(size / 4)
	r.try(RunOptions{Progress: &rest})
	r.near.Expect(far.Files())
	if fetched := rest.Counts().Bytes; fetched > size/2 || server.CutAfter.Load() > 0 {
		t.Fatalf("%d of %d bytes were fetched after the first half, and %d remained until the cut", fetched, size, server.CutAfter.Load())
	}
}

// stopper calls stop once so many bytes have been transferred.
type stopper struct {
	hsync.Tally
	after int64
	stop  func()
}

func (s *stopper) Transferred(bytes int64) {
	if s.Tally.Transferred(bytes); s.Counts().Bytes >= s.after {
		s.stop()
	}
}

func TestAnIdleSyncOnS3CostsThreeRequests(t *testing.T) {
	t.Parallel()
	far := testkit.NewDir(t)
	content := many("a", 100)
	maps.Copy(content, many("b/c", 100))
	far.Fill(content)
	server := serve(t, loopback.S3, far)
	r := device(t, server.Spec, testkit.NewDir(t), far)
	r.sync()
	server.Requests.Store(0)
	r.settled()
	testkit.Equal(t, "requests", server.Requests.Load(), 3) // the marker, looked up and read, and one page of listing
}

func TestBandwidthIsLimited(t *testing.T) {
	r := hoarded(t, files{"a": "1"})
	r.far.Write("b", strings.Repeat("x", 100_000))
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	var tally hsync.Tally
	_, err := r.Sync(ctx, RunOptions{Bandwidth: 1000, Progress: &tally}, PlanOptions{})
	if tally.Counts().Bytes > 50_000 || r.near.Has("b") {
		t.Fatalf("%d bytes came at 1 kB a second: %v", tally.Counts().Bytes, err)
	}
}
