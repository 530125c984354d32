package main

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"time"
)

const secret = "a secret that is only for the benchmark"

// server is a process that is measured.
type server struct {
	name    string
	port    int
	command []string
	env     []string
	process *exec.Cmd
}

func fieldward(name string, port int, db string, env ...string) *server {
	return &server{name: name, port: port, env: append(env, "FIELDWARD_SECRET="+secret),
		command: []string{"./fieldward", "serve", "--mode=implicit", "--db=" + db, fmt.Sprint("--addr=127.0.0.1:", port)}}
}

func nodePeer(name string, port int, command ...string) *server {
	return &server{name: name, port: port, command: command, env: []string{"NODE_ENV=production", "GRAPHILE_ENV=production"}}
}

func (s *server) address() string { return fmt.Sprint("127.0.0.1:", s.port) }

func (s *server) listening() bool {
	conn, err := net.Dial("tcp", s.address())
	if err == nil {
		conn.Close()
	}
	return err == nil
}

// start runs the server with its output in a file, where a real one's log would go.
func (s *server) start(ctx context.Context) error {
	if s.listening() {
		return fmt.Errorf("%s needs %s, which is in use", s.name, s.address())
	}
	log, err := os.Create(s.name + ".log")
	if err != nil {
		return err
	}
	defer log.Close()
	s.process = exec.CommandContext(ctx, s.command[0], s.command[1:]...)
	s.process.Env, s.process.Stdout, s.process.Stderr = append(os.Environ(), s.env...), log, log
	if err := s.process.Start(); err != nil {
		s.process = nil
		return err
	}
	for deadline := time.Now().Add(time.Minute); !s.listening(); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) || ctx.Err() != nil {
			return fmt.Errorf("%s did not start; see %s", s.name, log.Name())
		}
	}
	// The Node peers read the database's schema after they begin to listen.
	time.Sleep(time.Second)
	return nil
}

func (s *server) stop() {
	if s.process != nil {
		_ = s.process.Process.Kill() // it may have ended already
		_ = s.process.Wait()
	}
}

var peakResident = regexp.MustCompile(`VmHWM:\s+(\d+) kB`)

// peakMB returns the most memory that the process has had resident.
func (s *server) peakMB() (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.process.Process.Pid))
	match := peakResident.FindSubmatch(status)
	if match == nil {
		return 0, fmt.Errorf("reading the memory of %s: %w", s.name, err)
	}
	kilobytes, err := strconv.ParseFloat(string(match[1]), 64)
	return kilobytes * 1024 / 1e6, err
}
