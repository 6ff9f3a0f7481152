//go:build unix && !linux && !darwin

package draft

import "syscall"

func arguments(int) []string   { return nil }
func environment(int) []string { return nil }
func parentOf(int) int         { return 0 }

// startTime can only tell here whether the process exists.
func startTime(id int) (int64, error) { return 0, syscall.Kill(id, 0) }
