package draft

import (
	"encoding/binary"
	"strings"

	"golang.org/x/sys/unix"
)

// arguments reads a count, the executable's path, and then that many arguments.
func arguments(id int) []string {
	const countSize = 4
	raw, err := unix.SysctlRaw("kern.procargs2", id)
	if err != nil || len(raw) < countSize {
		return nil
	}
	words := strings.FieldsFunc(string(raw[countSize:]), func(r rune) bool { return r == 0 })
	return words[min(1, len(words)):min(1+int(binary.LittleEndian.Uint32(raw)), len(words))]
}

func startTime(id int) (int64, error) {
	info, err := unix.SysctlKinfoProc("kern.proc.pid", id)
	if err != nil {
		return 0, err
	}
	return info.Proc.P_starttime.Nano(), nil
}
