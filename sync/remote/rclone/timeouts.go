package rclone

import (
	"cmp"
	"context"
	"errors"
	"os"
	"strings"
	"time"

	"github.com/rclone/rclone/fs"
	"github.com/rclone/rclone/fs/config/configmap"

	"hoard/sync/remote/driver"
)

const (
	// noTimeout stands for a limit that is turned off. It is far enough from the largest duration to be added to.
	noTimeout = 365 * 24 * time.Hour

	// maxWrappers ends the search through remotes that name each other in a circle.
	maxWrappers = 8
)

// storageConfig is the config of the storage beneath a remote's wrappers. It is known before any request is made.
type storageConfig struct {
	kind    backendKind
	options configmap.Getter
}

// storageOf follows wrappers such as crypt and alias. A spec that cannot be read gives no kind, and fails when it is opened.
func storageOf(spec string) storageConfig {
	storage := storageConfig{options: configmap.Simple{}}
	for range maxWrappers {
		info, _, _, options, err := fs.ConfigFs(spec)
		if err != nil {
			break
		}
		storage = storageConfig{kind: backendKind(info.Name), options: options}
		if info.Options.Get("remote") == nil {
			break
		}
		spec = storage.option("remote")
	}
	return storage
}

func (s storageConfig) option(name string) string {
	value, _ := s.options.Get(name)
	return value
}

// asksForPassword reports whether rclone will prompt on the terminal.
func (s storageConfig) asksForPassword() bool {
	return s.option("ask_password") == "true" && s.option("pass") == ""
}

// mayPrompt reports whether opening may wait for a person. An external ssh can ask for a passphrase or a touch of a key.
func (s storageConfig) mayPrompt() bool {
	return s.asksForPassword() || s.kind == kindSFTP && s.option("ssh") != ""
}

var errNoTerminal = errors.New("it has ask_password set, and there is no terminal to ask on; " +
	"store the password or use a key, with `hoard remote`")

// rcloneTimeout returns one of rclone's time-outs if the user has set it, for this remote or in the environment.
func (s storageConfig) rcloneTimeout(name string) time.Duration {
	written := cmp.Or(s.option("override."+name), s.option("global."+name), os.Getenv("RCLONE_"+strings.ToUpper(name)))
	timeout, err := fs.ParseDuration(written)
	switch {
	case written == "" || err != nil:
		return 0 // rclone itself reports one that it cannot read.
	case timeout <= 0:
		return noTimeout
	default:
		return min(timeout, noTimeout)
	}
}

// completeTimeouts fills in the time-outs that the settings leave open.
func completeTimeouts(t driver.Timeouts, storage storageConfig) driver.Timeouts {
	connect := cmp.Or(t.Connect, storage.rcloneTimeout("contimeout"), driver.DefaultConnectTimeout)
	// The wait for a first answer includes that for the connection.
	answer := cmp.Or(t.Answer, storage.rcloneTimeout("timeout"), max(driver.DefaultAnswerTimeout, connect))
	return driver.Timeouts{Connect: connect, Answer: answer}
}

// withRcloneSettings returns the context in which to make a backend, which keeps the settings that it finds there.
func withRcloneSettings(ctx context.Context, storage storageConfig, options driver.Options) context.Context {
	ctx, settings := fs.AddConfig(ctx)
	settings.ConnectTimeout = fs.Duration(options.Timeouts.Connect)
	if settings.Timeout > 0 {
		settings.Timeout = max(settings.Timeout, fs.Duration(options.Timeouts.Answer))
	}

	// hoard schedules transfers itself. rclone sizes its idle connections by this, and Dropbox its batches of uploads.
	settings.Transfers = cmp.Or(options.Transfers, workersFor(storage.kind, noTimeout))

	if storage.kind.hasSessions() {
		// These backends repeat only the making of a connection. The governor does that too, and knows when to give up.
		settings.LowLevelRetries = 1
	}
	return ctx
}

// PathTimeouts fills in the time-outs for a plain path, to which only rclone's settings in the environment apply.
func PathTimeouts(given driver.Timeouts) driver.Timeouts {
	return completeTimeouts(given, storageConfig{options: configmap.Simple{}})
}
