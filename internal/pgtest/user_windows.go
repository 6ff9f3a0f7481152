package pgtest

import (
	"os"
	"os/exec"
)

var immediateShutdown = os.Kill

// Unprivileged does nothing on Windows.
func Unprivileged(*exec.Cmd) {}

// HandOver does nothing on Windows.
func HandOver(string) error { return nil }
