package draft

import (
	"bytes"
	"fmt"
	"os"
	"strconv"
	"strings"
)

func arguments(id int) []string {
	commandLine, _ := os.ReadFile(fmt.Sprintf("/proc/%d/cmdline", id))
	return strings.Split(string(commandLine), "\x00")
}

func startTime(id int) (int64, error) {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", id))
	if err != nil {
		return 0, err
	}
	// Counted from after the command's name, which may hold anything. See proc_pid_stat(5).
	const stateField, startField = 0, 19
	fields := bytes.Fields(stat[bytes.LastIndexByte(stat, ')')+1:])
	if len(fields) <= startField || string(fields[stateField]) == "Z" {
		return 0, os.ErrProcessDone
	}
	return strconv.ParseInt(string(fields[startField]), 10, 64)
}
