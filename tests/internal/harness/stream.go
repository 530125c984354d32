package harness

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"
)

// patience is how long a test waits for a message that must come.
const patience = 30 * time.Second

// Stream is an operation on either transport. Nothing is read until Next is called.
type Stream struct {
	// Close ends the operation from the client's side.
	Close func()

	t    testing.TB
	read func() (*Response, error)
}

// Subscribe starts an operation, and returns once the server has started it.
type Subscribe func(c Caller, query string) *Stream

// Transports are the ways to subscribe, by name.
var Transports = map[string]Subscribe{"sse": Caller.SSE, "websocket": Caller.WebSocket}

// EachTransport runs test with each way to subscribe, on an empty database of each kind.
func EachTransport(t *testing.T, test func(t *testing.T, db string, subscribe Subscribe)) {
	t.Helper()
	for name, subscribe := range Transports {
		t.Run(name, func(t *testing.T) {
			EachDB(t, func(t *testing.T, db string) { test(t, db, subscribe) })
		})
	}
}

// Try returns the next response, or io.EOF after a regular end. The errors that
// end an operation come as a response without data.
func (s *Stream) Try() (*Response, error) { return s.read() }

// Next returns the next response.
func (s *Stream) Next() *Response {
	s.t.Helper()
	response, err := s.read()
	if err != nil {
		s.t.Fatalf("want a response, got %v", err)
	}
	return response
}

// WantEnd wants the operation to end with no further response.
func (s *Stream) WantEnd() {
	s.t.Helper()
	if response, err := s.read(); err != io.EOF { //nolint:errorlint // A wrapped EOF is a broken connection.
		s.t.Fatalf("want the end of the stream, got %+v, %v", response, err)
	}
}

// WantFailure wants the operation to end with one error, and returns it.
func (s *Stream) WantFailure(code string) *Response {
	s.t.Helper()
	response := s.Next().WantCodes(code)
	s.WantEnd()
	return response
}

func responseOf(t testing.TB, text []byte) (*Response, error) {
	response := &Response{t: t, Status: http.StatusOK, Body: string(text)}
	return response, json.Unmarshal(text, response)
}

// SSE starts an operation whose responses come as server-sent events. An answer
// of another type is its only response.
func (c Caller) SSE(query string) *Stream {
	c.t.Helper()
	body, err := json.Marshal(Vars{"query": query})
	must(c.t, err)
	request, err := http.NewRequest(http.MethodPost, c.server.URL+"/graphql", bytes.NewReader(body))
	must(c.t, err)
	request.Header = c.With("Content-Type", "application/json").With("Accept", "text/event-stream").header
	answer, err := c.server.http.Do(request) //nolint:bodyclose // The stream closes it.
	must(c.t, err)
	stream := &Stream{t: c.t, Close: func() { answer.Body.Close() }}
	c.t.Cleanup(stream.Close)
	lines := bufio.NewReader(answer.Body)
	stream.read = func() (*Response, error) {
		defer time.AfterFunc(patience, stream.Close).Stop()
		if strings.HasPrefix(answer.Header.Get("Content-Type"), "text/event-stream") {
			return readEvent(c.t, lines)
		}
		text, _ := lines.ReadBytes(0)
		if len(text) == 0 {
			return nil, io.EOF
		}
		response, err := responseOf(c.t, text)
		response.Status = answer.StatusCode
		return response, err
	}
	return stream
}

func readEvent(t testing.TB, lines *bufio.Reader) (*Response, error) {
	for event := ""; ; {
		line, err := lines.ReadString('\n')
		if err != nil {
			return nil, io.ErrUnexpectedEOF
		}
		switch name, value, _ := strings.Cut(strings.TrimSpace(line), ":"); {
		case name == "event":
			event = strings.TrimSpace(value)
		case name == "data" && event == "next":
			return responseOf(t, []byte(value))
		case name == "data" && event == "complete":
			return nil, io.EOF
		}
	}
}
