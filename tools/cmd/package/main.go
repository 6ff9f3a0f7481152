// Command package builds the release files that a Terraform registry or
// filesystem mirror expects: a zip for each OS_ARCH given, a manifest, and checksums.
package main

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"flag"
	"fmt"
	"io/fs"
	"log"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const name = "terraform-provider-hierarchy"

type release struct {
	source, out, version string
	sums                 map[string][sha256.Size]byte
}

func main() {
	r := release{sums: map[string][sha256.Size]byte{}}
	flag.StringVar(&r.source, "source", ".", "the provider's module")
	flag.StringVar(&r.out, "out", "dist", "where to write")
	flag.StringVar(&r.version, "version", "", "the version, such as 1.2.3")
	flag.Parse()
	log.SetFlags(0)
	if r.version = strings.TrimPrefix(r.version, "v"); r.version == "" || flag.NArg() == 0 {
		log.Fatal("usage: package -version VERSION OS_ARCH...")
	}
	if err := r.build(flag.Args()); err != nil {
		log.Fatal(err)
	}
}

func (r *release) build(platforms []string) error {
	if err := os.MkdirAll(r.out, 0o755); err != nil {
		return err
	}
	for _, platform := range platforms {
		archive, err := r.archive(platform)
		if err != nil {
			return fmt.Errorf("%s: %w", platform, err)
		}
		if err := r.write(platform+".zip", archive); err != nil {
			return err
		}
	}
	manifest, err := os.ReadFile(filepath.Join(r.source, "terraform-registry-manifest.json"))
	if err != nil {
		return err
	}
	if err := r.write("manifest.json", manifest); err != nil {
		return err
	}
	var sums []byte
	for _, file := range slices.Sorted(maps.Keys(r.sums)) {
		sums = fmt.Appendf(sums, "%x  %s\n", r.sums[file], file)
	}
	return r.write("SHA256SUMS", sums)
}

func (r *release) write(suffix string, content []byte) error {
	file := fmt.Sprintf("%s_%s_%s", name, r.version, suffix)
	r.sums[file] = sha256.Sum256(content)
	fmt.Println(file)
	return os.WriteFile(filepath.Join(r.out, file), content, 0o644)
}

func (r *release) archive(platform string) ([]byte, error) {
	system, architecture, ok := strings.Cut(platform, "_")
	if !ok {
		return nil, fmt.Errorf("a platform is OS_ARCH, such as linux_amd64")
	}
	work, err := os.MkdirTemp("", name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(work) }()
	binary := filepath.Join(work, name+"_v"+r.version)
	if system == "windows" {
		binary += ".exe"
	}
	build := exec.Command("go", "build", "-trimpath", "-ldflags", "-s -w -X main.version="+r.version, "-o", binary, ".")
	build.Dir, build.Stderr = r.source, os.Stderr
	build.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+architecture)
	if err := build.Run(); err != nil {
		return nil, err
	}
	var archive bytes.Buffer
	writer := zip.NewWriter(&archive)
	if err := add(writer, binary, 0o755); err != nil {
		return nil, err
	}
	if err := add(writer, filepath.Join(r.source, "LICENSE"), 0o644); err != nil {
		return nil, err
	}
	err = writer.Close()
	return archive.Bytes(), err
}

func add(writer *zip.Writer, path string, mode fs.FileMode) error {
	content, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	// A fixed time makes the same source give the same checksum.
	header := &zip.FileHeader{Name: filepath.Base(path), Method: zip.Deflate, Modified: time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)}
	header.SetMode(mode)
	entry, err := writer.CreateHeader(header)
	if err == nil {
		_, err = entry.Write(content)
	}
	return err
}
