// Package homedir sets HOME when it is missing, as under env -i. Import it for that effect.
//
// rclone looks for the home folder while its packages are initialised, and complains if there is
// none. Go initialises this package first, because it needs so much less.
package homedir

import (
	"os"
	"os/user"
)

func init() {
	if os.Getenv("HOME") == "" {
		if account, err := user.Current(); err == nil {
			_ = os.Setenv("HOME", account.HomeDir) // the name is valid
		}
	}
}
