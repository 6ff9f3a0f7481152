package draft

import (
	"fmt"
	"os"
	"strconv"
	"strings"
)

func readStrings(id int, file string) []string {
	content, _ := os.ReadFile(fmt.Sprintf("/proc/%d/%s", id, file))
	return strings.Split(string(content), "\x00")
}

func arguments(id int) []string   { return readStrings(id, "cmdline") }
func environment(id int) []string { return readStrings(id, "environ") }

// These are counted from after the command's name, which may hold anything. See proc_pid_stat(5).
const stateField, parentField, startField = 0, 1, 19

func statField(id, field int) (int64, error) {
	stat := readStrings(id, "stat")[0]
	fields := strings.Fields(stat[strings.LastIndexByte(stat, ')')+1:])
	if len(fields) <= field || fields[stateField] == "Z" {
		return 0, os.ErrProcessDone
	}
	return strconv.ParseInt(fields[field], 10, 64)
}

func startTime(id int) (int64, error) { return statField(id, startField) }

func parentOf(id int) int {
	parent, _ := statField(id, parentField)
	return int(parent)
}
