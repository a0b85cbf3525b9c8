package rclone

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/rclone/rclone/fs"
	"github.com/rclone/rclone/fs/accounting"
	"github.com/rclone/rclone/fs/config"
	"github.com/rclone/rclone/fs/config/configfile"
	"github.com/rclone/rclone/lib/atexit"

	"hoard/sync/remote/driver"
)

// webdavPause is the least time between WebDAV requests. rclone's 10 ms caps any server at 100 requests a second. Its
// back-off starts from this too, and so is far too short; Transport does that instead.
const webdavPause = 100 * time.Microsecond

// Init sets up rclone's process-wide state. Every entry point calls it; only the first call counts.
var Init = sync.OnceFunc(initRclone)

// configMu guards rclone's config, which is global.
var configMu sync.Mutex

func initRclone() {
	// rclone's handler would exit without closing the store or unmounting.
	atexit.IgnoreSignals()

	// rclone loaded the same options as the program started, and exits there if one is invalid.
	_ = fs.GlobalOptionsInit()

	settings := fs.GetConfig(context.Background())
	if os.Getenv("HOARD_DEBUG") == "" {
		fs.SetLogger(slog.DiscardHandler)
	} else {
		settings.LogLevel = fs.LogLevelDebug
		fs.SetLogger(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelDebug}))
	}

	// Otherwise listing S3 costs a request for each file.
	settings.UseServerModTime = true

	// Symlinks are never followed, on either side.
	setBackendDefault("sftp", "skip_links", true)
	// This lets an old version be hard-linked into the trash. profile.copiesMayBeHardLinks rules out other uses.
	setBackendDefault("sftp", "copy_is_hardlink", true)
	// Otherwise vsftpd leaves out dot files, and an upload would replace one unseen.
	setBackendDefault("ftp", "force_list_hidden", true)
	setBackendDefault("webdav", "pacer_min_sleep", fs.Duration(webdavPause))

	configfile.Install()
	accounting.Start(context.Background())
}

// setBackendDefault changes the default of an option, so that a value in the user's config still
// wins. It does nothing for a backend that is not linked into this program.
func setBackendDefault[T bool | fs.Duration](backendName, option string, value T) {
	if info, err := fs.Find(backendName); err == nil {
		info.Options.SetDefault(option, value)
	}
}

// loadConfig reads the config before rclone does, because rclone exits on one that it cannot read.
func loadConfig(options driver.Options) error {
	Init()
	configMu.Lock()
	defer configMu.Unlock()

	// Running backends read the settings without our lock, so nothing is written unless it changes.
	settings := fs.GetConfig(context.Background())
	if settings.AskPassword != options.Interactive {
		settings.AskPassword = options.Interactive
	}

	// As a library, rclone does not read this variable itself.
	file := cmp.Or(os.Getenv("RCLONE_CONFIG"), options.ConfigFile)
	if file != "" && file != config.GetConfigPath() {
		if err := config.SetConfigPath(file); err != nil {
			return fmt.Errorf("using rclone's config: %w", err)
		}
	}

	// A connection string needs no config, so it is no fault to have none.
	err := config.Data().Load()
	if err != nil && !errors.Is(err, config.ErrorConfigFileNotFound) {
		return fmt.Errorf(
			"cannot read rclone's config %s "+
				"(if it is encrypted, set RCLONE_CONFIG_PASS or RCLONE_PASSWORD_COMMAND): %w",
			config.GetConfigPath(), err)
	}
	return nil
}

// ConfigFile returns the rclone config in use, so that cron can be pointed at the same one.
func ConfigFile() string {
	return config.GetConfigPath()
}

// Configure runs rclone's own dialogue for making and changing remotes.
func Configure(ctx context.Context) error {
	if err := loadConfig(driver.Options{Interactive: true}); err != nil {
		return err
	}

	// rclone gives its sign-in addresses through the log.
	fs.SetLogger(slog.NewTextHandler(os.Stderr, nil))
	return config.EditConfig(ctx)
}

// Named is a remote in the user's rclone config.
type Named struct {
	Name string `json:"name"` // with its colon, ready to use
	Type string `json:"type"`
}

// Configured lists the user's remotes. The list is never nil, so that it prints as a JSON array.
func Configured(options driver.Options) ([]Named, error) {
	if err := loadConfig(options); err != nil {
		return nil, err
	}

	named := []Named{}
	for _, configured := range config.GetRemotes() {
		named = append(named, Named{Name: configured.Name + ":", Type: configured.Type})
	}
	return named, nil
}
