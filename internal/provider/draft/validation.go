package draft

import (
	"context"
	"encoding/json"
	"sync"
)

// Validation is one alias's part in the validation that comes before each plan. It is safe for concurrent use.
type Validation[T any] struct {
	mu   sync.Mutex
	file *logFile
}

// Validate tells the processes that start later that a new plan is about to begin.
func Validate[T any](ctx context.Context) *Validation[T] {
	file, err := openLog()
	if err != nil {
		return &Validation[T]{}
	}
	_ = file.locked(ctx, func() error {
		if _, err := file.readNew(); err != nil {
			if err := file.reset(); err != nil {
				return err
			}
		}
		return file.append(record{Mark: validated})
	})
	return &Validation[T]{file: file}
}

// Declare adds an entry with which that plan begins. Should that fail, the log is left damaged, which they notice.
func (v *Validation[T]) Declare(ctx context.Context, entry *T) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if encoded, err := json.Marshal(entry); err == nil && v.file != nil {
		_ = v.file.locked(ctx, func() error { return v.file.append(record{Mark: declared, Entry: encoded}) })
	}
}

// Close releases the log.
func (v *Validation[T]) Close() {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.file != nil {
		v.file.close()
		v.file = nil
	}
}
