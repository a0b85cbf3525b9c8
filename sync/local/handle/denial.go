package handle

import (
	"errors"
	"fmt"
	"runtime"
	"syscall"
)

// ExplainDenial adds the next step to a refusal by the privacy settings of macOS. It returns any other error, or nil, as it is.
func ExplainDenial(err error) error {
	return explainDenialOn(runtime.GOOS, err)
}

// explainDenialOn tells such a refusal by its code. A file's own permissions give EACCES, and the privacy settings give EPERM.
// They cover Desktop, Documents, Downloads, iCloud Drive, and removable and network volumes.
func explainDenialOn(system string, err error) error {
	if system != "darwin" || !errors.Is(err, syscall.EPERM) {
		return err
	}
	return fmt.Errorf("%w; macOS's privacy settings may forbid it, so add the hoard program (and your terminal) under "+
		"System Settings > Privacy & Security > Full Disk Access", err)
}
