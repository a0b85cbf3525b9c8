package loopback

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"hoard/internal/testkit"
	"hoard/sync/remote/rclone"
)

// Daemon is one of Debian's servers, by the name of its program.
type Daemon string

// The daemons. Each needs root to start, and then meets the permissions of files as their owner does.
const (
	OpenSSH Daemon = "sshd"
	Samba   Daemon = "smbd"
	VSFTPD  Daemon = "vsftpd" // Only its control connections pass the relay.
	Apache  Daemon = "apache2"
)

// Daemons lists them all.
var Daemons = []Daemon{OpenSSH, Samba, VSFTPD, Apache}

// Program returns where Debian installs a daemon.
func (d Daemon) Program() string {
	return "/usr/sbin/" + string(d)
}

// These govern the wait for a daemon to listen. The limit is generous, for a busy machine.
const (
	startLimit = time.Minute
	startPoll  = 10 * time.Millisecond
)

// A daemon cannot be asked to pick its own port. These lie below those that the system hands out.
const (
	firstPort = 15000
	lastPort  = 15999
)

// withoutOverrides drops the capabilities by which root passes a check of permissions.
var withoutOverrides = []string{"setpriv", "--bounding-set=-dac_override,-dac_read_search,-fowner"}

// launch is one start of a daemon.
type launch struct {
	folder  string // what it serves
	scratch string // for its config and its state
	port    string
}

// setUp is how to run a daemon, and how to reach it.
type setUp struct {
	command []string
	config  []string // the lines of the file at launch.configFile
	spec    string   // with %s in place of the relay's port
}

func (l launch) configFile() string {
	return filepath.Join(l.scratch, "config")
}

// ServeForTest is ServeWith until a test ends. It skips the test if this machine cannot run the daemon.
func ServeForTest(tb testing.TB, daemon Daemon, folder string) *Server {
	tb.Helper()
	testkit.Slow(tb)
	testkit.NeedRoot(tb)
	testkit.Need(tb, daemon.Program())

	server, err := ServeWith(daemon, folder)
	testkit.OK(tb, err)
	tb.Cleanup(server.Close)
	return server
}

// ServeWith starts a daemon for a folder. Unlike rclone's servers, it shows a change to the folder at once.
func ServeWith(daemon Daemon, folder string) (*Server, error) {
	rclone.Init()

	// The path is kept short, since Samba makes sockets there.
	scratch, err := os.MkdirTemp("", "daemon")
	if err != nil {
		return nil, err
	}
	s := &Server{relayAddress: anyFreePort, clients: map[net.Conn]bool{}, closed: make(chan struct{})}
	s.stopServer = func() { _ = os.RemoveAll(scratch) } // What stays is in the temporary folder.

	if err := s.runDaemon(daemon, launch{folder: folder, scratch: scratch}); err != nil {
		s.stopServer()
		return nil, fmt.Errorf("starting %s: %w", daemon, err)
	}
	return s, nil
}

func (s *Server) runDaemon(daemon Daemon, l launch) error {
	claim, err := claimPort()
	if err != nil {
		return err
	}
	s.serverAddress = claim.LocalAddr().String()
	s.onClose(func() { _ = claim.Close() }) // Nothing was sent.
	l.port = portOf(s.serverAddress)
	how, err := l.prepare(daemon)
	if err != nil {
		return err
	}
	if err := os.WriteFile(l.configFile(), []byte(strings.Join(how.config, "\n")+"\n"), 0o600); err != nil {
		return err
	}

	// It gets a session of its own, because Apache and Samba signal their whole process group as they stop.
	command := exec.CommandContext(context.Background(), "setsid", how.command...)
	if err := command.Start(); err != nil {
		return err
	}
	ended := make(chan struct{})
	go func() {
		_ = command.Wait() // It ends by a signal, or awaitListener reports it.
		close(ended)
	}()
	s.onClose(func() {
		_ = command.Process.Signal(syscall.SIGTERM) // This fails only if it has ended.
		<-ended
	})

	if err := awaitListener(s.serverAddress, ended); err != nil {
		return err
	}
	if err := s.Start(); err != nil {
		return err
	}
	s.Spec = strings.Replace(how.spec, "%s", portOf(s.relayAddress), 1)
	return nil
}

// onClose adds something for Close to do, before all that was added earlier.
func (s *Server) onClose(do func()) {
	earlier := s.stopServer
	s.stopServer = func() {
		do()
		earlier()
	}
}

func portOf(address string) string {
	_, port, _ := strings.Cut(address, ":")
	return port
}

// claimPort finds a free TCP port, and holds the UDP port of that number so that no other test picks it too.
func claimPort() (net.PacketConn, error) {
	var config net.ListenConfig
	for port := firstPort; port <= lastPort; port++ {
		address := "127.0.0.1:" + strconv.Itoa(port)
		claim, err := config.ListenPacket(context.Background(), "udp", address)
		if err != nil {
			continue
		}
		if listener, err := config.Listen(context.Background(), "tcp", address); err == nil {
			return claim, listener.Close()
		}
		_ = claim.Close() // Nothing was sent.
	}
	return nil, errors.New("no port is free")
}

func awaitListener(address string, ended <-chan struct{}) error {
	deadline := time.After(startLimit)
	var dialer net.Dialer
	for {
		if connection, err := dialer.DialContext(context.Background(), "tcp", address); err == nil {
			return connection.Close()
		}
		select {
		case <-ended:
			return errors.New("it ended at once")
		case <-deadline:
			return errors.New("it never listened")
		case <-time.After(startPoll):
		}
	}
}
