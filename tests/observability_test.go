package tests

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/fieldward/fieldward/tests/internal/harness"
)

// startWithDenials has bob read three hidden levels, and fail to change one article.
func startWithDenials(t *testing.T, flags ...string) (s *harness.Server, bob harness.Caller) {
	s = harness.Start(t, harness.SQLite(t), flags...)
	alice, bob := s.Member("alice"), s.Member("bob")
	var id string
	for range 3 {
		id = alice.Do(writeArticle, harness.Vars{"text": "a private text"}).OK().Text("createArticle.id")
	}
	bob.With("X-Request-Id", "the-read").Do(`query ChosenName @implicit { articles { edges { node { chosenAlias: secrecyLevel } } } }`, nil).OK()
	bob.With("X-Request-Id", "the-write").Do(`mutation { updateArticle(id: `+id+`, input: {title: "a private text"}) { id } }`, nil).WantCodes("FORBIDDEN")
	return s, bob
}

func TestAuditLogHasDecisionsAndNoValues(t *testing.T) {
	s, bob := startWithDenials(t)
	byRequest, writes := map[any][]map[string]any{}, 0
	for _, record := range s.Log.Records("audit") {
		byRequest[record["request_id"]] = append(byRequest[record["request_id"]], record)
		if record["event"] == "write" && record["model"] == "Article" {
			writes++
		}
	}
	for request, wants := range map[string][]string{
		"the-read":  {"event:denied", "count:3", "field:secrecy_level", "article_policy.go:"},
		"the-write": {"event:denied", "action:update", "model:Article", "code:FORBIDDEN"},
	} {
		records := byRequest[request]
		for _, want := range wants {
			if len(records) != 1 || records[0]["viewer"] != float64(bob.ID) || !strings.Contains(fmt.Sprint(records), want) {
				t.Errorf("%s: want one record of bob with %s, got %v", request, want, records)
			}
		}
	}
	if log := s.Log.String(); writes != 3 || strings.Contains(log, "private") || strings.Contains(log, bob.Token) {
		t.Errorf("want 3 writes and no values, got %d in %s", writes, log)
	}
}

func TestLogIsQuietUnlessAsked(t *testing.T) {
	s := harness.Start(t, harness.SQLite(t))
	alice := s.Member("alice")
	harness.Eventually(t, "the server listens", func() bool { return len(s.Log.Records("listening")) > 0 })
	before := s.Log.String()
	if alice.Do(whoAmI, nil).OK(); s.Log.String() != before {
		t.Errorf("an allowed read logged %s", strings.TrimPrefix(s.Log.String(), before))
	}
	verbose, _ := startWithDenials(t, "--access-log", "--no-audit-log")
	harness.Eventually(t, "five requests are logged", func() bool { return len(verbose.Log.Records("request")) == 5 })
	if records := verbose.Log.Records("audit"); len(records) > 0 {
		t.Errorf("got %v", records)
	}
}

func TestRequestIDFindsTheCauseInTheLog(t *testing.T) {
	s := harness.Start(t, harness.SQLite(t))
	alice := s.Member("alice")
	execSQL(t, s.DB, "ALTER TABLE categories RENAME TO elsewhere")
	r := alice.With("X-Request-Id", `not "plain" text`).Do(`{ categories(first: 1) { totalCount } }`, nil).WantCodes("INTERNAL").WantMessage("internal error")
	id, failures := r.Errors[0].Extensions.RequestID, s.Log.Records("request failed")
	if len(id) != 16 || id != r.Header.Get("X-Request-Id") || strings.Contains(r.Body, "table") {
		t.Errorf("got %v %s", r.Header, r.Body)
	}
	if len(failures) != 1 || failures[0]["request_id"] != id || !strings.Contains(fmt.Sprint(failures[0]["error"]), "no such table") {
		t.Errorf("logged %v", failures)
	}
}

func TestMetrics(t *testing.T) {
	s, bob := startWithDenials(t, "--metrics-addr=127.0.0.1:0")
	s.WithToken("bad").Do(whoAmI, nil)
	bob.Get("/metrics").WantStatus(http.StatusNotFound)
	for _, want := range []string{
		`fieldward_request_duration_seconds_count{operation="mutation",status="200"} 4`,
		`fieldward_request_duration_seconds_count{operation="none",status="401"} 1`,
		`fieldward_errors_total{code="FORBIDDEN"} 1`,
		`fieldward_errors_total{code="UNAUTHENTICATED"} 1`,
		`fieldward_denials_total{action="view",field="secrecy_level",model="Article"} 3`,
		`fieldward_denials_total{action="update",`,
		`go_sql_max_open_connections{db_name="write"} 1`,
	} {
		harness.Eventually(t, "the metrics have "+want, func() bool { return strings.Contains(bob.Get(s.MetricsURL+"/metrics").Body, want) })
	}
	if text := bob.Get(s.MetricsURL + "/metrics").Body; strings.Contains(strings.ToLower(text), "chosen") {
		t.Errorf("a client's text became a label:\n%s", text)
	}
}
