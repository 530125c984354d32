package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
)

const connections = "16"

// trial is one workload on one server, or in bare SQL if server is nil.
type trial struct {
	workload string
	server   *server
	requests []request

	rates, p99s []float64
}

func (t *trial) subject() string {
	if t.server == nil {
		return "sql"
	}
	return t.server.name
}

func (t *trial) file() string { return t.subject() + "-" + t.workload + ".requests" }

// check compares each answer with the policy, and records it for load.lua, which
// accepts no other.
func (t *trial) check(ctx context.Context) error {
	var file bytes.Buffer
	for _, r := range t.requests {
		method, path, body := http.MethodGet, r.path, []byte{}
		if r.path == "" {
			method, path = http.MethodPost, "/graphql"
			body, _ = json.Marshal(object{"query": r.query, "variables": r.variables}) // plain values always marshal
		}
		answer, err := send(ctx, method, "http://"+t.server.address()+path, r.token, body)
		if err != nil {
			return err
		}
		var got struct {
			Data   any
			Errors []json.RawMessage
		}
		err = json.Unmarshal(answer, &got)
		gotData, _ := json.Marshal(got.Data)
		if want, _ := json.Marshal(r.data); err != nil || !bytes.Equal(gotData, want) || len(got.Errors) != r.denied {
			return fmt.Errorf("%s gives a wrong answer to %s:\n got %.600s\nwant %.600s", t.subject(), t.workload, answer, want)
		}
		fmt.Fprintf(&file, "%s\n%s\n%s\n%s\n%s\n", method, path, r.token, body, bytes.TrimSpace(answer))
	}
	return os.WriteFile(t.file(), file.Bytes(), 0o600)
}

func send(ctx context.Context, method, url, token string, body []byte) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, url, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header = http.Header{"Authorization": {"Bearer " + token}, "Content-Type": {"application/json"}}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	return io.ReadAll(response.Body)
}

// load returns requests a second, and the 99th percentile in milliseconds if known.
func (t *trial) load(ctx context.Context, seconds int) (rate, p99 float64, err error) {
	if t.server == nil {
		text, err := output(exec.CommandContext(ctx, postgresProgram("pgbench"), "-h", "127.0.0.1", "-p", postgresPort, "-U", "app",
			"-n", "-M", "prepared", "-c", connections, "-T", fmt.Sprint(seconds), "-f", t.workload+".sql", "peers"))
		if err == nil {
			_, result, _ := strings.Cut(text, "tps = ")
			_, err = fmt.Sscan(result, &rate)
		}
		return rate, 0, err
	}
	text, err := output(exec.CommandContext(ctx, "wrk", "-t1", "-c"+connections, fmt.Sprintf("-d%ds", seconds), "--timeout=30s",
		"-s", "load.lua", "http://"+t.server.address(), "--", t.file()))
	if err != nil {
		return 0, 0, err
	}
	var bad int
	_, result, _ := strings.Cut(text, "RESULT ")
	if _, err := fmt.Sscan(result, &rate, &p99, &bad); err != nil || bad > 0 {
		return 0, 0, fmt.Errorf("%s gave %d bad answers to %s under load:\n%s", t.subject(), bad, t.workload, text)
	}
	return rate, p99, nil
}

// measure adds one round, after a second of warming up.
func (t *trial) measure(ctx context.Context, seconds int) error {
	if _, _, err := t.load(ctx, 1); err != nil {
		return err
	}
	rate, p99, err := t.load(ctx, seconds)
	t.rates, t.p99s = append(t.rates, rate), append(t.p99s, p99)
	return err
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
}
