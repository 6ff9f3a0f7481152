package draft

import (
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/mattn/go-shellwords"
)

// command is what a terraform process was asked to do. Nothing in the plugin protocol says so.
type command struct {
	destroy, test bool
}

// parseCommand reads as Terraform does: the environment's arguments come first, and the last -destroy counts.
func parseCommand(commandLine []string) command {
	words, name := commandLine[min(1, len(commandLine)):], ""
	if i := slices.IndexFunc(words, func(word string) bool { return !strings.HasPrefix(word, "-") }); i >= 0 {
		name = words[i]
	}
	forAll, _ := shellwords.Parse(os.Getenv("TF_CLI_ARGS")) // Terraform has refused what does not parse.
	forThis, _ := shellwords.Parse(os.Getenv("TF_CLI_ARGS_" + name))
	destroy := false
	for _, word := range slices.Concat(forThis, forAll, words) {
		if flag, value, hasValue := strings.Cut(word, "="); flag == "-destroy" || flag == "--destroy" {
			destroy, _ = strconv.ParseBool(value)
			destroy = destroy || !hasValue
		}
	}
	return command{test: name == "test", destroy: destroy || name == "destroy"}
}
