// The terraform-provider-hierarchy binary serves the provider when Terraform
// starts it, and is a command-line tool when a person does.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"time"

	"github.com/hashicorp/terraform-plugin-go/tfprotov6"
	"github.com/hashicorp/terraform-plugin-go/tfprotov6/tf6server"
	"golang.org/x/term"

	"terraform-provider-hierarchy/internal/cli"
	"terraform-provider-hierarchy/internal/provider"
)

// version is set by the linker for a release.
var version = "dev"

func main() {
	arguments := os.Args[1:]
	debug := len(arguments) == 1 && slices.Contains([]string{"-debug", "--debug", "-debug=true"}, arguments[0])
	if startedByTerraform := len(arguments) == 0 && os.Getenv("TF_PLUGIN_MAGIC_COOKIE") != ""; !startedByTerraform && !debug {
		os.Exit(runCommand(arguments))
	}
	if err := serve(debug); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func runCommand(arguments []string) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	// A read of standard input cannot be cancelled, so the interrupt soon takes its usual course.
	context.AfterFunc(ctx, func() {
		time.Sleep(time.Second)
		os.Exit(1)
	})
	return cli.Run(ctx, cli.Environment{
		Version: version, Clock: time.Now, In: os.Stdin, Out: os.Stdout, Err: os.Stderr, Terminal: term.IsTerminal(int(os.Stderr.Fd())),
	}, arguments)
}

func serve(debug bool) error {
	var options []tf6server.ServeOpt
	if debug {
		options = append(options, tf6server.WithManagedDebug())
	} else {
		silenceUnwantedLogs()
	}
	server := provider.NewServer(provider.Options{Version: version, ProcessPerAlias: !debug})
	defer server.Close()
	return tf6server.Serve(provider.Address, func() tfprotov6.ProviderServer { return server }, options...)
}

// silenceUnwantedLogs turns off the SDK's trace logs unless the user has asked
// for any logs. Terraform would parse every line only to discard it.
func silenceUnwantedLogs() {
	if slices.ContainsFunc(os.Environ(), func(setting string) bool {
		name, value, _ := strings.Cut(setting, "=")
		return strings.HasPrefix(name, "TF_LOG") && value != "" && !strings.EqualFold(value, "off")
	}) {
		return
	}
	for _, name := range []string{"TF_LOG_SDK", "TF_LOG_SDK_PROTO", "TF_LOG_SDK_FRAMEWORK"} {
		_ = os.Setenv(name, "off")
	}
}
