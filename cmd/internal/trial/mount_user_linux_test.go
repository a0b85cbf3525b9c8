package trial

import (
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"hoard/internal/testkit"
)

// Names are few, so that steps meet each other and reuse the names that earlier ones gave up.
var (
	fileNames   = []string{"a", "b", "c"}
	folderNames = []string{"d", "f", "g", "d/e"}
)

// A longReader has a file open while other steps go on.
type longReader struct {
	file *os.File
	// content is what it read at first.
	content string
	// writesBefore is how many writes in place the story had seen by then. Such a write rightly shows to a reader.
	writesBefore int
}

const writesInPlace = "writes in place in the mount"

// extend returns content with a new line, padded to a size that no other content has. The line is owed from then on.
func (s *mountStory) extend(content, origin string) string {
	line := s.unique("line")
	for s.bySize[int64(len(content+line+"\n"))] != "" {
		line += "."
	}
	s.ledger.owed[line] = origin
	extended := content + line + "\n"
	s.bySize[int64(len(extended))] = extended
	return extended
}

func linesOf(content string) set {
	lines := set{}
	for _, line := range strings.Fields(content) {
		lines[line] = true
	}
	return lines
}

// sizesBelow lists the files below top without opening any. One that a sync takes away meanwhile is left out.
func (s *mountStory) sizesBelow(top string) map[string]int64 {
	sizes := map[string]int64{}
	testkit.OK(s.t, filepath.Walk(top, func(name string, info fs.FileInfo, err error) error {
		switch {
		case errors.Is(err, fs.ErrNotExist):
		case err != nil:
			return err
		case info.Name() == privateFolder:
			return filepath.SkipDir
		case info.Mode().IsRegular():
			sizes[strings.TrimPrefix(name, top+"/")] = info.Size()
		}
		return nil
	}))
	return sizes
}

func (s *mountStory) pickFile(top string) (name string, ok bool) {
	names := slices.DeleteFunc(slices.Sorted(maps.Keys(s.sizesBelow(top))), isConflictCopy)
	if len(names) == 0 {
		return "", false
	}
	return pick(s.world, names), true
}

// pickName picks a name for a file, which may be taken, and makes its folder.
func (s *mountStory) pickName(top string) string {
	folder := pick(s.world, append([]string{"", ""}, folderNames...))
	testkit.OK(s.t, os.MkdirAll(filepath.Join(top, folder), 0o755))
	return path.Join(folder, pick(s.world, fileNames))
}

// succeeded logs a user's step. Only the want of a remote excuses a failure, or a change made on the other device.
func (s *mountStory) succeeded(d *device, action, target string, err error) bool {
	s.counts["user: "+action]++
	s.lastCommand = action
	s.logf("%s: %s %s  => %v", d.name, action, target, err)

	s.wasRefused = s.wasRefused || errors.Is(err, syscall.ENETUNREACH)
	isExcused := errors.Is(err, syscall.ENETUNREACH) && !s.isOnline || errors.Is(err, fs.ErrNotExist) && s.isShared
	if err != nil && !isExcused {
		s.fail(refusedInMount, "%s %s: %v", action, target, err)
	}
	return err == nil
}

// linesShown returns the lines of the version that a name shows, whether or not its content is on the device.
func (s *mountStory) linesShown(name string) set {
	return linesOf(s.bySize[sizeShown(name)])
}

// sizeShown returns zero, which no version has, for a name that shows nothing.
func sizeShown(name string) int64 {
	// Otherwise the kernel may answer from what it was told a second ago.
	var stat unix.Statx_t
	if err := unix.Statx(unix.AT_FDCWD, name, unix.AT_STATX_FORCE_SYNC, unix.STATX_SIZE, &stat); err != nil {
		return 0
	}
	return int64(stat.Size)
}

// appendLine does as the shell's >> does.
func (s *mountStory) appendLine(d *device, top string) {
	name, ok := s.pickFile(top)
	if !ok {
		return
	}
	var file *os.File
	err := s.patiently(func() (err error) {
		file, err = os.OpenFile(filepath.Join(top, name), os.O_RDWR|os.O_APPEND, 0)
		return err
	})
	if !s.succeeded(d, "append", name, err) {
		return
	}

	before, err := io.ReadAll(file)
	testkit.OK(s.t, err)
	s.checkIsAVersion(name, string(before))
	after := s.extend(string(before), d.name+"'s append to "+name)
	_, err = file.WriteString(after[len(before):])
	testkit.OK(s.t, errors.Join(err, file.Close()))

	s.logf("    from %d to %d bytes", len(before), len(after))
	s.expected[name] = after
	s.counts[writesInPlace] += weightIf(d == s.laptop, 1)
}

func (s *mountStory) overwrite(d *device, top string) {
	s.counts[writesInPlace]++
	s.save(d, top, "overwrite", func(target, content string) error {
		return os.WriteFile(target, []byte(content), 0o644)
	})
}

func (s *mountStory) saveByRename(d *device, top string) {
	s.save(d, top, "save by rename", func(target, content string) error {
		s.write(target+".new", content)
		return os.Rename(target+".new", target)
	})
}

func (s *mountStory) save(d *device, top, action string, write func(target, content string) error) {
	name := s.pickName(top)
	replaced := s.linesShown(filepath.Join(top, name))
	content := s.extend("", d.name+"'s save of "+name)

	err := write(filepath.Join(top, name), content)
	s.succeeded(d, action, name, err)
	if err != nil {
		s.fail(refusedInMount, "nothing excuses a failure to save %s: %v", name, err)
	}
	s.logf("    %d bytes", len(content))
	s.ledger.giveUp(replaced, nil)
	s.expected[name] = content
}

func (s *mountStory) removeFile(d *device, top string) {
	name, ok := s.pickFile(top)
	if !ok {
		return
	}
	removed := s.linesShown(filepath.Join(top, name))
	if s.succeeded(d, "delete", name, os.Remove(filepath.Join(top, name))) {
		s.ledger.giveUp(removed, nil)
		delete(s.expected, name)
	}
}

func (s *mountStory) moveFile(d *device, top string) {
	from, ok := s.pickFile(top)
	to := s.pickName(top)
	if !ok || from == to {
		return
	}
	replaced := s.linesShown(filepath.Join(top, to))

	if s.succeeded(d, "rename", from+" to "+to, os.Rename(filepath.Join(top, from), filepath.Join(top, to))) {
		s.ledger.giveUp(replaced, nil)
		s.expected[to] = s.expected[from]
		delete(s.expected, from)
	}
}

func (s *mountStory) moveFolder(d *device, top string) {
	exists := func(name string) bool {
		_, err := os.Stat(filepath.Join(top, name))
		return err == nil
	}
	from := pick(s.world, folderNames)
	to := pick(s.world, folderNames)
	if !exists(from) || exists(to) || !exists(path.Dir(to)) || strings.HasPrefix(to, from) {
		return
	}
	if !s.succeeded(d, "rename a folder", from+" to "+to, os.Rename(filepath.Join(top, from), filepath.Join(top, to))) {
		return
	}

	for _, name := range slices.Collect(maps.Keys(s.expected)) {
		if rest, ok := strings.CutPrefix(name, from+"/"); ok {
			s.expected[path.Join(to, rest)] = s.expected[name]
			delete(s.expected, name)
		}
	}
}

// removeFolder does as rm -r does. A folder stays if the copy of a conflict has appeared in it meanwhile.
func (s *mountStory) removeFolder(d *device, top string) {
	folder := pick(s.world, folderNames)
	for _, name := range slices.Sorted(maps.Keys(s.sizesBelow(filepath.Join(top, folder)))) {
		s.ledger.giveUp(s.linesShown(filepath.Join(top, folder, name)), nil)
		s.succeeded(d, "delete", path.Join(folder, name), os.Remove(filepath.Join(top, folder, name)))
		delete(s.expected, path.Join(folder, name))
	}
	if len(s.sizesBelow(filepath.Join(top, folder))) == 0 {
		s.succeeded(d, "delete a folder", folder, os.RemoveAll(filepath.Join(top, folder)))
	}
}

// patiently repeats an open until the mount has noticed that the remote is back, which a busy machine can delay.
func (s *mountStory) patiently(open func() error) (err error) {
	testkit.Eventually(s.t, "the mount to go online", func() bool {
		err = open()
		s.wasRefused = s.wasRefused || errors.Is(err, syscall.ENETUNREACH)
		return !s.isOnline || !errors.Is(err, syscall.ENETUNREACH)
	})
	return err
}

// openAndRead returns an open file of the mount, and its content.
func (s *mountStory) openAndRead(name string) (file *os.File, content string, ok bool) {
	err := s.patiently(func() (err error) {
		file, err = os.Open(filepath.Join(s.point, name))
		return err
	})
	if !s.succeeded(s.laptop, "read", name, err) {
		return nil, "", false
	}

	content = s.readFromStart(file)
	s.checkIsAVersion(name, content)
	return file, content, true
}

func (s *mountStory) readFromStart(file *os.File) string {
	const largestFile = 1 << 20
	content, err := io.ReadAll(io.NewSectionReader(file, 0, largestFile))
	testkit.OK(s.t, err)
	return string(content)
}

func (s *mountStory) tryRead(name string) (string, bool) {
	file, content, ok := s.openAndRead(name)
	if ok {
		testkit.OK(s.t, file.Close())
	}
	return content, ok
}

func (s *mountStory) checkIsAVersion(name, content string) {
	if content == "" || s.bySize[int64(len(content))] != content {
		s.fail(wrongInMount, "%s reads as %q, which nobody saved", name, content)
	}
	if want, ok := s.expected[name]; ok && !s.isShared && content != want {
		s.fail(wrongInMount, "%s reads as %q, want %q", name, content, want)
	}
}

func (s *mountStory) readFile() {
	if name, ok := s.pickFile(s.point); ok {
		s.tryRead(name)
	}
}

func (s *mountStory) startReader() {
	name, ok := s.pickFile(s.point)
	if !ok {
		return
	}
	if file, content, ok := s.openAndRead(name); ok {
		s.logf("    and keeps it open")
		s.readers = append(s.readers, longReader{file: file, content: content, writesBefore: s.counts[writesInPlace]})
	}
}

// finishReader demands that the oldest reader still reads one whole version, whatever has become of its name.
func (s *mountStory) finishReader() {
	reader := s.readers[0]
	s.readers = s.readers[1:]
	content := s.readFromStart(reader.file)
	s.succeeded(s.laptop, "finish reading", reader.file.Name(), reader.file.Close())

	s.checkIsAVersion(reader.file.Name(), content)
	if reader.writesBefore == s.counts[writesInPlace] && content != reader.content {
		s.fail(wrongInMount, "an open file went from %q to %q", reader.content, content)
	}
}

func (s *mountStory) closeReaders() {
	for _, reader := range s.readers {
		testkit.OK(s.t, reader.file.Close())
	}
	s.readers = nil
}
