package draft

import (
	"encoding/binary"
	"strings"

	"golang.org/x/sys/unix"
)

// readArguments reads a count, the executable's path, that many arguments, and then the environment.
func readArguments(id int) (arguments, environment []string) {
	const countSize = 4
	raw, err := unix.SysctlRaw("kern.procargs2", id)
	if err != nil || len(raw) < countSize {
		return nil, nil
	}
	words := strings.FieldsFunc(string(raw[countSize:]), func(r rune) bool { return r == 0 })
	end := min(1+int(binary.LittleEndian.Uint32(raw)), len(words))
	return words[min(1, end):end], words[end:]
}

func arguments(id int) []string {
	words, _ := readArguments(id)
	return words
}

func environment(id int) []string {
	_, settings := readArguments(id)
	return settings
}

func parentOf(id int) int {
	info, err := unix.SysctlKinfoProc("kern.proc.pid", id)
	if err != nil {
		return 0
	}
	return int(info.Eproc.Ppid)
}

func startTime(id int) (int64, error) {
	info, err := unix.SysctlKinfoProc("kern.proc.pid", id)
	if err != nil {
		return 0, err
	}
	return info.Proc.P_starttime.Nano(), nil
}
