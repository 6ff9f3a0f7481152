package cli

import (
	"fmt"
	"io"
	"time"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/cli/drawing"
)

const (
	progressDelay    = time.Second
	progressInterval = 200 * time.Millisecond
	eraseLine        = "\r\x1b[K"
)

// progress keeps one line of a terminal up to date, once the work has taken a while.
type progress struct {
	out            io.Writer
	clock          backend.Clock
	enabled, shown bool
	next           time.Time
}

func (p *progress) show(format string, arguments ...any) {
	if !p.enabled || p.clock().Before(p.next) {
		return
	}
	p.shown, p.next = true, p.clock().Add(progressInterval)
	_, _ = fmt.Fprint(p.out, eraseLine, drawing.Printable(fmt.Sprintf(format, arguments...)))
}

func (p *progress) clear() {
	if p.shown {
		p.shown = false
		_, _ = fmt.Fprint(p.out, eraseLine)
	}
}

// watchedFile shows how far it has been read.
type watchedFile struct {
	io.Reader
	name       string
	done, size int64
	bar        *progress
}

func (w *watchedFile) Read(p []byte) (int, error) {
	n, err := w.Reader.Read(p)
	if w.done += int64(n); w.size > 0 {
		w.bar.show("Reading %s: %d%%", w.name, 100*w.done/w.size)
	} else {
		w.bar.show("Reading %s: %d MiB", w.name, w.done>>20)
	}
	return n, err
}
