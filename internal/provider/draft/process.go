package draft

import (
	"fmt"
	"hash/crc32"
	"os"
	"slices"
	"strings"
	"sync"
)

// process identifies one process. Ids are reused, but not with the same start time.
type process struct {
	ID      int   `json:"id"`
	Started int64 `json:"started"`
}

func identify(id int) (process, error) {
	started, err := startTime(id)
	return process{ID: id, Started: started}, err
}

func currentProcess() process {
	self, _ := identify(os.Getpid())
	return self
}

func (p process) running() bool {
	now, err := identify(p.ID)
	return err == nil && now == p
}

// command is what a terraform process was asked to do. Nothing in the plugin protocol says so.
type command struct {
	destroy, test bool
}

func parseCommand(commandLine []string) command {
	words, name := commandLine[min(1, len(commandLine)):], ""
	if i := slices.IndexFunc(words, func(word string) bool { return !strings.HasPrefix(word, "-") }); i >= 0 {
		name = words[i]
	}
	words = slices.Concat(words, strings.Fields(os.Getenv("TF_CLI_ARGS")), strings.Fields(os.Getenv("TF_CLI_ARGS_"+name)))
	return command{test: name == "test", destroy: name == "destroy" || slices.ContainsFunc(words, func(word string) bool {
		return slices.Contains([]string{"-destroy", "--destroy", "-destroy=true", "--destroy=true"}, word)
	})}
}

// machine tells apart the hosts, boots and containers that may share a
// temporary folder but not their process ids. The files exist only on Linux.
var machine = sync.OnceValue(func() string {
	host, _ := os.Hostname()
	namespace, _ := os.Readlink("/proc/self/ns/pid")
	boot, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	return fmt.Sprintf("%08x", crc32.ChecksumIEEE(append(boot, host+namespace...)))
})
