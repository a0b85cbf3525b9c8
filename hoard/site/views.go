package site

import (
	"fmt"
	"os"

	"hoard/profiles"
	"hoard/sync/remote"
)

// CheckMountPoint refuses a place at which the hoard could never be mounted.
func (h *Site) CheckMountPoint(point string) error {
	if err := RefuseOverlap(point, h.Settings.Folder); err != nil {
		return err
	}
	overlapsRemote := remote.IsPath(h.Settings.Remote) && Overlap(point, h.Settings.Remote)
	if overlapsRemote || Overlap(point, h.StateDir) {
		return UsageErrorf("%s overlaps the remote or hoard's own state; choose a folder elsewhere", point)
	}
	return nil
}

// MapFolder has watch record another folder, which shows the given folder of the remote.
func (h *Site) MapFolder(folder, remoteFolder string) error {
	folder, err := AbsolutePath(folder)
	if err != nil {
		return err
	}
	if err := CheckMappable(folder, h.Settings.Folder); err != nil {
		return err
	}
	return h.Settings.AddWatch(profiles.Mapped{Folder: folder, Remote: remoteFolder})
}

// CheckMappable returns an error unless folder exists, and lies apart from the hoard folder.
func CheckMappable(folder, hoardFolder string) error {
	info, err := os.Stat(folder)
	if err != nil || !info.IsDir() {
		return fmt.Errorf("%s is not a folder; mount it first", folder)
	}
	return RefuseOverlap(folder, hoardFolder)
}

// RefuseOverlap keeps a second view of the files, such as a mount, apart from the hoard's own folder.
func RefuseOverlap(folder, hoardFolder string) error {
	if Overlap(folder, hoardFolder) {
		return UsageErrorf("%s and the hoard's folder %s contain one another; choose a folder elsewhere",
			folder, hoardFolder)
	}
	return nil
}
