package inventory_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"terraform-provider-hierarchy/internal/backend/inventory"
	"terraform-provider-hierarchy/internal/soak"
)

// These are read within seconds. What is allocated in all bounds the memory, and is the same on any machine.
func TestHostileSizesAreBounded(t *testing.T) {
	packed := func(line string, size int) string {
		var file bytes.Buffer
		writer, _ := gzip.NewWriterLevel(&file, gzip.BestSpeed)
		chunk := bytes.Repeat([]byte(line), 1<<20/len(line))
		for range size >> 20 {
			_, _ = writer.Write(chunk)
		}
		_ = writer.Close()
		return file.String()
	}
	numbered := func(layout string, count int) string {
		var file strings.Builder
		for i := range count {
			fmt.Fprintf(&file, layout, i)
		}
		return file.String()
	}
	for name, c := range map[string]struct{ file, want string }{
		"marks":          {packed("---\n", soak.Size(8, 100)<<20), "larger than the limit"},
		"blank lines":    {packed("\n", soak.Size(20, 200)<<20), "larger than the limit"},
		"many keys":      {numbered("k%d: 1\n", 340_000), "larger than the limit"},
		"a repeated key": {numbered("a: %d\n", 100_000), "already defined"},
		"nested keys":    {"a:\n" + numbered("  k%d: 1\n", 100_000), "nothing to load"},
		"underscores":    {`{"` + strings.Repeat("a_", 1<<20) + `": 1}`, "nothing to load"},
		"empty records":  {strings.Repeat("{}", 1<<20), "are not understood"},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		var found inventory.Inventory
		err := found.Read(t.Context(), "f", strings.NewReader(c.file))
		if err == nil {
			_, _, err = found.Finish()
		}
		runtime.ReadMemStats(&after)
		if allocated := (after.TotalAlloc - before.TotalAlloc) >> 20; err == nil || !strings.Contains(err.Error(), c.want) || allocated > 200 {
			t.Errorf("%s takes %d MiB, and gives %.200v", name, allocated, err)
		}
	}
}

func TestEndlessEmptyDocumentsAreRefused(t *testing.T) {
	t.Parallel()
	var found inventory.Inventory
	if err := found.Read(t.Context(), "f", strings.NewReader(strings.Repeat("---\n~\n", 1<<20))); !strings.Contains(fmt.Sprint(err), "line 200002: more than the limit") {
		t.Errorf("the error is %v", err)
	}
}
