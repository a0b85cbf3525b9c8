// Package remote reaches the far side: through rclone, in process, or directly if it is a folder.
package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http/httptrace"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rclone/rclone/backend/local"
	"github.com/rclone/rclone/fs"
	"github.com/rclone/rclone/fs/accounting"
	"github.com/rclone/rclone/fs/config"
	"github.com/rclone/rclone/fs/config/configfile"
	"github.com/rclone/rclone/fs/fspath"
	"github.com/rclone/rclone/lib/atexit"

	"hoard/internal/tree"
	hsync "hoard/sync"
)

// patience is how long a remote may take to answer before it counts as unreachable.
const patience = 8 * time.Second

// Remote is an open far side.
type Remote interface {
	hsync.Remote
	// Remove deletes a file for good.
	Remove(ctx context.Context, name string) error
	// Ping returns hsync.ErrUnreachable unless the remote answers soon.
	Ping(ctx context.Context) error
	// Exists returns hsync.ErrUnreachable if the top folder is missing.
	Exists(ctx context.Context) error
	Describe() Description
	Close()
}

// Description is what a remote is like.
type Description struct {
	Workers   int           // how many transfers at once suit it
	Latency   time.Duration // of one small request
	LocalPath string        // where it lives, if on this machine
	Checksums bool          // its listing has them
	CanMove   bool
}

// Options adjusts how a remote is opened.
type Options struct {
	ConfigFile  string            // rclone's config; empty for its default
	Interactive bool              // a person is there to unlock the config
	Create      bool              // make the remote's top folder if it is missing
	BeforeOpen  func(name string) // hears of each file that is about to be read or written
}

// IsPath reports whether a remote is written as a plain path.
func IsPath(spec string) bool {
	parsed, err := fspath.Parse(spec)
	return err == nil && parsed.Name == ""
}

// Open reaches a remote, or returns hsync.ErrUnreachable within ten seconds.
func Open(ctx context.Context, spec string, options Options) (Remote, error) {
	if IsPath(spec) {
		return within(ctx, patience, func(context.Context) (Remote, error) { return openFolder(spec, options) })
	}
	if err := loadConfig(options); err != nil {
		return nil, err
	}
	opened, err := within(ctx, patience, func(ctx context.Context) (Remote, error) {
		// A backend may keep this context to refresh its tokens, so it must outlive the probe.
		backend, err := fs.NewFs(context.WithoutCancel(ctx), spec)
		if err != nil {
			return nil, err
		}
		if _, ok := backend.(*local.Fs); ok {
			return openFolder(localRoot(backend), options)
		}
		if options.Create {
			if err := backend.Mkdir(ctx, ""); err != nil {
				return nil, err
			}
		}
		return Wrap(ctx, backend, options)
	})
	switch {
	case errors.Is(err, fs.ErrorNotFoundInConfigFile):
		return nil, fmt.Errorf("rclone's config (%s) has no such remote; `hoard remote` sets one up", config.GetConfigPath())
	case errors.Is(err, fs.ErrorIsFile):
		return nil, errors.New("the remote is a file; name the folder that holds it")
	case looksOffline(err):
		return nil, unreachable(err)
	}
	return opened, err
}

func localRoot(backend fs.Fs) string {
	root, _ := filepath.Abs(filepath.FromSlash(backend.Root())) // without a working directory, opening it fails too
	return root
}

func unreachable(cause error) error {
	if errors.Is(cause, hsync.ErrUnreachable) {
		return cause
	}
	return fmt.Errorf("%w: %w", hsync.ErrUnreachable, cause)
}

// within gives up on work after limit, or sooner if every connection that it tries is refused:
// backends retry for minutes, and a hung network mount never returns at all.
func within[T any](ctx context.Context, limit time.Duration, work func(context.Context) (T, error)) (value T, err error) {
	type outcome struct {
		value T
		err   error
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var hopeful atomic.Int32 // connections that are open or still being tried
	failed := func(err error) {
		time.AfterFunc(150*time.Millisecond, func() { // another address may be next
			if hopeful.Load() == 0 {
				stop(unreachable(err))
			}
		})
	}
	traced := httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		ConnectStart: func(_, _ string) { hopeful.Add(1) },
		ConnectDone: func(_, _ string, err error) {
			if err != nil {
				hopeful.Add(-1)
				failed(err)
			}
		},
		DNSDone: func(info httptrace.DNSDoneInfo) {
			if info.Err != nil {
				failed(info.Err)
			}
		},
	})
	defer time.AfterFunc(limit, func() { stop(unreachable(fmt.Errorf("no answer in %s", limit))) }).Stop()
	done := make(chan outcome, 1)
	go func() {
		value, err := work(traced)
		done <- outcome{value, err}
	}()
	select {
	case result := <-done:
		if result.err == nil || ctx.Err() == nil {
			return result.value, result.err
		}
	case <-ctx.Done():
	}
	return value, context.Cause(ctx)
}

// Init sets up rclone's process-wide state. Every entry point calls it; only the first call counts.
var Init = sync.OnceFunc(func() {
	atexit.IgnoreSignals() // rclone's handler would exit without closing the store or unmounting
	_ = fs.GlobalOptionsInit()
	settings := fs.GetConfig(context.Background())
	if os.Getenv("HOARD_DEBUG") == "" {
		fs.SetLogger(slog.DiscardHandler)
	} else {
		settings.LogLevel = fs.LogLevelDebug
		fs.SetLogger(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelDebug}))
	}
	settings.ConnectTimeout, settings.LowLevelRetries = fs.Duration(patience), 4
	settings.Transfers = maxWorkers  // sizes the pool of idle connections
	settings.UseServerModTime = true // or listing S3 costs a request a file
	setDefault("sftp", "skip_links", true)
	// rclone's 10 ms caps any WebDAV server at 100 requests a second. It still backs off when told to.
	setDefault("webdav", "pacer_min_sleep", fs.Duration(100*time.Microsecond))
	configfile.Install()
	accounting.Start(context.Background())
})

func setDefault[T bool | fs.Duration](backend, option string, value T) {
	if info, err := fs.Find(backend); err == nil {
		info.Options.SetDefault(option, value)
	}
}

// loadConfig reads the config before rclone does, because rclone exits on one that it cannot read.
func loadConfig(options Options) error {
	Init()
	configMu.Lock()
	defer configMu.Unlock()
	if settings := fs.GetConfig(context.Background()); settings.AskPassword != options.Interactive {
		settings.AskPassword = options.Interactive
	}
	// As a library, rclone does not read this variable itself.
	if file := cmp.Or(os.Getenv("RCLONE_CONFIG"), options.ConfigFile); file != "" && file != config.GetConfigPath() {
		if err := config.SetConfigPath(file); err != nil {
			return fmt.Errorf("using rclone's config: %w", err)
		}
	}
	if err := config.Data().Load(); err != nil && !errors.Is(err, config.ErrorConfigFileNotFound) {
		return fmt.Errorf("cannot read rclone's config %s (if it is encrypted, set RCLONE_CONFIG_PASS or RCLONE_PASSWORD_COMMAND): %w", config.GetConfigPath(), err)
	}
	return nil
}

var configMu sync.Mutex

// ConfigFile returns the rclone config in use, so that cron can be pointed at the same one.
func ConfigFile() string { return config.GetConfigPath() }

// Configure runs rclone's own dialogue for making and changing remotes.
func Configure(ctx context.Context) error {
	if err := loadConfig(Options{Interactive: true}); err != nil {
		return err
	}
	fs.SetLogger(slog.NewTextHandler(os.Stderr, nil)) // sign-in links are given through the log
	return config.EditConfig(ctx)
}

// Named is a remote in the user's rclone config.
type Named struct {
	Name string `json:"name"`
	Type string `json:"type"`
}

// Configured lists the user's remotes.
func Configured(options Options) ([]Named, error) {
	if err := loadConfig(options); err != nil {
		return nil, err
	}
	named := []Named{}
	for _, r := range config.GetRemotes() {
		named = append(named, Named{r.Name + ":", r.Type})
	}
	return named, nil
}

// Redact hides the options of a connection string, which may hold a password.
func Redact(spec string) string {
	parsed, err := fspath.Parse(spec)
	if err != nil || len(parsed.Config) == 0 {
		return spec
	}
	return parsed.Name + ",...:" + parsed.Path
}

const markerName = tree.Reserved + "/marker"

// ReadMarker returns the identity of a root, or hsync.ErrAbsent.
func ReadMarker(ctx context.Context, r hsync.Remote) (string, error) {
	download, err := r.Open(ctx, markerName, 0)
	if err != nil {
		return "", err
	}
	defer download.Close()
	content, err := io.ReadAll(io.LimitReader(download, 256))
	if id := strings.TrimSpace(string(content)); id != "" || err != nil {
		return id, err
	}
	return "", hsync.ErrAbsent
}

// WriteMarker gives a root its identity.
func WriteMarker(ctx context.Context, r hsync.Remote, id string) error {
	return WriteFile(ctx, r, markerName, []byte(id+"\n"))
}

// WriteFile stores one of the tool's own small files.
func WriteFile(ctx context.Context, r hsync.Remote, name string, content []byte) error {
	if _, err := r.Stat(ctx, name); err != nil && !errors.Is(err, hsync.ErrAbsent) {
		return err
	}
	_, err := r.Put(ctx, name, hsync.Upload{Content: strings.NewReader(string(content)), Size: int64(len(content)), Modified: time.Now()})
	return err
}
