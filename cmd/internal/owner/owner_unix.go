//go:build unix

package owner

import (
	"errors"
	"fmt"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"

	"hoard/cmd/internal/console"
	"hoard/internal/homedir"
	"hoard/internal/tree"
)

// Become has root give up its rights for those of the user who owns a folder, or the nearest one above it that exists. Whatever
// the command then makes, in the state or among the files, that user can open. It returns the user's name, or "" if nothing changed.
func Become(folder string) (string, error) {
	if os.Geteuid() != 0 {
		return "", nil
	}
	info, err := os.Stat(folder)
	for err != nil && filepath.Dir(folder) != folder {
		folder = filepath.Dir(folder)
		info, err = os.Stat(folder)
	}
	if err != nil {
		return "", err
	}
	owned, ok := info.Sys().(*syscall.Stat_t)
	if !ok || owned.Uid == 0 {
		return "", nil
	}

	owner := lookUpAccount(int(owned.Uid), int(owned.Gid))
	err = owner.become(folder)
	if errors.Is(err, errOutOfReach) {
		return "", nil
	}
	if err != nil {
		return "", fmt.Errorf("this hoard belongs to %s, and root cannot become that user (%w); run hoard as that user", owner.name, err)
	}
	return owner.name, nil
}

// RefuseUsersFolder keeps root from making a hoard of its own in the folder of a user's hoard, as plain sudo would. That would
// change the folder's marker, and fill it with files of root's.
func RefuseUsersFolder(folder string) error {
	if os.Geteuid() != 0 || os.Getenv("SUDO_UID") == "" {
		return nil
	}
	info, err := os.Stat(filepath.Join(homedir.ExpandTilde(folder), tree.Reserved))
	if err != nil {
		return nil //nolint:nilerr // No hoard is there, and init reports whatever else is wrong with the folder.
	}
	owned, ok := info.Sys().(*syscall.Stat_t)
	if !ok || owned.Uid == 0 {
		return nil
	}
	owner := lookUpAccount(int(owned.Uid), int(owned.Gid))
	return console.UsageErrorf("%s is the folder of a hoard of %s; %s", folder, owner.name, SudoAdvice)
}

// account is what is needed to become a user.
type account struct {
	name, userDir string
	uid, gid      int
	groups        []int
}

// lookUpAccount makes do with the numbers for a user that the system has no entry for.
func lookUpAccount(uid, gid int) account {
	a := account{name: "user " + strconv.Itoa(uid), uid: uid, gid: gid}
	entry, err := user.LookupId(strconv.Itoa(uid))
	if err != nil {
		return a
	}
	a.name = entry.Username
	a.userDir = entry.HomeDir
	if primary, err := strconv.Atoi(entry.Gid); err == nil {
		a.gid = primary
	}

	groups, _ := entry.GroupIds() // Without them the user has fewer rights, and never more.
	for _, group := range groups {
		if id, err := strconv.Atoi(group); err == nil {
			a.groups = append(a.groups, id)
		}
	}
	return a
}

// errOutOfReach is for a folder that its owner cannot get to, such as one that root has unpacked in its own folder. It is in effect root's.
var errOutOfReach = errors.New("the owner cannot reach the folder")

// become changes the user of every thread for good, unless it returns errOutOfReach.
func (a account) become(folder string) error {
	if err := syscall.Seteuid(a.uid); err != nil {
		return err
	}
	_, reachErr := os.Stat(folder)
	if err := syscall.Seteuid(0); err != nil {
		return err
	}
	if reachErr != nil {
		return errOutOfReach
	}

	if err := errors.Join(syscall.Setgroups(a.groups), syscall.Setgid(a.gid)); err != nil {
		return err
	}
	if err := syscall.Setuid(a.uid); err != nil {
		return err
	}

	// With sudo, HOME may be the user's already. If it is root's, what is kept there would now be refused.
	const writable = 0o2
	if a.userDir != "" && syscall.Access(os.Getenv("HOME"), writable) != nil {
		return os.Setenv("HOME", a.userDir)
	}
	return nil
}
