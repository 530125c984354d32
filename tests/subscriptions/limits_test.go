package subscriptions

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/fieldward/fieldward/tests/internal/harness"
)

func TestStreamsAreLimitedForEachViewer(t *testing.T) {
	w := start(t, harness.SQLite(t), "--max-streams=2")
	for _, caller := range []harness.Caller{w.bob, w.Guest()} {
		first := caller.SSE(changes)
		caller.WebSocket(changes)
		caller.SSE(changes).WantFailure("LIMIT_EXCEEDED").WantStatus(http.StatusTooManyRequests).WantMessage("--max-streams")
		caller.WebSocket(changes).WantFailure("LIMIT_EXCEEDED").WantMessage("2 streams")
		payload := harness.Vars{}
		if caller.Token != "" {
			payload["Authorization"] = "Bearer " + caller.Token
		}
		w.Guest().Socket().Send("connection_init", "", payload).WantClosed(1013, "2 WebSockets")

		first.Close()
		harness.Eventually(t, "the closed stream's place is free", func() bool {
			return caller.SSE("{ __typename }").Next().Errors == nil
		})
	}
	w.wantQuiet(w.alice.SSE(changes))
}

func TestDocumentLimitsHoldOnStreams(t *testing.T) {
	w := start(t, harness.SQLite(t), "--max-depth=4", "--max-fields=10", "--max-page-size=5")
	for name, subscribe := range harness.Transports {
		t.Run(name, func(t *testing.T) {
			for query, flag := range map[string]string{
				`{ viewer { articles { edges { node { id } } } } }`:                                    "--max-depth",
				`mutation { createArticle(input: {content: ""}) {` + strings.Repeat(" id", 11) + `} }`: "--max-fields",
				`{ articles(first: 6) { totalCount } }`:                                                "--max-page-size",
				`subscription { articleChanged { article { owner { articles { totalCount } } } } }`:    "--max-depth",
				`subscription { articleChanged { article { comments(first: 6) { totalCount } } } }`:    "--max-page-size",
			} {
				subscribe(w.bob.In(t), query).WantFailure("LIMIT_EXCEEDED").WantMessage(flag)
			}
		})
	}
}

func TestQueriesAndMutationsRunOnStreams(t *testing.T) {
	w := start(t, harness.SQLite(t))
	for name, subscribe := range harness.Transports {
		t.Run(name, func(t *testing.T) {
			stream := subscribe(w.bob.In(t), `mutation { createArticle(input: {content: "hi"}) { content } }`)
			stream.Next().OK().WantData(`{"createArticle":{"content":"hi"}}`)
			stream.WantEnd()
			subscribe(w.Guest().In(t), `mutation { deleteArticle(id: 1) }`).WantFailure("UNAUTHENTICATED")
		})
	}
	// Some clients accept both on every request.
	w.bob.With("Accept", "application/json, text/event-stream").Do(`{ viewer { name } }`, nil).WantData(`{"viewer":{"name":"bob"}}`)
	w.bob.With("Accept", "text/event-stream;q=0").Do(changes, nil).WantCodes("INVALID")
}

func TestTheTimeLimitHoldsOnStreams(t *testing.T) {
	db := harness.Postgres(t)
	w := start(t, db, "--timeout=1s")
	const comments = `comments { totalCount }`
	var streams []*harness.Stream
	for _, subscribe := range harness.Transports {
		streams = append(streams, subscribe(w.bob, `subscription { articleChanged { article { `+comments+` } } }`))
	}
	id := w.article("one", 0)
	for _, stream := range streams {
		stream.Next().OK()
	}
	lock, err := harness.SQL(t, db).Begin()
	must(t, err)
	defer lock.Rollback() //nolint:errcheck // The schema is dropped next.
	_, err = lock.Exec("LOCK TABLE comments")
	must(t, err)
	w.update(id, `title: "two"`)
	for _, subscribe := range harness.Transports {
		streams = append(streams, subscribe(w.bob, "{ "+comments+" }"))
	}
	for _, stream := range streams {
		stream.Next().WantCodes("LIMIT_EXCEEDED").WantMessage("--timeout")
	}
}

func TestOperationsOnASocketCountTowardsTheRate(t *testing.T) {
	w := start(t, harness.SQLite(t), "--rate-limit=0.001", "--rate-burst=1")
	socket, query := w.bob.Connect(), harness.Vars{"query": "{ __typename }"}
	socket.Send("subscribe", "1", query).Want("next")
	socket.Want("complete")
	if got := socket.Send("subscribe", "2", query).Want("error").Payload; !strings.Contains(string(got), "--rate-limit") {
		t.Errorf("got %s", got)
	}
}

func TestStreamsOutliveTheTimeLimits(t *testing.T) {
	w := start(t, harness.SQLite(t), "--timeout=1s", "--client-timeout=1s", "--stream-keep-alive=100ms")
	streams := []*harness.Stream{w.bob.SSE(changes), w.bob.WebSocket(changes)}
	// A WebSocket answers pings only while it is read.
	received := make(chan *harness.Response)
	for _, stream := range streams {
		go func() {
			response, _ := stream.Try()
			received <- response
		}()
	}
	time.Sleep(2 * time.Second)
	id := w.article("late", 0)
	for range streams {
		if response := <-received; response == nil || response.OK().Text("articleChanged.id") != fmt.Sprint(id) {
			t.Errorf("got %+v", response)
		}
	}
}

func (w *world) waitForStreams(open int) {
	w.t.Helper()
	harness.Eventually(w.t, fmt.Sprint(open, " streams are open"), func() bool {
		return w.metric("fieldward_streams") == float64(open)
	})
}

func TestASocketThatAnswersNoPingIsDropped(t *testing.T) {
	w := start(t, harness.SQLite(t), "--client-timeout=1s", "--stream-keep-alive=100ms", "--metrics-addr=127.0.0.1:0")
	w.bob.WebSocket(changes)
	w.waitForStreams(0)
}

// flood writes more than a connection's buffers hold, while quick reads along.
func (w *world) flood(quick *harness.Stream) {
	for range 24 {
		id := w.draft(w.Client, "big", 0).SetContent(strings.Repeat("x", 1<<20)).SaveX(harness.Insecure()).ID
		want(w.t, quick, "ADDED", id, "big")
	}
}

const contents = `subscription { articleChanged { article { content } } }`

func TestASubscriberWhoStopsReadingIsDropped(t *testing.T) {
	w := start(t, harness.SQLite(t), "--client-timeout=1s", "--stream-keep-alive=1h", "--metrics-addr=127.0.0.1:0")
	w.bob.SSE(contents)
	w.bob.WebSocket(contents)
	w.flood(w.alice.SSE(changes))
	w.waitForStreams(1)
}

func TestASubscriberWhoFallsBehindIsToldSo(t *testing.T) {
	w := start(t, harness.SQLite(t), "--max-stream-lag=2s", "--client-timeout=1m")
	slow, quick := w.bob.SSE(contents), w.alice.SSE(changes)
	w.flood(quick)
	time.Sleep(3 * time.Second)
	response := slow.Next()
	for response.Errors == nil {
		response = slow.Next()
	}
	response.WantCodes("LIMIT_EXCEEDED").WantMessage("--max-stream-lag", "refetch")
	w.wantQuiet(quick)
}
