package remote_test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pkg/sftp"
	"github.com/rclone/rclone/fs/config/obscure"

	"hoard/internal/testkit"
	"hoard/internal/testkit/loopback"
	"hoard/internal/testkit/quirky"
	"hoard/sync/remote"
	"hoard/sync/remote/driver"
	"hoard/sync/state"
	"hoard/sync/trash"
)

// serveSFTPArgument makes this program an SFTP server on its standard streams, for rclone to run in place
// of ssh. Unlike rclone's own server it can make hard links, as OpenSSH can.
const serveSFTPArgument = "serve-sftp"

func TestMain(m *testing.M) {
	if slices.Contains(os.Args, serveSFTPArgument) {
		serveSFTP()
		return
	}

	scratch, err := os.MkdirTemp("", "hoard-test-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(scratch)
	loopback.Isolate(scratch)

	m.Run()
}

func serveSFTP() {
	streams := struct {
		io.Reader
		io.WriteCloser
	}{Reader: os.Stdin, WriteCloser: os.Stdout}

	server, err := sftp.NewServer(streams)
	if err == nil {
		err = server.Serve()
	}
	if err != nil {
		panic(err)
	}
}

// specMaker returns a remote whose files are kept in a folder.
type specMaker func(t *testing.T, dir testkit.Dir) string

var backends = map[string]specMaker{
	"folder":          plainFolder,
	"webdav":          served(loopback.WebDAV),
	"sftp":            served(loopback.SFTP),
	"sftp with links": linkingSFTP,
	"s3":              served(loopback.S3),
	"openssh":         servedBy(loopback.OpenSSH),
	"samba":           servedBy(loopback.Samba),
	"vsftpd":          servedBy(loopback.VSFTPD),
	"apache":          servedBy(loopback.Apache),
	"crypt on folder": encrypted(plainFolder),
	"crypt on s3":     encrypted(served(loopback.S3)),
	"quirky":          withQuirks(quirky.Quirks{}),
	"quirky moving":   withQuirks(quirky.Quirks{CanMove: true}),
}

func plainFolder(_ *testing.T, dir testkit.Dir) string {
	return dir.Top
}

func served(protocol loopback.Protocol) specMaker {
	return func(t *testing.T, dir testkit.Dir) string {
		t.Helper()
		testkit.Slow(t)
		server, err := loopback.Serve(protocol, dir.Top)
		testkit.OK(t, err)
		t.Cleanup(server.Close)
		return server.Spec
	}
}

func servedBy(daemon loopback.Daemon) specMaker {
	return func(t *testing.T, dir testkit.Dir) string {
		t.Helper()
		testkit.Slow(t)
		return loopback.ServeForTest(t, daemon, dir.Top).Spec
	}
}

func linkingSFTP(t *testing.T, dir testkit.Dir) string {
	t.Helper()
	testkit.Slow(t)
	self, err := os.Executable()
	testkit.OK(t, err)
	return fmt.Sprintf(`:sftp,ssh='"%s" %s',shell_type=none:%s`, self, serveSFTPArgument, dir.Top)
}

func encrypted(inner specMaker) specMaker {
	return func(t *testing.T, dir testkit.Dir) string {
		t.Helper()
		return fmt.Sprintf(`:crypt,remote="%s",password=%s:`, inner(t, dir), obscure.MustObscure("secret"))
	}
}

func withQuirks(quirks quirky.Quirks) specMaker {
	return func(_ *testing.T, dir testkit.Dir) string {
		own := quirks
		return quirky.Spec(dir.Top, &own)
	}
}

// interceptor sees each request on its way to a server. It returns a status to answer with in the server's
// place, or zero to let the request pass.
type interceptor func(request *http.Request) (status int, body string)

var serverAddress = regexp.MustCompile(`http://[0-9.:]+`)

// intercepted returns a remote that reaches the same HTTP server as spec, by way of intercept.
func intercepted(t *testing.T, spec string, intercept interceptor) string {
	t.Helper()
	return behindFront(t, spec, func(w http.ResponseWriter, request *http.Request, server http.Handler) {
		status, body := intercept(request)
		if status == 0 {
			server.ServeHTTP(w, request)
			return
		}
		// A client that has gone needs no answer.
		_, _ = io.Copy(io.Discard, request.Body)
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	})
}

// behindFront returns a remote whose requests go to front, which may hand them on to the HTTP server of spec.
func behindFront(t *testing.T, spec string, front func(http.ResponseWriter, *http.Request, http.Handler)) string {
	t.Helper()
	target, err := url.Parse(serverAddress.FindString(spec))
	testkit.OK(t, err)
	server := httputil.NewSingleHostReverseProxy(target)

	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		front(w, request, server)
	}))
	t.Cleanup(proxy.Close)
	return serverAddress.ReplaceAllString(spec, proxy.URL)
}

// machine is one connection to a remote. Its own methods fail the test on an error.
type machine struct {
	driver.Remote
	t *testing.T
}

func connect(t *testing.T, spec string) machine {
	t.Helper()
	connection, err := remote.Open(t.Context(), spec, driver.Options{})
	testkit.OK(t, err)
	t.Cleanup(connection.Close)
	return machine{Remote: connection, t: t}
}

// onEachBackend runs a test with two machines and an empty remote, on each kind of remote.
func onEachBackend(t *testing.T, test func(t *testing.T, here, there machine)) {
	t.Helper()
	t.Parallel()
	for name, makeSpec := range backends {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			spec := makeSpec(t, testkit.NewDir(t))
			test(t, connect(t, spec), connect(t, spec))
		})
	}
}

// contents has one that is checked before it is sent, and one that is checked near the end of its upload.
var contents = map[string]string{
	"small": "mine",
	"large": strings.Repeat("mine", 256<<10),
}

func uploadOf(content string) state.Upload {
	return state.Upload{
		Content:  strings.NewReader(content),
		Size:     int64(len(content)),
		Modified: time.Date(2021, 6, 7, 8, 9, 10, 0, time.UTC),
	}
}

// action is a reader with no content, which does something when it is reached.
type action func()

func (a action) Read([]byte) (int, error) {
	a()
	return 0, io.EOF
}

// uploadWith returns an upload that calls midway once half of its content has been read.
func uploadWith(content string, midway func()) state.Upload {
	half := len(content) / 2
	upload := uploadOf(content)
	upload.Content = io.MultiReader(
		strings.NewReader(content[:half]), action(midway), strings.NewReader(content[half:]))
	return upload
}

// save writes a file with no check. It may be called from any goroutine.
func (m machine) save(name, content string) {
	m.t.Helper()
	if err := remote.WriteFile(m.t.Context(), m, name, []byte(content)); err != nil {
		m.t.Errorf("saving %s: %v", name, err)
	}
}

// look returns what a write to name would replace.
func (m machine) look(name string) *state.RemoteFile {
	m.t.Helper()
	file, err := m.Stat(m.t.Context(), name)
	if errors.Is(err, state.ErrAbsent) {
		return nil
	}
	testkit.OK(m.t, err)
	return &file
}

// replace looks at a file and writes over it, as the engine does.
func (m machine) replace(name, content string) state.RemoteFile {
	m.t.Helper()
	stored, err := m.Replace(m.t.Context(), name, uploadOf(content), m.look(name))
	testkit.OK(m.t, err)
	return stored
}

func (m machine) list(folder string) state.Listing {
	m.t.Helper()
	listing, err := m.List(m.t.Context(), folder)
	if !errors.Is(err, state.ErrAbsent) {
		testkit.OK(m.t, err)
	}
	slices.Sort(listing.Folders)
	return listing
}

func (m machine) read(name string) string {
	m.t.Helper()
	download, err := m.Open(m.t.Context(), name, 0)
	testkit.OK(m.t, err)
	defer download.Close()

	content, err := io.ReadAll(download)
	testkit.OK(m.t, err)
	return string(content)
}

// expect fails the test unless the remote holds just these files, and the trash just those, in one batch.
// Nothing may be left in staging.
func (m machine) expect(want, wantTrashed testkit.Files) {
	m.t.Helper()
	files := testkit.Files{}
	for _, file := range m.list("").Files {
		files[file.Path] = m.read(file.Path)
	}
	testkit.ExpectFiles(m.t, "the remote", files, want)

	trashed := testkit.Files{}
	batches := map[string]bool{}
	for _, file := range m.list(trash.Folder).Files {
		batch, path, _ := strings.Cut(strings.TrimPrefix(file.Path, trash.Folder+"/"), "/")
		batches[batch] = true
		trashed[path] = m.read(file.Path)
	}
	testkit.ExpectFiles(m.t, "the trash", trashed, wantTrashed)
	testkit.Equal(m.t, "batches", len(batches), min(len(wantTrashed), 1))
	testkit.Equal(m.t, "staged files", m.list(driver.Staging).Files, nil)
}
