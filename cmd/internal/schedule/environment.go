package schedule

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"hoard/internal/homedir"
	"hoard/sync/local/ownfile"
)

// A scheduler runs a job without the user's environment, and in another folder. This file decides what the job takes along.

var (
	// pathVariables name a file or a folder, and are carried as absolute paths.
	pathVariables = []string{
		"HOARD_HOME", "XDG_CONFIG_HOME", "XDG_STATE_HOME", "XDG_CACHE_HOME",
		"RCLONE_CONFIG", "RCLONE_CACHE_DIR", "RCLONE_CLIENT_CERT", "RCLONE_CLIENT_KEY", "SSL_CERT_FILE",
		"AWS_CA_BUNDLE", "AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "GOOGLE_APPLICATION_CREDENTIALS",
		"GNUPGHOME", "PASSWORD_STORE_DIR", "SSH_AUTH_SOCK",
	}

	// plainVariables are known to hold no secret, unless their value looks as if it does.
	plainVariables = []string{
		"HOARD_BATTERY", "HOARD_METERED",
		"RCLONE_PASSWORD_COMMAND", "RCLONE_CA_CERT", "RCLONE_TIMEOUT", "RCLONE_CONTIMEOUT", "SSL_CERT_DIR",
		"AWS_PROFILE", "AWS_REGION", "AWS_DEFAULT_REGION",
		"HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY", "NO_PROXY", "KRB5CCNAME", "KRB5_CONFIG",
	}

	// secretPrefixes start the names of the other variables that rclone or one of its backends reads. Any may be a password.
	secretPrefixes = []string{"RCLONE_", "AWS_", "AZURE_", "OS_"}

	// helperVariables are needed by the programs that rclone may run, such as a password manager or ssh.
	helperVariables = []string{"PATH", "DBUS_SESSION_BUS_ADDRESS"}

	// mayHoldSecret matches a command that merely prints a password, a command with any option, since no list could say which
	// options take a password, and an address with a user in it.
	mayHoldSecret = regexp.MustCompile(`(?i)\b(echo|printf?|write-(output|host))\b|<<<|@|\bpass(word|phrase)?[=:]|\s["']?-`)

	// perLoginSocket matches the sockets of ssh agents and message buses that get a new name at each login.
	perLoginSocket = regexp.MustCompile(`/ssh-\w+/agent\.\d+$|/\.ssh/agent/|/com\.apple\.launchd\.|/tmp/dbus-`)
)

// maxShownBytes leaves room for the command within the thousand bytes that cron allows a line. The rest go to the file.
const maxShownBytes = 650

// Environment is what a job takes along of the user's environment, each variable as NAME=value.
type Environment struct {
	Shown   []string // for Job.Env
	Private []string // for Job.PrivateEnv
}

// CarriedFrom picks the variables that a job needs, from a list like that of os.Environ. usesRclone is false for a remote that is
// a plain path.
func CarriedFrom(environ []string, usesRclone bool) Environment {
	needsHelpers := usesRclone || slices.ContainsFunc(environ, func(variable string) bool {
		command, isSet := strings.CutPrefix(variable, "RCLONE_PASSWORD_COMMAND=")
		return isSet && command != ""
	})

	var carried Environment
	room := maxShownBytes
	for _, variable := range slices.SortedFunc(slices.Values(environ), byLength) {
		name, value, _ := strings.Cut(variable, "=")
		if value == "" || perLoginSocket.MatchString(value) {
			continue
		}
		upper := strings.ToUpper(name)
		isPath := slices.Contains(pathVariables, name)
		isHelper := needsHelpers && slices.Contains(helperVariables, name)
		isPlain := slices.Contains(plainVariables, upper)
		mayBeSecret := slices.ContainsFunc(secretPrefixes, func(prefix string) bool { return strings.HasPrefix(upper, prefix) })

		if isPath {
			absolute, err := filepath.Abs(homedir.ExpandTilde(value))
			if err != nil {
				continue // It is relative to a working directory that has gone, so nothing is there.
			}
			variable = name + "=" + absolute
		}

		isHarmless := isPath || isHelper || isPlain && !mayHoldSecret.MatchString(value)
		switch {
		case isHarmless && len(variable) <= room && isQuotable(variable):
			carried.Shown = append(carried.Shown, variable)
			room -= len(variable)
		case isHarmless, isPlain, mayBeSecret:
			carried.Private = append(carried.Private, variable)
		}
	}
	slices.Sort(carried.Shown)
	slices.Sort(carried.Private)
	return carried
}

func byLength(a, b string) int {
	return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b))
}

// Names returns the names of some variables.
func Names(variables []string) []string {
	var names []string
	for _, variable := range variables {
		name, _, _ := strings.Cut(variable, "=")
		names = append(names, name)
	}
	return names
}

// saveEnv writes the job's file of variables, or removes that of an earlier job.
func (j Job) saveEnv() error {
	if len(j.PrivateEnv) == 0 {
		return RemoveEnv(j.EnvFile)
	}
	for _, variable := range j.PrivateEnv {
		if !utf8.ValidString(variable) {
			return fmt.Errorf("%s is not in UTF-8, so it cannot be scheduled; change it", Names([]string{variable})[0])
		}
	}
	content, err := json.MarshalIndent(j.PrivateEnv, "", "  ")
	if err != nil {
		return err
	}
	return ownfile.WriteFile(j.EnvFile, content)
}

// RemoveEnv removes a file of variables, if there is one.
func RemoveEnv(path string) error {
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// LoadEnv sets the variables of a job's file in this process.
func LoadEnv(path string) error {
	var variables []string
	content, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(content, &variables)
	}
	for _, variable := range variables {
		name, value, _ := strings.Cut(variable, "=")
		err = errors.Join(err, os.Setenv(name, value))
	}
	if err != nil {
		return fmt.Errorf("the schedule's variables cannot be read from %s (%w); run `hoard schedule install` again", path, err)
	}
	return nil
}
