package sqlsim

import (
	"context"
	"log/slog"
	"net"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/meridian-sql/meridian/placement/sim"
	"github.com/meridian-sql/meridian/planner"
	"github.com/meridian-sql/meridian/server/internal/pgwire"
)

const maxSessions = 100

// A pipeListener hands a server one end of each pipe.
type pipeListener struct {
	arrivals chan net.Conn
	process  *sim.Process
}

func (l *pipeListener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.arrivals:
		return conn, nil
	case <-l.process.Ctx.Done():
		return nil, net.ErrClosed
	}
}

// Close has nothing to do, since the listener ends with its process.
func (l *pipeListener) Close() error { return nil }

func (l *pipeListener) Addr() net.Addr { return &net.UnixAddr{Net: "pipe"} }

// serve runs SQL on a process for as long as that lives.
func (r *run) serve(p *sim.Process) {
	log := slog.New(slog.NewTextHandler(&r.history, nil)).With("node", p.Node.Node)
	engine, err := startEngine(p, log)
	if err != nil {
		dismissed := strings.Contains(err.Error(), "has been decommissioned")
		if !dismissed && p.Ctx.Err() == nil {
			r.fail("start: node %d cannot serve SQL: %v", p.Node.Node, err)
		}
		return
	}
	defer engine.Close()
	server := pgwire.NewServer(pgwire.Config{
		Engine: engine, Log: log, MaxSessions: maxSessions, LoginTimeout: time.Hour,
	})
	defer server.Close()

	listener := &pipeListener{arrivals: make(chan net.Conn), process: p}
	r.mu.Lock()
	r.mu.listeners[p] = listener
	r.mu.Unlock()
	_ = server.Serve(listener) // it fails only as the process ends
}

func startEngine(p *sim.Process, log *slog.Logger) (*planner.Engine, error) {
	err := p.Admin.Register(p.Ctx)
	if err != nil {
		return nil, err
	}
	return planner.NewEngine(p.Ctx, planner.Config{DB: p.DB, Admin: p.Admin, Logger: log, MaxSessions: maxSessions})
}

// dial opens a pipe to a process, which breaks when the process ends.
func (r *run) dial(p *sim.Process) (net.Conn, error) {
	r.mu.Lock()
	listener := r.mu.listeners[p]
	r.mu.Unlock()
	if listener == nil {
		return nil, sim.ErrDown
	}
	client, server := net.Pipe()
	select {
	case listener.arrivals <- server:
		context.AfterFunc(p.Ctx, func() { _ = client.Close() })
		return client, nil
	case <-p.Ctx.Done():
		return nil, sim.ErrDown
	}
}

// logIn connects to the session's process.
func (s *session) logIn() (*pgconn.PgConn, error) {
	config := s.run.client.Copy()
	config.RuntimeParams = s.settings
	config.OnNotification = s.notified
	config.LookupFunc = func(_ context.Context, host string) ([]string, error) { return []string{host}, nil }
	// The driver dials again to cancel the statement of a broken connection, which has no use here.
	dialed := false
	config.DialFunc = func(context.Context, string, string) (net.Conn, error) {
		if dialed {
			return nil, net.ErrClosed
		}
		dialed = true
		return s.run.dial(s.process)
	}
	return pgconn.ConnectConfig(context.Background(), config)
}
