package draft

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"os"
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

// isDestroy reports whether a terraform command line asks for a destroy plan.
// Nothing in the plugin protocol says so.
func isDestroy(commandLine []string) bool {
	command := ""
	for _, argument := range commandLine[min(1, len(commandLine)):] {
		if !strings.HasPrefix(argument, "-") {
			command = cmp.Or(command, argument)
		} else if flag := strings.TrimLeft(argument, "-"); flag == "destroy" || flag == "destroy=true" {
			return true
		}
	}
	return command == "destroy"
}

// machine tells apart the hosts, boots and containers that may share a
// temporary folder but not their process ids. The files exist only on Linux.
var machine = sync.OnceValue(func() string {
	host, _ := os.Hostname()
	namespace, _ := os.Readlink("/proc/self/ns/pid")
	boot, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	return fmt.Sprintf("%08x", crc32.ChecksumIEEE(append(boot, host+namespace...)))
})
