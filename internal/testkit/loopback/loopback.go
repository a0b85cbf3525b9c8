// Package loopback runs servers on the loopback interface, so that tests and benchmarks can use real backends: rclone's
// own in process, and Debian's OpenSSH, Samba, vsftpd and Apache. Clients reach a server through a relay, which counts
// their traffic and can be slowed, cut, silenced and stopped, as a network can.
package loopback

import (
	"context"
	"fmt"
	"net"
	"path/filepath"
	"sync"
	"sync/atomic"

	// The backends that are served, and their servers.
	_ "github.com/rclone/rclone/backend/crypt"
	_ "github.com/rclone/rclone/backend/ftp"
	_ "github.com/rclone/rclone/backend/local"
	_ "github.com/rclone/rclone/backend/s3"
	_ "github.com/rclone/rclone/backend/sftp"
	_ "github.com/rclone/rclone/backend/smb"
	_ "github.com/rclone/rclone/backend/webdav"
	_ "github.com/rclone/rclone/cmd/serve/s3"
	_ "github.com/rclone/rclone/cmd/serve/sftp"
	_ "github.com/rclone/rclone/cmd/serve/webdav"
	"github.com/rclone/rclone/fs/config/obscure"
	"github.com/rclone/rclone/fs/rc"

	"hoard/sync/remote/rclone"
)

// Protocol is a kind of server.
type Protocol string

// The protocols, by rclone's names.
const (
	WebDAV Protocol = "webdav"
	SFTP   Protocol = "sftp"
	S3     Protocol = "s3"
)

const (
	// anyFreePort has the system choose, so that tests can run side by side.
	anyFreePort = "127.0.0.1:0"

	// The account on the servers that need one.
	user     = "user"
	password = "secret"
)

// Server serves one folder. Its atomic fields may be read and set at any time.
type Server struct {
	Spec string // the remote, as a connection string

	Delay       atomic.Int64 // nanoseconds added to each request
	CutAfter    atomic.Int64 // if positive, a connection is cut once this many more bytes have passed
	Rate        atomic.Int64 // if positive, the bytes a second that each connection passes each way
	MaxClients  atomic.Int64 // if positive, a connection beyond so many is closed at once
	PeakClients atomic.Int64 // the most that have been connected at once
	Silent      atomic.Bool  // connections are accepted, and nothing passes
	Requests    atomic.Int64 // how often a client has spoken after the server
	Sent        atomic.Int64 // bytes to clients
	Received    atomic.Int64 // bytes from them

	network atomic.Int64 // counts the calls of Strand
	closed  chan struct{}

	root          string // the folder that rclone serves; empty for one of Debian's servers
	stopServer    func()
	serverAddress string // where that listens
	relayAddress  string // where clients connect

	mu       sync.Mutex
	listener net.Listener
	clients  map[net.Conn]bool
}

// Serve starts a server for a folder. It caches listings, so change the folder directly only while
// the server is stopped.
func Serve(protocol Protocol, folder string) (*Server, error) {
	rclone.Init()

	root := folder
	params := rc.Params{"type": string(protocol), "addr": anyFreePort}
	switch protocol {
	case SFTP:
		params["user"] = user
		params["pass"] = password
	case S3:
		// Each folder in the root is a bucket.
		root = filepath.Dir(folder)
		params["auth_key"] = []string{user + "," + password}
	case WebDAV:
		// It needs no account.
	}
	params["fs"] = root

	started, err := callRclone("serve/start", params)
	if err != nil {
		return nil, err
	}
	s := &Server{
		root: root,
		// A server that will not stop has no clients, and ends with the process.
		stopServer:    func() { _, _ = callRclone("serve/stop", rc.Params{"id": started["id"]}) },
		serverAddress: fmt.Sprint(started["addr"]),
		relayAddress:  anyFreePort,
		closed:        make(chan struct{}),
		clients:       map[net.Conn]bool{},
	}
	if err := s.Start(); err != nil {
		return nil, err
	}

	s.Spec, err = connectionString(protocol, s.relayAddress, folder)
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// connectionString returns a remote for a server, which needs no entry in any config file.
func connectionString(protocol Protocol, address, folder string) (string, error) {
	switch protocol {
	case WebDAV:
		return fmt.Sprintf(":webdav,url='http://%s':", address), nil
	case SFTP:
		host, port, err := net.SplitHostPort(address)
		if err != nil {
			return "", err
		}
		// Naming the shell and its commands saves rclone from probing for them.
		return fmt.Sprintf(
			":sftp,host=%s,port=%s,user=%s,pass=%s,"+
				"shell_type=unix,md5sum_command=md5sum,sha1sum_command=sha1sum:",
			host, port, user, obscure.MustObscure(password)), nil
	case S3:
		return fmt.Sprintf(
			":s3,provider=Rclone,endpoint='http://%s',access_key_id=%s,secret_access_key=%s,region=local:%s",
			address, user, password, filepath.Base(folder)), nil
	default:
		return "", fmt.Errorf("no server speaks %q", protocol)
	}
}

// callRclone runs one of rclone's remote-control commands in this process.
func callRclone(command string, params rc.Params) (rc.Params, error) {
	return rc.Calls.Get(command).Fn(context.Background(), params)
}

// Start listens again after Stop, at the same address, and has the server forget its listings.
func (s *Server) Start() error {
	// This fails for S3 servers with the same root, which rclone cannot tell apart. They keep their
	// listings, and a test that relied on fresh ones would fail on its own assertions.
	if s.root != "" {
		_, _ = callRclone("vfs/forget", rc.Params{"fs": s.root})
	}

	var config net.ListenConfig
	listener, err := config.Listen(context.Background(), "tcp", s.relayAddress)
	if err != nil {
		return err
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	s.listener = listener
	s.relayAddress = listener.Addr().String()
	go s.accept(listener)
	return nil
}

// Stop drops every connection and refuses new ones, as a server that has gone away does.
func (s *Server) Stop() {
	s.mu.Lock()
	defer s.mu.Unlock()

	// Closing fails only for what is closed already.
	_ = s.listener.Close()
	for client := range s.clients {
		_ = client.Close()
	}
	clear(s.clients)
}

// Strand silences the connections that are open and lets new ones work, as happens when a laptop changes networks.
func (s *Server) Strand() {
	s.network.Add(1)
}

// Close ends the server for good.
func (s *Server) Close() {
	s.Stop()
	close(s.closed)
	s.stopServer()
}
