package loopback

import (
	"path/filepath"

	"github.com/rclone/rclone/fs/config"
)

// Isolate keeps this process away from the user's own rclone config and cache.
func Isolate(scratch string) {
	if config.SetConfigPath(filepath.Join(scratch, "rclone.conf")) != nil || config.SetCacheDir(scratch) != nil {
		panic("cannot use " + scratch)
	}
}
