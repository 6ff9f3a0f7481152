// Package pgtest gives tests and benchmarks a throwaway PostgreSQL server.
package pgtest

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
)

// Password is that of every server started here. Tests look for it where it must not be.
const Password = "pw-must-not-leak"

// ErrNotInstalled means that PostgreSQL's server programs were not found.
var ErrNotInstalled = errors.New("PostgreSQL's initdb is not installed")

// Server listens on a loopback port, and on a socket in its own folder.
type Server struct {
	programs, dir string
	port          int
	process       *exec.Cmd
}

func findPrograms() (string, error) {
	if initdb, err := exec.LookPath("initdb"); err == nil {
		initdb, err = filepath.EvalSymlinks(initdb)
		return filepath.Dir(initdb), err
	}
	for _, pattern := range []string{"/usr/lib/postgresql/*/bin/initdb", "/usr/pgsql-*/bin/initdb"} {
		if found, _ := filepath.Glob(pattern); len(found) > 0 {
			return filepath.Dir(found[len(found)-1]), nil
		}
	}
	return "", ErrNotInstalled
}

// NewServer makes and starts a server. Close it.
func NewServer() (_ *Server, err error) {
	s := &Server{}
	if s.programs, err = findPrograms(); err != nil {
		return nil, err
	}
	if s.dir, err = os.MkdirTemp("", "hierarchy-postgres"); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			s.Close()
		}
	}()
	passwordFile := filepath.Join(s.dir, "password")
	if err := errors.Join(os.WriteFile(passwordFile, []byte(Password), 0o644), HandOver(s.dir)); err != nil {
		return nil, err
	}
	if output, err := s.command("initdb", "-U", "tester", "-A", "scram-sha-256", "--pwfile", passwordFile, "-E", "UTF8", "--no-locale", "--no-sync").CombinedOutput(); err != nil {
		return nil, fmt.Errorf("initdb: %w: %s", err, output)
	}
	s.port, err = freePort()
	return s, errors.Join(err, s.Start())
}

func freePort() (int, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return 0, err
	}
	return listener.Addr().(*net.TCPAddr).Port, listener.Close() //nolint:forcetypeassert // It listens on TCP.
}

func (s *Server) command(program string, arguments ...string) *exec.Cmd {
	command := exec.Command(filepath.Join(s.programs, program), append([]string{"-D", filepath.Join(s.dir, "data")}, arguments...)...)
	command.Dir = s.dir
	Unprivileged(command)
	return command
}

// URL is that of the server's default database.
func (s *Server) URL() string {
	return fmt.Sprintf("postgres://tester:%s@127.0.0.1:%d/postgres?sslmode=disable", Password, s.port)
}

// Start starts a stopped server, and waits until it answers.
func (s *Server) Start() error {
	s.process = s.command("postgres", "-h", "127.0.0.1", "-p", strconv.Itoa(s.port), "-k", s.dir, "-N", "200")
	if err := s.process.Start(); err != nil {
		s.process = nil
		return err
	}
	return waitFor(s.URL())
}

func waitFor(url string) (err error) {
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		if err = Exec(url, "SELECT 1"); err == nil {
			return nil
		}
	}
	return fmt.Errorf("the server did not start: %w", err)
}

// Crash stops the server at once, with no checkpoint and no goodbye to its clients.
func (s *Server) Crash() {
	if s.process != nil {
		_ = s.process.Process.Signal(immediateShutdown)
		_ = s.process.Wait()
		s.process = nil
	}
}

// Close stops the server and removes its files.
func (s *Server) Close() {
	s.Crash()
	_ = os.RemoveAll(s.dir)
}

// Exec runs statements on a database.
func Exec(url, statements string) error {
	ctx := context.Background()
	connection, err := pgx.Connect(ctx, url)
	if err != nil {
		return err
	}
	_, err = connection.Exec(ctx, statements)
	return errors.Join(err, connection.Close(ctx))
}

// NewSchema makes an empty schema, and returns the URL of a store in it and a function that drops it.
func NewSchema(url string) (store string, drop func(), err error) {
	schema, separator := "test_"+strings.ToLower(rand.Text()), "?"
	if strings.Contains(url, "?") {
		separator = "&"
	}
	drop = func() { _ = Exec(url, "DROP SCHEMA "+schema+" CASCADE") }
	return url + separator + "search_path=" + schema, drop, Exec(url, "CREATE SCHEMA "+schema)
}
