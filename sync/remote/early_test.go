package remote_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"hoard/internal/testkit"
	"hoard/internal/testkit/loopback"
	"hoard/sync/remote"
	"hoard/sync/remote/driver"
	"hoard/sync/remote/rclone"
	"hoard/sync/state"
)

// readEarly looks the file "a" up and reads it, as the mount does.
func (m machine) readEarly() string {
	m.t.Helper()
	ctx, cancel := context.WithCancel(rclone.ReadingEarly(m.t.Context()))
	defer cancel()

	current, err := m.Stat(ctx, "a")
	testkit.OK(m.t, err)
	download, err := m.Open(ctx, "a", 0)
	testkit.OK(m.t, err)
	defer download.Close()

	content, err := io.ReadAll(download)
	testkit.OK(m.t, err)
	testkit.Equal(m.t, "the size that was looked up", current.Size, int64(len(content)))
	testkit.Equal(m.t, "the version that was read", download.File.Version, current.Version)
	return string(content)
}

func TestAnEarlyReadGivesTheFileAsItIsNow(t *testing.T) {
	onEachBackend(t, func(t *testing.T, here, there machine) {
		t.Helper()
		there.save("a", "first")
		testkit.Equal(t, "a file that was never seen", here.readEarly(), "first")
		testkit.Equal(t, "an unchanged file", here.readEarly(), "first")

		there.replace("a", "the second")
		testkit.Equal(t, "a changed file", here.readEarly(), "the second")

		testkit.OK(t, there.Remove(t.Context(), "a"))
		_, err := here.Stat(rclone.ReadingEarly(t.Context()), "a")
		testkit.ErrorIs(t, err, state.ErrAbsent)
	})
}

// lateLookUps is a front that, once it is armed, holds back the look-ups of the file "a" until its content has been sent.
type lateLookUps struct {
	t *testing.T
	// between is called after the first read, and before the first look-up.
	between func()

	isArmed atomic.Bool
	reads   atomic.Int64
	once    sync.Once
}

func (f *lateLookUps) serve(w http.ResponseWriter, request *http.Request, server http.Handler) {
	switch {
	case !f.isArmed.Load() || !strings.HasSuffix(request.URL.Path, "/a"):
		server.ServeHTTP(w, request)

	case request.Method == http.MethodGet:
		// The read counts only when the server has given all of the content.
		server.ServeHTTP(w, request)
		f.reads.Add(1)

	default:
		testkit.EventuallyInHook(f.t, "a read beside the look-up", func() bool { return f.reads.Load() > 0 })
		f.once.Do(f.between)
		server.ServeHTTP(w, request)
	}
}

func TestAnEarlyReadIsUsedOnlyIfTheLookUpFindsNoChange(t *testing.T) {
	t.Parallel()
	cases := []struct {
		name      string
		saved     string // It is saved between the read and the look-up, unless it is empty.
		want      string
		wantReads int64
	}{
		{name: "unchanged", want: "first", wantReads: 1},
		{name: "changed", saved: "the second", want: "the second", wantReads: 2},
	}
	for _, protocol := range []loopback.Protocol{loopback.WebDAV, loopback.S3} {
		for _, c := range cases {
			t.Run(fmt.Sprint(protocol, " ", c.name), func(t *testing.T) {
				t.Parallel()
				spec := served(protocol)(t, testkit.NewDir(t))
				there := connect(t, spec)
				there.save("a", "first")

				front := &lateLookUps{t: t, between: func() {
					if c.saved != "" {
						there.save("a", c.saved)
					}
				}}
				here := connect(t, behindFront(t, spec, front.serve))
				here.look("a")
				front.isArmed.Store(true)

				testkit.Equal(t, "content", here.readEarly(), c.want)
				testkit.Eventually(t, "the reads to end", func() bool { return front.reads.Load() >= c.wantReads })
				testkit.Equal(t, "reads", front.reads.Load(), c.wantReads)
			})
		}
	}
}

func TestNoReadIsEarlyWhereOnlyOneRequestMayRun(t *testing.T) {
	t.Parallel()
	dir := testkit.NewDir(t)
	dir.Write("a", "content")
	var reads atomic.Int64
	spec := intercepted(t, served(loopback.WebDAV)(t, dir), func(request *http.Request) (int, string) {
		if request.Method == http.MethodGet {
			reads.Add(1)
		}
		return 0, ""
	})
	connection, err := remote.Open(t.Context(), spec, driver.Options{Transfers: 1})
	testkit.OK(t, err)
	t.Cleanup(connection.Close)
	here := machine{Remote: connection, t: t}
	here.look("a")

	_, err = here.Stat(rclone.ReadingEarly(t.Context()), "a")
	testkit.OK(t, err)
	// With one place in the gate, this look-up could only follow any read that had begun.
	here.look("a")
	testkit.Equal(t, "reads", reads.Load(), 0)
}
