package pgtest

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
)

// Standby returns a hot standby of the server as it is now.
func (s *Server) Standby(t testing.TB) *Server {
	t.Helper()
	dir, err := os.MkdirTemp("", "hierarchy-standby") //nolint:usetesting // The server's user must be able to reach it.
	check(t, err)
	standby := &Server{programs: s.programs, dir: dir}
	t.Cleanup(standby.Close)
	check(t, HandOver(dir))
	backup := standby.command("pg_basebackup", "--dbname", s.URL(), "--write-recovery-conf", "--checkpoint", "fast", "--no-sync")
	if output, err := backup.CombinedOutput(); err != nil {
		t.Fatalf("pg_basebackup: %v: %s", err, output)
	}
	standby.port, err = freePort()
	check(t, errors.Join(err, standby.Start()))
	return standby
}

// PgBouncer returns the URL of the server's default database through PgBouncer
// in transaction mode, where every client shares one connection.
func (s *Server) PgBouncer(t testing.TB) string {
	t.Helper()
	program, err := exec.LookPath("pgbouncer")
	if err != nil {
		program, err = exec.LookPath("/usr/sbin/pgbouncer")
	}
	if err != nil && os.Getenv(requireVariable) == "" {
		t.Skip("PgBouncer is not installed")
	}
	check(t, err)
	port, err := freePort()
	check(t, err)
	users, config := filepath.Join(s.dir, "users.txt"), filepath.Join(s.dir, "pgbouncer.ini")
	check(t, os.WriteFile(users, fmt.Appendf(nil, "%q %q\n", "tester", Password), 0o644))
	check(t, os.WriteFile(config, fmt.Appendf(nil, "[databases]\npostgres = host=127.0.0.1 port=%d\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = %d\n"+
		"unix_socket_dir =\nauth_type = scram-sha-256\nauth_file = %s\npool_mode = transaction\ndefault_pool_size = 1\n", s.port, port, users), 0o644))
	process := exec.Command(program, "--quiet", config)
	Unprivileged(process)
	check(t, process.Start())
	t.Cleanup(func() { _, _ = process.Process.Kill(), process.Wait() })
	pooled := (&Server{port: port}).URL()
	check(t, waitFor(pooled))
	return pooled
}

// SocketURL is URL through the server's socket, with its folder written as the host.
func (s *Server) SocketURL() string {
	return "postgresql://tester:" + Password + "@" + url.QueryEscape(s.dir) + ":" + strconv.Itoa(s.port) + "/postgres"
}
