package draft

import (
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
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

// machine tells apart the hosts, boots and containers that may share a
// temporary folder but not their process ids. The files exist only on Linux.
var machine = sync.OnceValue(func() string {
	host, _ := os.Hostname()
	namespace, _ := os.Readlink("/proc/self/ns/pid")
	boot, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	return fmt.Sprintf("%08x", crc32.ChecksumIEEE(append(boot, host+namespace...)))
})

// pluginVariable is set by Terraform for the providers that it starts.
const pluginVariable = "TF_PLUGIN_MAGIC_COOKIE="

// terraformID is that of the parent or, if that is a wrapper script, of the process that started the wrapper.
var terraformID = sync.OnceValue(func() int {
	id := os.Getppid()
	for id > 0 && isWrapper(arguments(id), environment(id)) {
		id = parentOf(id)
	}
	return id
})

func isWrapper(commandLine, environment []string) bool {
	if len(commandLine) == 0 {
		return false
	}
	switch strings.TrimSuffix(strings.ToLower(filepath.Base(commandLine[0])), ".exe") {
	case "terraform", "tofu": // It has the variable too if a provider started it.
		return false
	case "sh", "bash", "dash", "zsh", "cmd", "powershell", "pwsh":
		return true
	default:
		return slices.ContainsFunc(environment, func(setting string) bool { return strings.HasPrefix(setting, pluginVariable) })
	}
}
