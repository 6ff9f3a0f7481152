//go:build unix

package main

import (
	"encoding/json"
	"errors"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"syscall"
	"time"
)

// With these set, this program runs another in its place and records what that one used.
const (
	meterVariable    = "HIERARCHY_BENCH_METER"
	readingsVariable = "HIERARCHY_BENCH_READINGS"
)

type usage struct {
	CPU  time.Duration
	Peak megabytes
}

// meter is a small process of its own because a child's peak memory counts its parent's at the fork.
func meter() {
	command := exec.Command(os.Getenv(meterVariable), os.Args[1:]...)
	command.Stdin, command.Stdout, command.Stderr = os.Stdin, os.Stdout, os.Stderr
	if err := command.Run(); err != nil {
		log.Fatal(err)
	}
	used, _ := command.ProcessState.SysUsage().(*syscall.Rusage)
	peak := megabytes(used.Maxrss) / 1e6
	if runtime.GOOS != "darwin" { // The others count in KiB.
		peak *= 1024
	}
	reading, err := json.Marshal(usage{command.ProcessState.UserTime() + command.ProcessState.SystemTime(), peak})
	if err := errors.Join(err, os.WriteFile(filepath.Join(os.Getenv(readingsVariable), strconv.Itoa(os.Getpid())), reading, 0o600)); err != nil {
		log.Fatal(err)
	}
}

// metered runs a command whose provider processes are this program, and
// returns the real ones' total CPU time and highest peak of memory.
func (b *bench) metered(command *exec.Cmd) (total usage, output string, err error) {
	readings, err := os.MkdirTemp(b.work, "readings")
	if err != nil {
		return total, "", err
	}
	command.Env = append(command.Environ(), meterVariable+"="+b.provider, readingsVariable+"="+readings)
	if output, err = finish(command); err != nil {
		return total, "", err
	}
	files, _ := filepath.Glob(filepath.Join(readings, "*"))
	for _, file := range files {
		var one usage
		reading, err := os.ReadFile(file)
		if err := errors.Join(err, json.Unmarshal(reading, &one)); err != nil {
			return total, "", err
		}
		total = usage{total.CPU + one.CPU, max(total.Peak, one.Peak)}
	}
	if len(files) == 0 {
		err = errors.New("no provider process was measured")
	}
	return total, output, err
}
