package mount

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/moby/sys/mountinfo"
	"golang.org/x/sys/unix"

	"hoard/hoard"
)

// resolvePoint returns a mount point as the mount table spells it. Its last element is not resolved,
// because a dead mount there would fail the attempt.
func resolvePoint(point string) (string, error) {
	point, err := filepath.Abs(point)
	if err != nil {
		return "", err
	}

	// A parent that cannot be resolved has yet to be made, or else making the point will report it.
	if parent, err := filepath.EvalSymlinks(filepath.Dir(point)); err == nil {
		point = filepath.Join(parent, filepath.Base(point))
	}
	return point, nil
}

// clearDeadMount removes a mount that a crash of hoard left at point. It leaves other programs' alone.
func clearDeadMount(ctx context.Context, point string) error {
	if !isDeadMount(point) {
		return nil
	}

	ours, err := isHoardMount(point)
	if err != nil {
		return fmt.Errorf("%s is a dead mount, and the mount table cannot be read (%w); "+
			"clear it with `fusermount3 -u`", point, err)
	}
	if !ours {
		return fmt.Errorf("%s is the dead mount of another program; clear it with `fusermount3 -u`", point)
	}
	return detach(ctx, point)
}

// isDeadMount reports whether point is a FUSE mount whose server has gone. It asks by statfs, which the
// kernel never answers from its cache.
func isDeadMount(point string) bool {
	var stat unix.Statfs_t
	err := unix.Statfs(point, &stat)
	return errors.Is(err, unix.ENOTCONN) || errors.Is(err, unix.ECONNABORTED)
}

// isHoardMount reports whether the mount table has one of hoard's mounts at point. The table escapes
// spaces, tabs, line breaks and backslashes. The mountinfo package undoes that, which procfs does not.
func isHoardMount(point string) (bool, error) {
	mounts, err := mountinfo.GetMounts(func(entry *mountinfo.Info) (skip, stop bool) {
		matches := entry.Mountpoint == point && entry.Source == fileSystemName
		return !matches, matches
	})
	return len(mounts) > 0, err
}

// makeEmptyFolder makes the mount point if it is missing, and refuses one that holds anything.
func makeEmptyFolder(point string) error {
	if err := os.MkdirAll(point, folderMode); err != nil {
		return err
	}

	entries, err := os.ReadDir(point)
	if err != nil {
		return err
	}
	if len(entries) > 0 {
		return fmt.Errorf("%s is not empty, and a mount would hide what is in it; choose an empty folder", point)
	}
	return nil
}

// detach unmounts lazily, which works even on a mount that is busy or dead.
func detach(ctx context.Context, point string) error {
	if err := unix.Unmount(point, unix.MNT_DETACH); err == nil {
		return nil
	}

	// Only root may unmount directly. Everyone else goes through FUSE's helper.
	output, err := exec.CommandContext(ctx, "fusermount3", "-u", "-z", "--", point).CombinedOutput()
	if err != nil {
		return fmt.Errorf("unmounting %s: %w: %s", point, err, strings.TrimSpace(string(output)))
	}
	return nil
}

// Check returns a finding if a crash has left a dead mount where the hoard was last mounted.
func Check(h *hoard.Hoard) []hoard.Check {
	point := h.LastMountPoint()
	if point == "" || !isDeadMount(point) {
		return nil
	}
	return []hoard.Check{{
		Name:   "mount point",
		Health: hoard.Broken,
		Detail: fmt.Sprintf("%s is a dead mount; `hoard mount` there clears it, and so does `fusermount3 -u`", point),
	}}
}
