package server

import (
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/alecthomas/kong"

	"github.com/fieldward/fieldward/internal/accounts"
	"github.com/fieldward/fieldward/internal/auth"
)

// discard is a ResponseWriter that costs next to nothing.
type discard struct {
	header http.Header
	status int
}

func (d *discard) Header() http.Header              { return d.header }
func (d *discard) Write(p []byte) (int, error)      { return len(p), nil }
func (d *discard) WriteHeader(status int)           { d.status = status }
func (d *discard) SetWriteDeadline(time.Time) error { return nil }

// BenchmarkRequest measures a signed-in request without the network. The first
// query needs no database, so it shows what every request pays.
func BenchmarkRequest(b *testing.B) {
	var cfg Config
	secret := strings.Repeat("s", 32)
	if _, err := kong.Must(&cfg).Parse([]string{"--db", filepath.Join(b.TempDir(), "bench.db"), "--secret", secret}); err != nil {
		b.Fatal(err)
	}
	s, err := New(b.Context(), cfg, slog.New(slog.DiscardHandler))
	if err != nil {
		b.Fatal(err)
	}
	defer s.Close()
	id, err := accounts.Add(b.Context(), s.Client(), "a", "a@example.test", false)
	if err != nil {
		b.Fatal(err)
	}
	token, _ := auth.Sign(secret, id, time.Hour)
	request := httptest.NewRequestWithContext(b.Context(), http.MethodPost, "/graphql", nil)
	request.Header = http.Header{"Authorization": {"Bearer " + token}, "Content-Type": {"application/json"}}
	for _, query := range []string{"{__typename}", "{viewer{name}}"} {
		b.Run(query, func(b *testing.B) {
			body, w := `{"query":"`+query+`"}`, &discard{header: http.Header{}}
			b.ReportAllocs()
			for b.Loop() {
				request.Body = io.NopCloser(strings.NewReader(body))
				if s.Handler().ServeHTTP(w, request); w.status != http.StatusOK {
					b.Fatal(w.status)
				}
			}
		})
	}
}
