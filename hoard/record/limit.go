package record

import "fmt"

// raiseWatchLimit is the command that cures a shortage of inotify watches.
const raiseWatchLimit = "`sudo sysctl fs.inotify.max_user_watches=1048576`"

// LimitAdvice says how to raise the limit on inotify watches if it is tight for so many folders.
// Otherwise, and on systems without such a limit, it returns "".
func LimitAdvice(folders int) string {
	limit, ok := watchLimit()

	// Each folder takes a watch, and the user's other programs draw on the same limit. They are left half.
	if !ok || folders < limit/2 {
		return ""
	}
	return fmt.Sprintf(
		"the hoard has %d folders, and all your programs share %d inotify watches; raise that with %s",
		folders, limit, raiseWatchLimit)
}
