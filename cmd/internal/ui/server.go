// Package ui serves the review page of `hoard ui`. The page shows what a quota would hold and why,
// and lets the user pin files, answer misses, resolve conflicts and start a pull or a sync.
//
// The page is one HTML document with its style and script inside it, put together from the files in
// the folder "page". It calls a small JSON API, whose routes are listed in routes.go and are kept
// working in every later release. The server listens on loopback only, and access.go says who is
// answered there.
package ui

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"time"

	"hoard/hoard"
	"hoard/hoard/plan"
)

const (
	loopbackAddress = "127.0.0.1"

	// readHeaderTimeout keeps a client that never finishes its request from holding a connection. It is far above what a
	// browser on the same machine needs.
	readHeaderTimeout = 10 * time.Second
)

// server is the state behind the API. Its handlers run on many goroutines at once.
type server struct {
	// base is never used directly. Each request reopens it, to see the settings as they are then.
	base   *hoard.Hoard
	runner *runner

	mu sync.Mutex
	// plan was made when the page last asked for the state. Planning is slow in a large hoard, so
	// browsing, searching and the quota's slider all reuse it.
	plan *plan.Plan
}

// Serve runs until the context ends, and then waits for any run that the page started to stop. A
// port of zero means any free one. Once it is listening, it calls ready with the page's address,
// which holds the secret token.
func Serve(ctx context.Context, h *hoard.Hoard, port int, ready func(address string)) error {
	var config net.ListenConfig
	listener, err := config.Listen(ctx, "tcp", fmt.Sprintf("%s:%d", loopbackAddress, port))
	if err != nil {
		return fmt.Errorf("%w; choose another --port, or leave it out", err)
	}

	s := &server{base: h, runner: &runner{ctx: ctx}}
	access := accessControl{
		host:  listener.Addr().String(),
		token: rand.Text(),
	}
	httpServer := &http.Server{
		Handler:           access.protect(s.routes()),
		ReadHeaderTimeout: readHeaderTimeout,
	}
	stopWatching := context.AfterFunc(ctx, func() {
		// Close can fail only in closing the listener, which is not used again.
		_ = httpServer.Close()
	})
	defer stopWatching()

	ready(access.address())
	err = httpServer.Serve(listener)
	s.runner.wait()

	if errors.Is(err, http.ErrServerClosed) {
		return nil
	}
	return err
}
