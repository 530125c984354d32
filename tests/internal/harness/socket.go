package harness

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"
)

// Socket is a WebSocket on which a test speaks graphql-transport-ws itself.
type Socket struct {
	*websocket.Conn
	t testing.TB
}

// Message is one of the protocol's.
type Message struct {
	Type, ID string
	Payload  json.RawMessage
}

// Dial asks for a WebSocket with the caller's headers. It returns the HTTP
// status, and nil if the upgrade was refused.
func (c Caller) Dial(subprotocols ...string) (*Socket, int) {
	c.t.Helper()
	conn, answer, err := websocket.Dial(context.Background(), c.server.URL+"/graphql", //nolint:bodyclose // Dial closes it.
		&websocket.DialOptions{HTTPHeader: c.header, Subprotocols: subprotocols})
	if answer == nil {
		c.t.Fatal(err)
	}
	if err != nil {
		return nil, answer.StatusCode
	}
	conn.SetReadLimit(-1)
	c.t.Cleanup(func() { _ = conn.CloseNow() }) // it may be closed already
	return &Socket{conn, c.t}, answer.StatusCode
}

// Socket opens a WebSocket with the caller's headers, and sends nothing.
func (c Caller) Socket() *Socket {
	c.t.Helper()
	socket, status := c.Dial("graphql-transport-ws")
	if status != http.StatusSwitchingProtocols {
		c.t.Fatalf("the upgrade got HTTP %d", status)
	}
	return socket
}

// Connect opens a WebSocket as a browser does, with the caller's headers in
// connection_init, and waits for the acknowledgement.
func (c Caller) Connect() *Socket {
	c.t.Helper()
	payload := Vars{}
	for name := range c.header {
		payload[name] = c.header.Get(name)
	}
	socket := c.server.Guest().In(c.t).Socket()
	socket.Send("connection_init", "", payload).Want("connection_ack")
	return socket
}

// Send sends a message.
func (s *Socket) Send(kind, id string, payload Vars) *Socket {
	s.t.Helper()
	must(s.t, wsjson.Write(context.Background(), s.Conn, Vars{"type": kind, "id": id, "payload": payload}))
	return s
}

func (s *Socket) read() (m Message, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	err = wsjson.Read(ctx, s.Conn, &m)
	return m, err
}

// Want wants the next message to be of a type.
func (s *Socket) Want(kind string) Message {
	s.t.Helper()
	m, err := s.read()
	if err != nil || m.Type != kind {
		s.t.Fatalf("want %s, got %s %s, %v", kind, m.Type, m.Payload, err)
	}
	return m
}

// WantClosed wants the server to close the socket with a code, and a reason that holds a text.
func (s *Socket) WantClosed(code websocket.StatusCode, says string) {
	s.t.Helper()
	m, err := s.read()
	if closed, _ := errors.AsType[websocket.CloseError](err); closed.Code != code || !strings.Contains(closed.Reason, says) {
		s.t.Fatalf("want the close %d %q, got %s %s, %v", code, says, m.Type, m.Payload, err)
	}
}

// WebSocket starts an operation on a socket of its own.
func (c Caller) WebSocket(query string) *Stream {
	c.t.Helper()
	socket := c.Connect().Send("subscribe", "1", Vars{"query": query}).Send("ping", "", nil)
	var early []Message
	for {
		m, err := socket.read()
		must(c.t, err)
		if m.Type == "pong" {
			break
		}
		early = append(early, m)
	}
	failed := false
	return &Stream{t: c.t, Close: func() { _ = socket.CloseNow() }, read: func() (_ *Response, err error) {
		var m Message
		switch {
		case failed:
			return nil, io.EOF
		case len(early) > 0:
			m, early = early[0], early[1:]
		default:
			if m, err = socket.read(); err != nil {
				return nil, err
			}
		}
		switch m.Type {
		case "next":
			return responseOf(c.t, m.Payload)
		case "error":
			failed = true
			return responseOf(c.t, fmt.Appendf(nil, `{"errors":%s}`, m.Payload))
		case "complete":
			return nil, io.EOF
		}
		return nil, fmt.Errorf("unexpected message %q", m.Type)
	}}
}
