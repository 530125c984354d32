// Command clinic serves invented records of two clinics from a throwaway database.
package main

import (
	"context"
	"database/sql"
	"errors"
	"flag"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"entgo.io/ent/dialect"
	entsql "entgo.io/ent/dialect/sql"
	"github.com/google/uuid"
	_ "modernc.org/sqlite"

	"clinic/ent"
	_ "clinic/ent/runtime" // registers the policies
	"clinic/viewer"
)

func main() {
	addr := flag.String("addr", "127.0.0.1:8081", "the address to listen on")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if err := run(ctx, *addr); !errors.Is(err, http.ErrServerClosed) {
		log.Fatal(err)
	}
}

func run(ctx context.Context, addr string) error {
	dir, err := os.MkdirTemp("", "clinic-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	client, err := open(ctx, filepath.Join(dir, "clinic.db"))
	if err != nil {
		return err
	}
	defer client.Close()
	sample, err := seed(ctx, client)
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return err
	}
	for _, member := range sample.staff {
		fmt.Printf("%-6s %-22s %s\n", member.FullName, fmt.Sprint(member.Roles), member.Token)
	}
	fmt.Printf("serving http://%[1]s/graphql and http://%[1]s/ward\n", listener.Addr())
	server := &http.Server{Handler: signIn(client, routes(client)), ReadHeaderTimeout: 10 * time.Second}
	context.AfterFunc(ctx, func() { server.Close() })
	return server.Serve(listener)
}

// open checks the policies and creates the tables.
func open(ctx context.Context, path string) (*ent.Client, error) {
	// A write reads before it writes, so it must take SQLite's lock at the start.
	db, err := sql.Open("sqlite", path+"?_txlock=immediate&_pragma=busy_timeout(10000)&_pragma=foreign_keys(1)&_time_format=sqlite")
	if err != nil {
		return nil, err
	}
	client := ent.NewClient(ent.Driver(entsql.OpenDB(dialect.SQLite, db)))
	// A viewer with every role takes every branch of the policies.
	everything := viewer.Viewer{ID: uuid.New(), Roles: []viewer.Role{viewer.Doctor, viewer.Nurse, viewer.Receptionist}}
	if err := errors.Join(client.VerifyPolicies(viewer.Viewer{}, everything), client.Schema.Create(ctx)); err != nil {
		return nil, errors.Join(err, client.Close())
	}
	return client, nil
}
