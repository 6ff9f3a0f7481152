package planfile

import (
	"archive/zip"
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
)

// Read reads a plan's JSON, or a saved plan, which it has Terraform or OpenTofu show in the configuration's folder.
func Read(ctx context.Context, file io.Reader, dir string) (*Document, error) {
	buffered := bufio.NewReader(file)
	if head, _ := buffered.Peek(4); string(head) != "PK\x03\x04" {
		return Parse(buffered)
	}
	saved, err := io.ReadAll(io.LimitReader(buffered, MaxBytes+1))
	if err != nil {
		return nil, err
	}
	archive, err := zip.NewReader(bytes.NewReader(saved), int64(len(saved)))
	if err != nil {
		return nil, fmt.Errorf("it begins like a saved plan, but is damaged, or larger than the limit of %d MiB", MaxBytes>>20)
	}
	if _, err := fs.Stat(archive, "tfplan"); err != nil {
		return nil, errors.New("it is a zip archive, but not a saved plan. " + howToMake)
	}
	d, err := show(ctx, saved, dir)
	if err != nil {
		return nil, err
	}
	d.saved = archive
	return d, nil
}

func show(ctx context.Context, saved []byte, dir string) (*Document, error) {
	private, err := os.MkdirTemp("", "plan")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(private) }()
	path, err := filepath.Abs(filepath.Join(private, "tfplan"))
	if err := errors.Join(err, os.WriteFile(path, saved, 0o600)); err != nil {
		return nil, err
	}
	var failures []error
	for _, program := range []string{"terraform", "tofu"} {
		var shown, complaint bytes.Buffer
		command := exec.CommandContext(ctx, program, "show", "-json", "-no-color", path) //nolint:gosec // One of two programs, on a file of its own.
		command.Dir, command.Stdout, command.Stderr = dir, &shown, &complaint
		command.Env = append(os.Environ(), "CHECKPOINT_DISABLE=1")
		switch err := command.Run(); {
		case err == nil:
			return Parse(&shown)
		case !errors.Is(err, exec.ErrNotFound):
			failures = append(failures, fmt.Errorf("%s show -json failed (%w):\n%s", program, err, bytes.TrimSpace(complaint.Bytes())))
		}
	}
	if failures == nil {
		return nil, errors.New("it is a saved plan, and neither terraform nor tofu is on the PATH to read it. Give the output of terraform show -json")
	}
	return nil, fmt.Errorf("it is a saved plan, which can be read only in the folder where it was made (see --dir).\n%w", errors.Join(failures...))
}
