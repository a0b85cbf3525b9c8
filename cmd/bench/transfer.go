//go:build linux

package main

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"hoard/internal/testkit/loopback"
)

func (b *bench) goRoot() string {
	return strings.TrimSpace(string(must(b.command("go", "env", "GOROOT").Output())))
}

func (b *bench) goSource() string {
	return b.once("src", func(folder string) { b.run("cp", "-a", b.goRoot()+"/src/.", folder) })
}

// flushed times a run until all that it wrote is on the disk.
func (b *bench) flushed(program string, arguments ...string) cost {
	syscall.Sync()
	began := time.Now()
	spent := b.run(program, arguments...)
	syscall.Sync()
	spent.Duration = time.Since(began)
	return spent
}

func firstPull(b *bench) {
	source := b.goSource()
	pulls := race(*rounds,
		func() cost { b.newHoard(source, "10GB"); return b.flushed("hoard", "pull") },
		func() cost { return b.flushed("rclone", "copy", source, b.fresh("copy"), "--exclude", "/.hoard/**") })
	compare("first pull of the Go src tree", pulls[0], "rclone copy", pulls[1])

	bisync := []string{"bisync", source, b.at("copy"), "--exclude", "/.hoard/**", "--workdir", b.fresh("bisync")}
	b.fresh("unison")
	unison := []string{source, b.fresh("unison-copy"), "-batch", "-silent", "-times", "-ignore", "Path .hoard"}
	b.run("rclone", append(slices.Clone(bisync), "--resync")...)
	b.run("unison", unison...)
	b.run("hoard", "sync")
	idles := race(2**rounds+1, func() cost { return b.run("hoard", "sync") }, func() cost { return b.run("rclone", bisync...) }, func() cost { return b.run("unison", unison...) })
	compare("sync with nothing to do", idles[0], "rclone bisync", idles[1])
	compare("", idles[0], "unison", idles[2])
}

func slowPull(b *bench) {
	source := b.goSource()
	part := b.once("src-part", func(folder string) {
		left := 2000
		check(fs.WalkDir(os.DirFS(source), "cmd", func(path string, entry fs.DirEntry, err error) error {
			if err == nil && entry.Type().IsRegular() && left > 0 {
				left--
				check(os.MkdirAll(filepath.Dir(filepath.Join(folder, path)), 0o755))
				return os.Link(filepath.Join(source, path), filepath.Join(folder, path))
			}
			return err
		}))
	})
	server := must(loopback.Serve(loopback.WebDAV, part))
	defer server.Close()
	server.Delay.Store(int64(50 * time.Millisecond))
	pulls := race(1,
		func() cost { b.newHoard(server.Spec, "10GB"); return b.flushed("hoard", "pull") },
		func() cost { return b.flushed("rclone", "copy", server.Spec, b.fresh("copy")) },
		func() cost { return b.flushed("rclone", "copy", server.Spec, b.fresh("copy"), "--transfers", "32") })
	compare("2,000 files over WebDAV, 50 ms a request", pulls[0], "rclone copy", pulls[1])
	compare("", pulls[0], "with --transfers 32", pulls[2])
}
