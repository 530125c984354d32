package subscriptions

import (
	"net/http"
	"strings"
	"testing"

	"github.com/coder/websocket"

	"github.com/fieldward/fieldward/tests/internal/harness"
)

var subscribeToChanges = harness.Vars{"query": changes}

func TestASocketsOriginIsChecked(t *testing.T) {
	for flag, origins := range map[string]map[string]bool{
		"--cors-origin=": {"https://app.example.test": false, "null": false},
		"--cors-origin=https://app.example.test,http://[::1]:3000": {
			"https://app.example.test": true, "http://[::1]:3000": true,
			"http://app.example.test": false, "https://app.example.test:444": false, "https://app.example.test.other.test": false,
		},
		"--cors-origin=*": {"https://app.example.test": true},
	} {
		w := start(t, harness.SQLite(t), flag)
		origins[w.URL] = true
		for origin, allowed := range origins {
			socket, status := w.bob.With("Origin", origin).Dial("graphql-transport-ws")
			if allowed != (status == http.StatusSwitchingProtocols) || allowed == (status == http.StatusForbidden) {
				t.Errorf("with %s, the origin %s got HTTP %d", flag, origin, status)
			}
			if socket != nil {
				must(t, socket.CloseNow())
			}
		}
	}
}

func TestASocketIsClosedForAMistake(t *testing.T) {
	w := start(t, harness.SQLite(t), "--max-body=2000")
	raw := func(text string) *harness.Socket {
		socket := w.bob.Connect()
		must(t, socket.Write(t.Context(), websocket.MessageText, []byte(text)))
		return socket
	}
	legacy, _ := w.bob.Dial("graphql-ws")
	legacy.WantClosed(4406, "graphql-transport-ws")
	w.bob.Socket().Send("subscribe", "1", subscribeToChanges).WantClosed(4401, "connection_init")
	w.bob.Socket().Send("connection_init", "", harness.Vars{"X-Authz-Mode": "loud"}).WantClosed(4400, "implicit")
	w.bob.Connect().Send("connection_init", "", nil).WantClosed(4429, "twice")
	w.bob.Connect().Send("subscribe", "1", subscribeToChanges).Send("subscribe", "1", subscribeToChanges).WantClosed(4409, "already")
	w.bob.Connect().Send("subscribe", "", subscribeToChanges).WantClosed(4400, "id")
	w.bob.Connect().Send("next", "1", nil).WantClosed(4400, "type")
	raw("{").WantClosed(4400, "JSON")
	raw(strings.Repeat(" ", 2001)+"{}").WantClosed(websocket.StatusMessageTooBig, "")

	impatient := harness.Start(t, harness.SQLite(t), "--client-timeout=500ms")
	impatient.Guest().Socket().WantClosed(4408, "in time")
}

func TestABadOperationLeavesItsSocketUsable(t *testing.T) {
	w := start(t, harness.SQLite(t))
	socket := w.bob.Connect()
	for says, payload := range map[string]harness.Vars{
		"GRAPHQL_PARSE_FAILED":      {"query": "subscription {"},
		"GRAPHQL_VALIDATION_FAILED": {"query": "subscription { a: articleChanged { id } b: articleChanged { id } }"},
		"no query":                  {},
		"must be a string":          {"query": 7},
	} {
		if got := socket.Send("subscribe", "1", payload).Want("error").Payload; !strings.Contains(string(got), says) {
			t.Errorf("want %s, got %s", says, got)
		}
		socket.Send("ping", "", nil).Want("pong") // and no complete before it
	}
}

func TestOperationsShareASocket(t *testing.T) {
	w := start(t, harness.SQLite(t), "--max-streams=2")
	socket := w.alice.Connect().Send("subscribe", "first", subscribeToChanges).Send("subscribe", "second", subscribeToChanges)
	socket.Send("complete", "first", nil).Send("ping", "", nil).Want("pong")
	// The place is free a moment after the message.
	harness.Eventually(t, "the first subscription has ended", func() bool {
		response, err := w.alice.SSE("{ __typename }").Try()
		return err == nil && response.Errors == nil
	})
	w.article("one", 0)
	if id := socket.Want("next").ID; id != "second" {
		t.Errorf("the event came for %q", id)
	}
	socket.Send("ping", "", nil).Want("pong")
}
