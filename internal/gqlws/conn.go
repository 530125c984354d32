// Package gqlws speaks the server's side of graphql-transport-ws. gqlgen's own
// transport waits for ever on a client that does not read, follows an error with
// a complete, and lets a repeated id orphan an operation.
package gqlws

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/coder/websocket"
)

const subprotocol = "graphql-transport-ws"

// Code says why a connection is closed.
type Code = websocket.StatusCode

// The codes that a server may choose. Clients connect again after each of them.
const (
	GoingAway          = websocket.StatusGoingAway
	TryAgainLater      = websocket.StatusTryAgainLater
	Forbidden     Code = 4403
)

// The codes for a client's mistakes.
const (
	BadRequest     Code = 4400
	unauthorized   Code = 4401
	badSubprotocol Code = 4406
	initTimeout    Code = 4408
	repeatedID     Code = 4409
	repeatedInit   Code = 4429
)

// Options bound a connection.
type Options struct {
	// Origins are those allowed beside the server's own. "*" stands for any text.
	Origins []string
	// MaxMessage is in bytes.
	MaxMessage int
	// MaxOperations is how many may be under way before reading pauses. It must be
	// more than may last, and bounds the refusals that wait for a client to read.
	MaxOperations int
	// Patience is how long a client may take to initialise, or to read a message.
	Patience time.Duration
	// KeepAlive is the time between pings.
	KeepAlive time.Duration
}

// Conn is one client's connection.
type Conn struct {
	socket *websocket.Conn
	opts   Options
	places chan struct{}

	mu sync.Mutex
	// active are the operations that the client knows to be running, by id.
	active   map[string]*operation
	draining bool
	running  sync.WaitGroup
}

type message struct {
	Type    string          `json:"type"`
	ID      string          `json:"id,omitempty"`
	Payload json.RawMessage `json:"payload,omitempty"`
}

// Requested reports whether a request asks for a WebSocket.
func Requested(r *http.Request) bool { return strings.EqualFold(r.Header.Get("Upgrade"), "websocket") }

var patternEscapes = strings.NewReplacer(`\`, `\\`, `[`, `\[`, `?`, `\?`)

// Accept upgrades a request from an allowed origin. On an error it has answered.
func Accept(w http.ResponseWriter, r *http.Request, opts Options) (*Conn, error) {
	patterns := make([]string, len(opts.Origins))
	for i, origin := range opts.Origins {
		patterns[i] = patternEscapes.Replace(origin)
	}
	socket, err := websocket.Accept(w, r, &websocket.AcceptOptions{Subprotocols: []string{subprotocol}, OriginPatterns: patterns})
	if err != nil {
		return nil, err
	}
	socket.SetReadLimit(int64(opts.MaxMessage))
	return &Conn{socket: socket, opts: opts, places: make(chan struct{}, opts.MaxOperations), active: map[string]*operation{}}, nil
}

// Init waits for connection_init and returns its payload. On an error the
// connection is closed.
func (c *Conn) Init() (payload map[string]json.RawMessage, err error) {
	if c.socket.Subprotocol() == "" {
		return nil, c.refuse(badSubprotocol, "the subprotocol must be "+subprotocol)
	}
	late := time.AfterFunc(c.opts.Patience, func() { c.Close(initTimeout, "connection_init did not come in time") })
	defer late.Stop()
	for {
		m, err := c.read()
		switch {
		case err != nil:
			return nil, err
		case m.Type != "connection_init":
			if err := c.answerUninitialised(m); err != nil {
				return nil, err
			}
		case m.Payload != nil && json.Unmarshal(m.Payload, &payload) != nil:
			return nil, c.refuse(BadRequest, "the payload of connection_init must be an object")
		default:
			return payload, nil
		}
	}
}

func (c *Conn) answerUninitialised(m message) error {
	if m.Type == "subscribe" {
		return c.refuse(unauthorized, "send connection_init first")
	}
	return c.answerOther(m)
}

func (c *Conn) answerOther(m message) error {
	switch m.Type {
	case "ping":
		return c.write(message{Type: "pong", Payload: m.Payload})
	case "pong":
		return nil
	}
	return c.refuse(BadRequest, "the message's type is not one that a client may send now")
}

// Close closes the connection, and tells the client why.
func (c *Conn) Close(code Code, reason string) {
	const longestReason = 123
	_ = c.socket.Close(code, strings.ToValidUTF8(reason[:min(len(reason), longestReason)], "")) // the client may be gone
}

func (c *Conn) refuse(code Code, reason string) error {
	c.Close(code, reason)
	return errors.New(reason)
}

func (c *Conn) read() (m message, err error) {
	_, text, err := c.socket.Read(context.Background())
	if err != nil {
		return m, errors.Join(err, c.socket.CloseNow())
	}
	if json.Unmarshal(text, &m) != nil {
		return m, c.refuse(BadRequest, "a message must be a JSON object with a type, and its id a string")
	}
	return m, nil
}

// write drops a client that does not read in time.
func (c *Conn) write(m message) error {
	text, err := json.Marshal(m)
	if err == nil {
		ctx, cancel := context.WithTimeout(context.Background(), c.opts.Patience)
		defer cancel()
		err = c.socket.Write(ctx, websocket.MessageText, text)
	}
	if err != nil {
		return errors.Join(err, c.socket.CloseNow())
	}
	return nil
}

// keepAlive keeps proxies from closing a quiet connection, and finds a dead one.
func (c *Conn) keepAlive(ctx context.Context) {
	for every := time.Tick(c.opts.KeepAlive); ; {
		select {
		case <-every:
		case <-ctx.Done():
			return
		}
		waiting, cancel := context.WithTimeout(context.Background(), c.opts.KeepAlive+c.opts.Patience)
		err := c.socket.Ping(waiting)
		cancel()
		if err != nil {
			_ = c.socket.CloseNow() // Serve notices
			return
		}
	}
}
