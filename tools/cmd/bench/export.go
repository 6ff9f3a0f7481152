//go:build unix

package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// writeExport writes about 10 kB for each project, nearly all in records of another type.
func writeExport(path string, projects int) (megabytes, error) {
	file, err := os.Create(path)
	if err != nil {
		return 0, err
	}
	out := bufio.NewWriterSize(file, 1<<20)
	disks := strings.TrimSuffix(strings.Repeat(`{"autoDelete":true,"boot":false,"deviceName":"persistent-disk","diskSizeGb":"100","mode":"READ_WRITE"},`, 5), ",")
	storeWorkload(projects).export(out, func(project int) {
		for i := range 11 {
			_, _ = fmt.Fprintf(out, `{"name":"//compute.googleapis.com/projects/project-%d/zones/z/instances/vm-%d","asset_type":"compute.googleapis.com/Instance",`+
				`"resource":{"version":"v1","discovery_name":"Instance","data":{"name":"vm-%[2]d","status":"RUNNING","creationTimestamp":"2030-01-01T00:00:00.000Z","disks":[%s]}},`+
				`"ancestors":["projects/%[1]d","folders/2","organizations/1"]}`+"\n", project, i, disks)
		}
	})
	if err := errors.Join(out.Flush(), file.Close()); err != nil {
		return 0, err
	}
	info, err := os.Stat(path)
	if err != nil {
		return 0, err
	}
	return megabytes(info.Size()) / 1e6, nil
}

func (b *bench) largeExport(ctx context.Context) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	var (
		loads []func() error
		peak  megabytes
	)
	for _, projects := range []int{100_000, 10_000} {
		path := filepath.Join(b.work, fmt.Sprint("export", projects))
		size, err := writeExport(path, projects)
		if err != nil {
			return err
		}
		fmt.Printf("  the export of %d projects has %v\n", projects, size)
		loads = append(loads, func() error {
			used, output, err := b.metered(exec.CommandContext(ctx, self, "load", "--store", path+".db", path))
			peak = max(peak, used.Peak)
			return errors.Join(expectOutput(output, fmt.Sprint(projects, " new"), err), os.Remove(path+".db"))
		})
	}
	times, err := inTurns(b.rounds, loads...)
	if err != nil {
		return err
	}
	ratio("load, ten times the input / once", times[0], times[1], 12)
	limit("its memory", peak, 500)
	return nil
}
