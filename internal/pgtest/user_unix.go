//go:build unix

package pgtest

import (
	"os"
	"os/exec"
	"syscall"
)

const (
	nobody            = 65534
	immediateShutdown = syscall.SIGQUIT
)

// Unprivileged makes a command of root's run as nobody. PostgreSQL refuses to
// run as root, and file permissions do not bind it.
func Unprivileged(command *exec.Cmd) {
	if os.Getuid() == 0 {
		command.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
}

// HandOver gives a file to the user of Unprivileged.
func HandOver(path string) error {
	if os.Getuid() != 0 {
		return nil
	}
	return os.Chown(path, nobody, nobody)
}
