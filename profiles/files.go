package profiles

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"

	"hoard/internal/text"
	"hoard/sync/local/ownfile"
)

// maxFileSize is the largest settings or profile file that is read, in bytes. It is far above any real one,
// and only keeps the wrong file from filling memory.
const maxFileSize = 16e6

// readText returns a file that a person may have saved with any editor, with plain line ends.
func readText(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()

	content, err := decodeText(file, "")
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return content, nil
}

// writeText saves a text that has plain line ends, as UTF-8. If the file that it replaces has Windows line ends, they are kept.
func writeText(path, content string) error {
	old, _ := os.ReadFile(path) // A file that is new, or cannot be read, gets plain line ends.
	if bytes.Contains(old, []byte("\r\n")) {
		content = strings.ReplaceAll(content, "\n", "\r\n")
	}
	return ownfile.WriteFile(path, []byte(content))
}

// decodeText is readText for a reader, whose encoding may be given.
func decodeText(raw io.Reader, encoding string) (string, error) {
	decoded, err := text.Decode(raw, encoding, maxFileSize)
	if err != nil {
		return "", err
	}
	content, err := io.ReadAll(decoded)
	if err != nil {
		return "", err
	}
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(content)), nil
}
