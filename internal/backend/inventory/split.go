package inventory

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
)

// record is one object of a file, with its values still encoded, so that the
// many records of other types cost little. Keys are in camelCase.
type record map[string]json.RawMessage

// markAsPage is for the rest of a response whose records have been visited.
func (r record) markAsPage() {
	if r["nextPageToken"] == nil {
		r["nextPageToken"] = json.RawMessage("null")
	}
}

// lineError is a fault of the record that starts on a line.
type lineError struct {
	line int
	err  error
}

func (e *lineError) Error() string { return e.err.Error() }
func (e *lineError) Unwrap() error { return e.err }

var (
	errCutOff  = errors.New("the file is cut off in the middle of this record or list")
	errTooDeep = fmt.Errorf("a record is nested deeper than the limit of %d levels", MaxNesting)
)

// isList reports whether a key of an object holds the records of an API response. A membership has roles too.
func isList(key string, object record) bool {
	return key == "results" || key == "assets" || key == "roles" && object["name"] == nil && object["preferredMemberKey"] == nil
}

func camelCase(key string) string {
	if !strings.Contains(key, "_") {
		return key
	}
	words := strings.Split(key, "_")
	for i := 1; i < len(words); i++ {
		if words[i] != "" {
			words[i] = strings.ToUpper(words[i][:1]) + words[i][1:]
		}
	}
	return strings.Join(words, "")
}

// jsonSplitter streams the objects of a file, whether they stand one after
// another, in arrays, or in the list of an API response. It visits nil at the end of an array.
type jsonSplitter struct {
	source  *source
	decoder *json.Decoder
	visit   func(line int, r record) error
	// line is where the record being read starts, or 0 between records.
	line int
}

// blankAtOnce reads on while there is only blank space, which the decoder would go over again after every read.
type blankAtOnce struct{ *source }

func (b blankAtOnce) Read(p []byte) (total int, err error) {
	for blank := true; blank && err == nil && total < len(p); {
		var n int
		n, err = b.source.Read(p[total:])
		blank, total = len(bytes.TrimSpace(p[total:total+n])) == 0, total+n
	}
	return total, err
}

func splitJSON(s *source, visit func(line int, r record) error) error {
	splitter := &jsonSplitter{source: s, decoder: json.NewDecoder(blankAtOnce{s}), visit: visit}
	for {
		token, err := splitter.decoder.Token()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
		case token == json.Delim('['):
			if err = splitter.list(); err == nil {
				err = visit(0, nil)
			}
		default:
			err = splitter.object(token, true)
		}
		if err != nil {
			return splitter.describe(err)
		}
	}
}

func (j *jsonSplitter) describe(err error) error {
	if j.line == 0 {
		j.line = j.source.lineAt(j.decoder.InputOffset())
	}
	var syntax *json.SyntaxError
	switch {
	case j.source.failure != nil:
		err = j.source.failure
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		err = errCutOff
	case errors.As(err, &syntax) && strings.Contains(err.Error(), "exceeded max depth"):
		err = errTooDeep
	case errors.As(err, &syntax):
		err = fmt.Errorf("the JSON of the record that starts here is malformed or cut off: %w", err)
	}
	return &lineError{j.line, err}
}

// list reads the rest of an array of records.
func (j *jsonSplitter) list() error {
	for j.line = 0; ; {
		token, err := j.decoder.Token()
		if err != nil || token == json.Delim(']') {
			return err
		}
		if err := j.object(token, false); err != nil {
			return err
		}
	}
}

// object reads the rest of a record or, at the top, of a response that lists records.
func (j *jsonSplitter) object(first json.Token, top bool) error {
	j.line = j.source.beginRecord(j.decoder.InputOffset())
	if first != json.Delim('{') {
		return errors.New("a record must be a JSON object")
	}
	fields, listed := record{}, false
	for {
		token, err := j.decoder.Token()
		if err != nil {
			return err
		}
		key, isKey := token.(string)
		if !isKey {
			break // The closing brace.
		}
		if top && isList(key, fields) {
			listed, err = true, j.namedList(key)
		} else {
			var value json.RawMessage
			err = j.decoder.Decode(&value)
			fields[camelCase(key)] = value
		}
		if err != nil {
			return err
		}
	}
	if listed {
		fields.markAsPage()
	}
	if err := j.visit(j.line, fields); err != nil {
		return err
	}
	j.line = 0
	return nil
}

func (j *jsonSplitter) namedList(key string) error {
	switch token, err := j.decoder.Token(); {
	case err != nil || token == nil:
		return err
	case token != json.Delim('['):
		return fmt.Errorf("%q must be a list of records", key)
	default:
		return j.list()
	}
}
