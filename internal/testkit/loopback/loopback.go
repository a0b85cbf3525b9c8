// Package loopback runs rclone's own servers in process, behind a relay that can be slowed, cut and
// stopped. Tests and benchmarks use it for real backends.
package loopback

import (
	"context"
	"fmt"
	"io"
	"net"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	// The backends that are served, and their servers.
	_ "github.com/rclone/rclone/backend/crypt"
	_ "github.com/rclone/rclone/backend/local"
	_ "github.com/rclone/rclone/backend/s3"
	_ "github.com/rclone/rclone/backend/sftp"
	_ "github.com/rclone/rclone/backend/webdav"
	_ "github.com/rclone/rclone/cmd/serve/s3"
	_ "github.com/rclone/rclone/cmd/serve/sftp"
	_ "github.com/rclone/rclone/cmd/serve/webdav"
	"github.com/rclone/rclone/fs/config/obscure"
	"github.com/rclone/rclone/fs/rc"

	"hoard/internal/remote"
)

// Protocol is a kind of server.
type Protocol string

// The protocols, by rclone's names.
const (
	WebDAV Protocol = "webdav"
	SFTP   Protocol = "sftp"
	S3     Protocol = "s3"
)

// Server serves one folder.
type Server struct {
	Spec string // the remote, as a connection string

	Delay    atomic.Int64 // nanoseconds added to each request
	CutAfter atomic.Int64 // if positive, a connection is cut once this many more bytes have passed
	Silent   atomic.Bool  // connections are accepted, and nothing passes
	Requests atomic.Int64 // how often a client has spoken after the server
	Sent     atomic.Int64 // bytes to clients
	Received atomic.Int64 // bytes from them

	served, id, inner, outer string
	mu                       sync.Mutex
	listener                 net.Listener
	open                     map[net.Conn]bool
}

// Serve starts a server for a folder. It caches listings, so change the folder directly only while it is stopped.
func Serve(protocol Protocol, folder string) (*Server, error) {
	remote.Init()
	params := rc.Params{"type": string(protocol), "fs": folder, "addr": "127.0.0.1:0"}
	switch protocol {
	case SFTP:
		params["user"], params["pass"] = "user", "secret"
	case S3: // the folder is the bucket
		params["fs"], params["auth_key"] = filepath.Dir(folder), []string{"user,secret"}
	case WebDAV:
	}
	served := fmt.Sprint(params["fs"])
	started, err := rc.Calls.Get("serve/start").Fn(context.Background(), params)
	if err != nil {
		return nil, err
	}
	s := &Server{served: served, id: fmt.Sprint(started["id"]), inner: fmt.Sprint(started["addr"]), outer: "127.0.0.1:0", open: map[net.Conn]bool{}}
	if err := s.Start(); err != nil {
		return nil, err
	}
	_, port, _ := net.SplitHostPort(s.outer)
	s.Spec = map[Protocol]string{
		WebDAV: fmt.Sprintf(":webdav,url='http://%s':", s.outer),
		SFTP:   fmt.Sprintf(":sftp,host=127.0.0.1,port=%s,user=user,pass=%s,shell_type=unix,md5sum_command=md5sum,sha1sum_command=sha1sum:", port, obscure.MustObscure("secret")),
		S3:     fmt.Sprintf(":s3,provider=Rclone,endpoint='http://%s',access_key_id=user,secret_access_key=secret,region=local:%s", s.outer, filepath.Base(folder)),
	}[protocol]
	return s, nil
}

// Start listens again after Stop, at the same address.
func (s *Server) Start() error {
	_, _ = rc.Calls.Get("vfs/forget").Fn(context.Background(), rc.Params{"fs": s.served}) // S3 servers may share a cache, and cannot be told apart
	listener, err := (&net.ListenConfig{}).Listen(context.Background(), "tcp", s.outer)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.listener, s.outer = listener, listener.Addr().String()
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go s.relay(client)
		}
	}()
	return nil
}

// Stop drops every connection and refuses new ones.
func (s *Server) Stop() {
	s.mu.Lock()
	defer s.mu.Unlock()
	_ = s.listener.Close()
	for connection := range s.open {
		_ = connection.Close()
	}
	clear(s.open)
}

// Close ends the server.
func (s *Server) Close() {
	s.Stop()
	_, _ = rc.Calls.Get("serve/stop").Fn(context.Background(), rc.Params{"id": s.id})
}

func (s *Server) relay(client net.Conn) {
	defer client.Close()
	server, err := (&net.Dialer{}).DialContext(context.Background(), "tcp", s.inner)
	if err != nil {
		return
	}
	defer server.Close()
	s.mu.Lock()
	s.open[client] = true
	s.mu.Unlock()
	var asking atomic.Bool
	ended := make(chan struct{}, 2)
	relay := func(to io.Writer, from io.Reader, count *atomic.Int64, before func()) {
		s.pass(to, from, count, before)
		ended <- struct{}{}
	}
	go relay(server, client, &s.Received, func() {
		if !asking.Swap(true) {
			s.Requests.Add(1)
			time.Sleep(time.Duration(s.Delay.Load()))
		}
	})
	go relay(client, server, &s.Sent, func() { asking.Store(false) })
	<-ended
	s.mu.Lock()
	delete(s.open, client)
	s.mu.Unlock()
}

func (s *Server) pass(to io.Writer, from io.Reader, count *atomic.Int64, before func()) {
	buffer := make([]byte, 64<<10)
	for {
		n, err := from.Read(buffer)
		if err != nil {
			return
		}
		if s.Silent.Load() {
			continue
		}
		if before(); s.CutAfter.Load() > 0 && s.CutAfter.Add(-int64(n)) <= 0 {
			return
		}
		count.Add(int64(n))
		if _, err := to.Write(buffer[:n]); err != nil {
			return
		}
	}
}
