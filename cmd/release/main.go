// Command release builds archives and Debian packages into dist/. Run it from the top of the checkout.
package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

func main() {
	version := flag.String("version", "", "the version, such as 1.2.0")
	targets := flag.String("targets", "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64", "the systems to build for")
	flag.Parse()
	log.SetFlags(0)
	if !regexp.MustCompile(`^\d[\w.+~]*$`).MatchString(*version) {
		log.Fatal("give a version, as in: go run ./cmd/release -version 1.2.0")
	}
	if err := release(*version, strings.Split(*targets, ",")); err != nil {
		log.Fatal(err)
	}
}

func run(env []string, program string, arguments ...string) ([]byte, error) {
	command := exec.CommandContext(context.Background(), program, arguments...)
	command.Env, command.Stderr = append(os.Environ(), env...), os.Stderr
	output, err := command.Output()
	if err != nil {
		return nil, fmt.Errorf("%s %s: %w", program, strings.Join(arguments, " "), err)
	}
	return output, nil
}

func build(version, system, arch, program string) error {
	_, err := run([]string{"CGO_ENABLED=0", "GOOS=" + system, "GOARCH=" + arch}, "go", "build", "-ldflags", "-s -w -X main.version="+version, "-o", program, "./cmd/hoard")
	return err
}

func write(path string, content []byte) error {
	return errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, content, 0o644))
}

// documents returns the files that go with the program, by where a package puts them under /usr/share.
func documents(version, scratch string) (map[string][]byte, error) {
	program := filepath.Join(scratch, "native")
	files, err := map[string][]byte{}, build(version, "", "", program)
	for path, arguments := range map[string]string{
		"man/man1/hoard.1.gz": "manual man", "bash-completion/completions/hoard": "completion bash",
		"zsh/vendor-completions/_hoard": "completion zsh", "fish/vendor_completions.d/hoard.fish": "completion fish",
	} {
		if err == nil {
			files[path], err = run(nil, program, strings.Fields(arguments)...)
		}
	}
	for path, source := range map[string]string{"doc/hoard/README.md": "README.md", "doc/hoard/copyright": "LICENSE"} {
		if err == nil {
			files[path], err = os.ReadFile(source)
		}
	}
	var manual bytes.Buffer
	zipper := gzip.NewWriter(&manual)
	_, _ = zipper.Write(files["man/man1/hoard.1.gz"])
	err = errors.Join(err, zipper.Close())
	files["man/man1/hoard.1.gz"] = manual.Bytes()
	return files, err
}

func release(version string, targets []string) error {
	scratch, err := os.MkdirTemp("", "hoard-release-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	shared, err := documents(version, scratch)
	if err = errors.Join(err, os.RemoveAll("dist"), os.Mkdir("dist", 0o755)); err != nil {
		return err
	}
	for _, target := range targets {
		system, arch, _ := strings.Cut(target, "/")
		top := filepath.Join(scratch, system+"-"+arch)
		program, archive := "hoard", fmt.Sprintf("dist/hoard_%s_%s_%s.tar.gz", version, system, arch)
		if system == "windows" {
			program, archive = "hoard.exe", strings.Replace(archive, ".tar.gz", ".zip", 1)
		}
		err := build(version, system, arch, filepath.Join(top, "usr", "bin", program))
		for path, content := range shared {
			err = errors.Join(err, write(filepath.Join(top, "usr", "share", path), content))
		}
		if err == nil {
			err = pack(filepath.Join(top, "usr"), archive)
		}
		if err == nil && system == "linux" {
			err = debian(top, version, arch)
		}
		if err != nil {
			return err
		}
	}
	return checksums()
}

func pack(folder, archive string) error {
	file, err := os.Create(archive)
	if err != nil {
		return err
	}
	if strings.HasSuffix(archive, ".zip") {
		zipped := zip.NewWriter(file)
		return errors.Join(zipped.AddFS(os.DirFS(folder)), zipped.Close(), file.Close())
	}
	compressed := gzip.NewWriter(file)
	tarred := tar.NewWriter(compressed)
	return errors.Join(tarred.AddFS(os.DirFS(folder)), tarred.Close(), compressed.Close(), file.Close())
}

const control = `Package: hoard
Version: %s
Architecture: %s
Maintainer: The hoard authors
Section: utils
Priority: optional
Recommends: fuse3, ca-certificates
Suggests: cron | systemd
Description: keep the files you will need offline, within a quota
 hoard learns what you work on, fills a local folder from any rclone remote
 with what you will most likely need, and carries your offline edits back.
`

func debian(top, version, arch string) error {
	if err := write(filepath.Join(top, "DEBIAN", "control"), fmt.Appendf(nil, control, version, arch)); err != nil {
		return err
	}
	_, err := run(nil, "dpkg-deb", "--root-owner-group", "-Zgzip", "--build", top, fmt.Sprintf("dist/hoard_%s_%s.deb", version, arch))
	return err
}

func checksums() error {
	names, _ := filepath.Glob("dist/hoard_*") // the pattern is valid
	var list bytes.Buffer
	for _, name := range names {
		content, err := os.ReadFile(name)
		if err != nil {
			return err
		}
		fmt.Fprintf(&list, "%x  %s\n", sha256.Sum256(content), filepath.Base(name))
	}
	fmt.Print(&list)
	return write("dist/SHA256SUMS", list.Bytes())
}
