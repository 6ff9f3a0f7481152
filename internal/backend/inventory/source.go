package inventory

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// Limits on one file, each far above what Google writes.
const (
	// MaxRecordSize is about twenty times the largest role definition.
	MaxRecordSize = 16 << 20
	// MaxYAMLRecordSize is lower, as the parser takes a hundred times a document's size in memory.
	MaxYAMLRecordSize = 4 << 20
	// MaxNesting is the limit of the JSON and YAML parsers.
	MaxNesting      = 10_000
	MaxUnpackedSize = 64 << 30
	// A gzipped file may unpack to MaxCompression times its size, or to ratioGrace if that is more.
	MaxCompression = 500
	ratioGrace     = 64 << 20
)

const readSize = 64 << 10

// counted counts the bytes read through it.
type counted struct {
	io.Reader
	bytes int64
}

func (c *counted) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.bytes += int64(n)
	return n, err
}

// source is a file's content as UTF-8, however it was packed and encoded. It
// enforces the size limits, and knows the line of each offset.
type source struct {
	text   *bufio.Reader
	packed *counted
	// failure is kept because the YAML parser passes on only its text.
	failure error

	offset, recordStart int64
	maxRecordSize       int64
	last                byte
	// line is that of the last offset asked about, and unseen is what has been read since.
	line   int
	unseen []byte
}

func openSource(file io.Reader) (*source, error) {
	s := &source{packed: &counted{Reader: file}, line: 1, last: '\n', maxRecordSize: MaxRecordSize}
	s.text = bufio.NewReaderSize(s.packed, readSize)
	if head, _ := s.text.Peek(2); bytes.Equal(head, []byte{0x1f, 0x8b}) {
		unpacked, err := gzip.NewReader(s.text)
		if err != nil {
			return nil, describeReadFailure(err)
		}
		s.text = bufio.NewReaderSize(unpacked, readSize)
	}
	head, err := s.text.Peek(4)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, describeReadFailure(err)
	}
	if bytes.HasPrefix(head, []byte("PK\x03\x04")) {
		return nil, errors.New("it is a zip archive; unpack it first (gzip is read as it is). If it is a spreadsheet, save it as CSV; if a saved plan, give it to the check command")
	}
	if wide := wideEncoding(head); wide != nil {
		s.text = bufio.NewReaderSize(transform.NewReader(s.text, wide.NewDecoder()), readSize)
	}
	s.skipMarks()
	return s, nil
}

// Decode returns a file's content as UTF-8, packed and encoded in any way that an export may be.
func Decode(file io.Reader) (io.Reader, error) {
	s, err := openSource(file)
	if err != nil {
		return nil, err
	}
	return decoded{s.text}, nil
}

type decoded struct{ io.Reader }

func (d decoded) Read(p []byte) (int, error) {
	n, err := d.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = describeReadFailure(err)
	}
	return n, err
}

const byteOrderMark = "\uFEFF"

// skipMarks skips byte-order marks at the start of a line. Joining files puts them on any line.
func (s *source) skipMarks() {
	for s.last == '\n' {
		head, err := s.text.Peek(len(byteOrderMark))
		if err != nil && !errors.Is(err, io.EOF) {
			s.failure = describeReadFailure(err)
		}
		if string(head) != byteOrderMark {
			return
		}
		_, _ = s.text.Discard(len(byteOrderMark))
	}
}

// wideEncoding recognizes UTF-16 and UTF-32 by a byte-order mark or, as these
// files begin with ASCII, by their zero bytes.
func wideEncoding(head []byte) encoding.Encoding {
	switch {
	case len(head) < 4:
		return nil
	case head[2] == 0 && head[3] == 0 && head[0] != 0:
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case head[0] == 0 && head[1] == 0 && head[3] != 0:
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case head[0] == 0xff && head[1] == 0xfe, head[0] != 0 && head[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case head[0] == 0xfe && head[1] == 0xff, head[0] == 0 && head[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	default:
		return nil
	}
}

func describeReadFailure(err error) error {
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("the gzip data is cut off")
	case errors.Is(err, gzip.ErrChecksum), errors.Is(err, gzip.ErrHeader):
		return fmt.Errorf("the gzip data is damaged (%w)", err)
	default:
		return fmt.Errorf("it cannot be read: %w", err)
	}
}

// head is the start of the text, without consuming it.
func (s *source) head() []byte {
	head, err := s.text.Peek(readSize)
	if err != nil && !errors.Is(err, io.EOF) {
		head = bytes.Clone(head)
		s.text = bufio.NewReader(io.MultiReader(bytes.NewReader(head), failingReader{err})) // Peek reports a failure only once.
	}
	return head
}

func (s *source) Read(p []byte) (int, error) {
	switch s.skipMarks(); {
	case s.failure != nil:
	case s.offset-s.recordStart > s.maxRecordSize:
		s.failure = fmt.Errorf("a record, or the blank space before one, is larger than the limit of %d MiB", s.maxRecordSize>>20)
	case s.offset > MaxUnpackedSize:
		s.failure = fmt.Errorf("the file is larger than the limit of %d GiB, unpacked", MaxUnpackedSize>>30)
	case s.offset > ratioGrace && s.offset > s.packed.bytes*MaxCompression:
		s.failure = fmt.Errorf("the file unpacks to more than the limit of %d times its size", MaxCompression)
	}
	if s.failure != nil {
		return 0, s.failure
	}
	// Only what is buffered, and only up to a line that may begin with a mark.
	ahead, err := s.text.Peek(max(1, min(len(p), s.text.Buffered())))
	if mark := bytes.Index(ahead, []byte("\n"+byteOrderMark[:1])); mark >= 0 {
		ahead = ahead[:mark+1]
	}
	n := copy(p, ahead)
	_, _ = s.text.Discard(n)
	s.unseen = append(s.unseen, p[:n]...)
	if s.offset += int64(n); n > 0 {
		s.last = p[n-1]
	}
	if err != nil && !errors.Is(err, io.EOF) {
		s.failure = describeReadFailure(err)
		return n, s.failure
	}
	return n, err
}

// lineAt returns the line of an offset. Offsets must not go back.
func (s *source) lineAt(offset int64) int {
	passed := max(0, len(s.unseen)-int(s.offset-offset))
	s.line, s.unseen = s.line+bytes.Count(s.unseen[:passed], []byte("\n")), s.unseen[passed:]
	return s.line
}

// beginRecord starts the count toward MaxRecordSize again, and returns the line.
func (s *source) beginRecord(offset int64) int {
	s.recordStart = offset
	return s.lineAt(offset)
}

type failingReader struct{ err error }

func (r failingReader) Read([]byte) (int, error) { return 0, r.err }
