//go:build !windows

package recent

// fromCodePage leaves the bytes as they are, since the code page was another machine's. An import takes such a name
// only if the remote has it.
func fromCodePage(encoded []byte) string {
	return string(encoded)
}
