package draft

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gofrs/flock"
)

const (
	maxLockWait = 30 * time.Second
	// maxAge is for logs whose terraform process cannot be looked for: those of another machine or container.
	maxAge = 24 * time.Hour

	headerPrefix = "draft"
	headerLength = len(headerPrefix) + 26 + 1 // With rand.Text and a new line.
)

var (
	errDamaged  = errors.New("the draft is damaged")
	errReplaced = errors.New("the draft was emptied in mid-walk")
)

// logFile is a header, which changes whenever the log is emptied, and then one
// record to a line, each after its checksum.
type logFile struct {
	path string
	lock *flock.Flock
	file *os.File

	header string
	offset int64
}

func folder() string {
	return filepath.Join(os.TempDir(), fmt.Sprintf("terraform-provider-hierarchy-%d", os.Getuid()))
}

func openLog() (*logFile, error) {
	parent, err := identify(terraformID())
	if err != nil {
		return nil, err
	}
	dir := folder()
	if err := os.Mkdir(dir, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	if info, err := os.Lstat(dir); err != nil || !info.IsDir() || !isPrivate(info) {
		return nil, fmt.Errorf("%s is not a folder private to this user", dir)
	}
	sweep(dir)
	path := filepath.Join(dir, fmt.Sprintf("%s-%d-%d", machine(), parent.ID, parent.Started))
	return &logFile{path: path + ".log", lock: flock.New(path+".lock", flock.SetPermissions(0o600))}, nil
}

// sweep removes the files of Terraform runs that have ended. No provider
// process can know that it is the last of its run, so the next run does it.
func sweep(dir string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		var (
			owner process
			ended bool
		)
		if rest, ours := strings.CutPrefix(entry.Name(), machine()+"-"); ours {
			_, err := fmt.Sscanf(rest, "%d-%d", &owner.ID, &owner.Started)
			ended = err == nil && !owner.running()
		} else if info, err := entry.Info(); err == nil {
			ended = time.Since(info.ModTime()) > maxAge
		}
		if ended {
			_ = os.Remove(filepath.Join(dir, entry.Name()))
		}
	}
}

func (l *logFile) close() {
	if l.file != nil {
		_ = l.file.Close()
	}
}

// locked runs fn with the log to itself.
func (l *logFile) locked(ctx context.Context, fn func() error) error {
	ctx, cancel := context.WithTimeout(ctx, maxLockWait)
	defer cancel()
	if _, err := l.lock.TryLockContext(ctx, time.Millisecond); err != nil {
		return err
	}
	defer func() { _ = l.lock.Unlock() }()
	if l.file == nil {
		_, missing := os.Lstat(l.path)
		var err error
		if l.file, err = os.OpenFile(l.path, os.O_RDWR|os.O_CREATE, 0o600); err != nil {
			return err
		}
		if missing != nil {
			if err := l.reset(); err != nil {
				return err
			}
		}
	}
	return fn()
}

func (l *logFile) reset() error {
	l.header, l.offset = (headerPrefix + rand.Text())[:headerLength-1]+"\n", int64(headerLength)
	if err := l.file.Truncate(0); err != nil {
		return err
	}
	_, err := l.file.WriteAt([]byte(l.header), 0)
	return err
}

func checksum(line []byte) []byte { return fmt.Appendf(nil, "%08x", crc32.ChecksumIEEE(line)) }

func (l *logFile) append(r record) error {
	line, err := json.Marshal(r)
	if err != nil {
		return err
	}
	line = fmt.Appendf(nil, "%s %s\n", checksum(line), line)
	info, err := l.file.Stat()
	if err == nil {
		_, err = l.file.WriteAt(line, info.Size())
	}
	if err != nil {
		// Better that the others find it damaged than trust it with an entry missing.
		_ = l.file.Truncate(0)
		return err
	}
	if l.offset == info.Size() {
		l.offset += int64(len(line))
	}
	return nil
}

// readNew returns the records not read or written yet.
func (l *logFile) readNew() (records []record, err error) {
	header := make([]byte, headerLength)
	if _, err := l.file.ReadAt(header, 0); err != nil {
		return nil, err
	}
	switch {
	case !bytes.HasPrefix(header, []byte(headerPrefix)):
		return nil, errDamaged
	case l.header == "":
		l.header, l.offset = string(header), int64(headerLength)
	case l.header != string(header):
		return nil, errReplaced
	}
	info, err := l.file.Stat()
	if err != nil || info.Size() < l.offset {
		return nil, errors.Join(err, errDamaged)
	}
	tail := make([]byte, info.Size()-l.offset)
	if _, err := l.file.ReadAt(tail, l.offset); err != nil {
		return nil, err
	}
	for line := range bytes.Lines(tail) {
		sum, text, _ := bytes.Cut(bytes.TrimSuffix(line, []byte("\n")), []byte(" "))
		var r record
		if !bytes.Equal(sum, checksum(text)) || json.Unmarshal(text, &r) != nil {
			return nil, errDamaged
		}
		records = append(records, r)
	}
	l.offset = info.Size()
	return records, nil
}
