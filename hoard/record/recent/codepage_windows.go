package recent

import "golang.org/x/sys/windows"

// fromCodePage reads a text in the system's ANSI code page.
func fromCodePage(encoded []byte) string {
	if len(encoded) == 0 {
		return ""
	}
	// No code page takes fewer bytes than UTF-16 takes units.
	units := make([]uint16, len(encoded))
	count, err := windows.MultiByteToWideChar(
		windows.GetACP(), 0, &encoded[0], int32(len(encoded)), &units[0], int32(len(units)))
	if err != nil {
		return string(encoded)
	}
	return windows.UTF16ToString(units[:count])
}
