//go:build !linux

package record

// KeepPrivilege does nothing, since only Linux has a recorder that root makes better.
func KeepPrivilege() {}

// watchLimit reports that there is no limit on inotify watches.
func watchLimit() (limit int, ok bool) {
	return 0, false
}
