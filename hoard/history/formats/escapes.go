package formats

import (
	"regexp"
	"strconv"
)

var cEscape = regexp.MustCompile(`\\(?:[0-7]{1,3}|x[0-9a-fA-F]{2}|.)`)

// unescapeC undoes C's string escapes, which strace and git both use in names.
func unescapeC(s string) string {
	return cEscape.ReplaceAllStringFunc(s, func(escape string) string {
		afterBackslash := escape[1:]

		// Go's own syntax demands three octal digits, where C allows fewer.
		if value, err := strconv.ParseUint(afterBackslash, 8, 8); err == nil {
			return string([]byte{byte(value)})
		}
		if unquoted, err := strconv.Unquote(`"` + escape + `"`); err == nil {
			return unquoted
		}
		return afterBackslash
	})
}
