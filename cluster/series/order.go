package series

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"hoard/internal/tree"
)

const digits = "0123456789"

// compareNatural orders paths as people do: part 9 comes before part 10, and letter case does not matter.
func compareNatural(a, b string) int {
	pieceA, pieceB := firstDifference(withoutExtension(a), withoutExtension(b))
	return cmp.Or(comparePieces(pieceA, pieceB), cmp.Compare(a, b))
}

// withoutExtension lets part 8 come before part 8.5.
func withoutExtension(path string) string {
	return strings.TrimSuffix(path, tree.Ext(path))
}

// firstDifference returns the first pieces in which two paths differ. A path that has ended gives an empty one.
func firstDifference(a, b string) (pieceA, pieceB string) {
	// Paths of one series mostly start alike, and that part is passed over quickly.
	same := 0
	for same < min(len(a), len(b)) && a[same] == b[same] {
		same++
	}
	for same > 0 && isDigit(a[same-1]) {
		same--
	}

	restA := strings.ToLower(a[same:])
	restB := strings.ToLower(b[same:])
	for restA != "" && restB != "" {
		pieceA, restA = cutPiece(restA)
		pieceB, restB = cutPiece(restB)
		if comparePieces(pieceA, pieceB) != 0 {
			return pieceA, pieceB
		}
	}
	return restA, restB
}

func isDigit(b byte) bool { return '0' <= b && b <= '9' }

func isNumber(piece string) bool { return piece != "" && isDigit(piece[0]) }

// cutPiece takes a whole number from the start of a text, or else one byte.
func cutPiece(text string) (piece, rest string) {
	length := 1
	for isNumber(text) && length < len(text) && isDigit(text[length]) {
		length++
	}
	return text[:length], text[length:]
}

func comparePieces(a, b string) int {
	if !isNumber(a) || !isNumber(b) {
		return cmp.Compare(a, b)
	}
	a = strings.TrimLeft(a, "0")
	b = strings.TrimLeft(b, "0")
	return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b))
}

func isNumbered(name string) bool { return strings.ContainsAny(name, digits) }

// maxNumberStep is the most by which the number rises from one name of a series to the next. It allows for the days of a
// month, and for files that are numbered in tens.
const maxNumberStep = 31

// compactDate is the layout of a date that is written as one number.
const compactDate = "20060102"

// follows reports whether a path differs from an earlier one first in a number, and by a small step.
func follows(earlier, later string) bool {
	pieceA, pieceB := firstDifference(withoutExtension(earlier), withoutExtension(later))
	if fraction, ok := strings.CutPrefix(pieceB, "."); ok && pieceA == "" {
		return isNumber(fraction)
	}
	if !isNumber(pieceA) || !isNumber(pieceB) {
		return false
	}
	if isCompactDate(pieceA) && isCompactDate(pieceB) {
		return true
	}
	a, errA := strconv.Atoi(pieceA)
	b, errB := strconv.Atoi(pieceB)
	return errA == nil && errB == nil && b-a <= maxNumberStep
}

func isCompactDate(number string) bool {
	if len(number) != len(compactDate) {
		return false
	}
	_, err := time.Parse(compactDate, number)
	return err == nil
}

// minHashLength is the length of the shortest hashes that programs use for names.
const minHashLength = 7

// isOrdered reports whether a name has a number that can give it a place. The digits of a hash do not.
func isOrdered(name string) bool {
	isHash := len(name) >= minHashLength && strings.Trim(name, digits+"abcdef") == "" && strings.Trim(name, digits) != ""
	return isNumbered(name) && !isHash
}

// prefixOf returns what comes before the first number of a name, or nothing if it has no number.
func prefixOf(name string) string {
	return strings.ToLower(name[:max(strings.IndexAny(name, digits), 0)])
}

// family is the files among which a series may run. They have one type, and names that are alike up to their first
// number. They lie in one folder, or in numbered folders side by side, such as seasons.
type family struct {
	folder       string
	spansFolders bool
	folderPrefix string
	namePrefix   string
	extension    string
}

// typeOf gives one answer for the extensions that people mix within a series, since the same program plays them.
func typeOf(extension string) string {
	switch lower := strings.ToLower(extension); lower {
	case ".mkv", ".mp4", ".m4v", ".avi", ".webm":
		return ".mkv"
	case ".cbz", ".cbr":
		return ".cbz"
	default:
		return lower
	}
}

// familiesOf returns a file's family within its folder, and its family across folders. Either may be zero.
func familiesOf(path string) (within, across family) {
	extension := tree.Ext(path)
	stem := tree.Stem(path)
	folder := tree.Parent(path)
	if extension == "" {
		return family{}, family{}
	}

	shared := family{namePrefix: prefixOf(stem), extension: typeOf(extension)}
	if isOrdered(stem) {
		within = shared
		within.folder = folder
	}
	if isOrdered(tree.Base(folder)) {
		across = shared
		across.folder = tree.Parent(folder)
		across.spansFolders = true
		across.folderPrefix = prefixOf(tree.Base(folder))
	}
	return within, across
}

// FolderOf returns the folder of the series that has two files. For files at the top it is the first of them.
func FolderOf(a, b string) string {
	for folder := range tree.Lineage(tree.Parent(a)) {
		if tree.Within(b, folder) {
			return folder
		}
	}
	return a
}
