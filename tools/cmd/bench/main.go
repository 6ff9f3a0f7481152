//go:build unix

// Command bench measures the provider beside its peers, and at several sizes.
// Each figure is a ratio of medians taken in turns within this one run.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"
)

// bench is what the sections share.
type bench struct {
	provider, work string
	rounds         int
}

func main() {
	log.SetFlags(0)
	if os.Getenv(meterVariable) != "" {
		meter()
		return
	}
	b := &bench{}
	flag.StringVar(&b.provider, "provider", "", "the built provider")
	flag.IntVar(&b.rounds, "rounds", 3, "how often each slow contender runs")
	flag.Parse()
	if err := b.run(context.Background(), flag.Args()); err != nil {
		log.Fatal(err)
	}
}

func (b *bench) run(ctx context.Context, only []string) (err error) {
	if b.provider, err = filepath.Abs(b.provider); err != nil {
		return err
	}
	if b.work, err = os.MkdirTemp("", "bench"); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(b.work) }()
	fmt.Printf("%s, %s/%s, %d cores\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU())
	for _, section := range []struct {
		name string
		run  func(context.Context) error
	}{{"check", b.checks}, {"terraform", b.againstNothing}, {"scale", b.manyResources}, {"store", b.largeStores}, {"load", b.largeExport}} {
		if len(only) > 0 && !slices.Contains(only, section.name) {
			continue
		}
		fmt.Printf("\n%s\n", strings.ToUpper(section.name))
		if err := section.run(ctx); err != nil {
			return fmt.Errorf("%s: %w", section.name, err)
		}
	}
	return nil
}

type measure interface{ ~int64 | ~float64 }

func median[T measure](samples []T) T { return slices.Sorted(slices.Values(samples))[len(samples)/2] }

// inTurns runs each contender once a round, so that all meet the same noise, and returns their median times.
func inTurns(rounds int, contenders ...func() error) ([]time.Duration, error) {
	samples := make([][]time.Duration, len(contenders))
	for range rounds {
		for i, contender := range contenders {
			began := time.Now()
			if err := contender(); err != nil {
				return nil, err
			}
			samples[i] = append(samples[i], time.Since(began))
		}
	}
	medians := make([]time.Duration, len(samples))
	for i := range samples {
		medians[i] = median(samples[i])
	}
	return medians, nil
}

// megabytes is a size in units of a million bytes.
type megabytes float64

func (m megabytes) String() string { return fmt.Sprintf("%.0f MB", float64(m)) }

func short(d time.Duration) time.Duration {
	unit := time.Nanosecond
	for d/unit >= 1000 {
		unit *= 10
	}
	return d.Round(unit)
}

func verdict(met bool) string {
	if met {
		return "met"
	}
	return "MISSED"
}

// ratio prints a figure as a multiple of its baseline, against the most that it may be.
func ratio[T measure](what string, figure, baseline T, most float64) {
	show := func(value T) string {
		if d, ok := any(value).(time.Duration); ok {
			return short(d).String()
		}
		return fmt.Sprint(value)
	}
	times := float64(figure) / float64(baseline)
	fmt.Printf("  %-58s %9s / %-9s = %6.3f  (at most %g: %s)\n", what, show(figure), show(baseline), times, most, verdict(times <= most))
}

func limit[T measure](what string, figure, most T) {
	fmt.Printf("  %-58s %9v  (at most %v: %s)\n", what, figure, most, verdict(figure <= most))
}
