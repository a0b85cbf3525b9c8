package contents

import (
	"strings"

	"hoard/internal/tree"
)

// documentExtensions end the names of what people read, watch and listen to, as opposed to what they build from.
const documentExtensions = `.pdf .doc .docx .xls .xlsx .ppt .pptx .odt .ods .odp .rtf .epub .mobi .djvu .cbz .cbr .ps .eps
	.jpg .jpeg .png .gif .webp .heic .tif .tiff .bmp .psd .xcf .cr2 .cr3 .nef .arw .dng .raf .orf .rw2
	.mp3 .flac .ogg .opus .m4a .m4b .aac .wav .aiff .wma .mp4 .mkv .avi .mov .webm .m4v .mpg .wmv`

var documents = setOf(documentExtensions)

// opaqueExtensions spare the reading of files that are not text. A file of any other name is judged by its bytes. Logs
// and the notes of build tools are here because they name every file that a program touched.
var opaqueExtensions = setOf(documentExtensions + `
	.zip .gz .bz2 .xz .zst .7z .rar .tar .iso .dmg .img .jar .whl .deb .rpm
	.o .a .so .dll .dylib .exe .class .pyc .wasm .bin .ttf .otf .woff .woff2 .ico
	.db .sqlite .sqlite3 .parquet .npy .npz .h5 .pkl .blend
	.log .fls .fdb_latexmk .lock .sum .map`)

// pageExtensions end the names of texts that link to each other, where following a link is the reader's choice.
var pageExtensions = setOf(`.md .markdown .html .htm .xhtml .org .wiki .txt`)

func setOf(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

// IsDocument reports whether a file is a finished document, picture, sound or film.
func IsDocument(path string) bool { return documents[strings.ToLower(tree.Ext(path))] }

// IsPage reports whether a file is a note or a web page.
func IsPage(path string) bool { return pageExtensions[strings.ToLower(tree.Ext(path))] }
