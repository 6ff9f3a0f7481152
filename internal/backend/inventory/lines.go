package inventory

import (
	"bufio"
	"errors"
	"fmt"
)

// lines reads text a line at a time, whether they end in LF, CRLF or CR.
type lines struct {
	*bufio.Scanner
	source *source
	// number is that of the last line read, and ended is false if the file stops within it.
	number int
	ended  bool
}

func newLines(s *source) *lines {
	l := &lines{Scanner: bufio.NewScanner(s), source: s, ended: true}
	l.Buffer(make([]byte, readSize), MaxYAMLRecordSize)
	searched := 0
	l.Split(func(data []byte, atEnd bool) (advance int, line []byte, err error) {
		for end := searched; end < len(data); end++ {
			if data[end] != '\n' && data[end] != '\r' {
				continue
			}
			if advance = end + 1; data[end] == '\r' && advance == len(data) && !atEnd {
				break
			}
			if data[end] == '\r' && advance < len(data) && data[advance] == '\n' {
				advance++
			}
			searched = 0
			return advance, data[:end], nil
		}
		if searched = max(0, len(data)-1); !atEnd || len(data) == 0 {
			return 0, nil, nil
		}
		l.ended, searched = false, 0
		return len(data), data, nil
	})
	return l
}

// next is false at the end, or after a failure.
func (l *lines) next() bool {
	if !l.Scan() || l.Err() != nil {
		return false
	}
	l.number++
	l.source.lineAt(l.source.offset) // It need not keep what has been read.
	return true
}

// beginRecord starts the count toward the limit on a record, and the blank space before one, again.
func (l *lines) beginRecord() { l.source.recordStart = l.source.offset }

func (l *lines) failure() error {
	switch err := l.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return &lineError{l.number + 1, fmt.Errorf("a record, or the blank space before one, is larger than the limit of %d MiB", MaxYAMLRecordSize>>20)}
	case err != nil:
		return &lineError{l.number + 1, err}
	default:
		return nil
	}
}
