package server

import (
	"net/http"

	"github.com/fieldward/fieldward/internal/inspector"
	"github.com/fieldward/fieldward/internal/pagekit"
	"github.com/fieldward/fieldward/internal/playground"
)

// mountPages adds the pages for browsers, which `serve` lacks unless asked.
func (s *Server) mountPages(mux *http.ServeMux) {
	if !s.cfg.Playground {
		return
	}
	demo := len(s.cfg.DemoUsers) > 0
	pagekit.Mount(mux)
	playground.Mount(mux, playground.Options{Mode: s.mode, Demo: demo})
	if demo {
		inspector.Mount(mux, s.client, s.cfg.DemoUsers, s.log)
	}
}
