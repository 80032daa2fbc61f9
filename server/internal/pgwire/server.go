package pgwire

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"runtime/debug"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/meridian-sql/meridian/planner"
)

// Config is what a Server runs on.
type Config struct {
	Engine *planner.Engine
	Log    *slog.Logger
	// TLS, if not nil, is offered to clients. RequireTLS refuses those that do not take it.
	TLS        *tls.Config
	RequireTLS bool
	// MaxSessions is the engine's limit. As many connections again may be logging in.
	MaxSessions int
	// LoginTimeout bounds the time from a connection's arrival to its session.
	LoginTimeout time.Duration
}

// Server accepts clients for an engine.
type Server struct {
	Config
	// ctx ends at Close, and every listener and connection with it.
	ctx  context.Context
	stop context.CancelFunc
	// receiving bounds the memory of large messages.
	receiving *semaphore.Weighted
	// refusals keeps a flood of bad logins from flooding the log.
	refusals rate.Sometimes

	// mu guards open, and orders the start of a connection with Close.
	mu    sync.Mutex
	open  map[*conn]struct{}
	conns sync.WaitGroup
}

// NewServer returns a server that is not yet listening.
func NewServer(config Config) *Server {
	s := &Server{Config: config, receiving: semaphore.NewWeighted(maxReceiving), refusals: rate.Sometimes{Interval: time.Second}, open: map[*conn]struct{}{}}
	s.ctx, s.stop = context.WithCancel(context.Background())
	s.conns.Go(s.sweep)
	return s
}

// Serve accepts connections until Close, when it returns nil.
func (s *Server) Serve(listener net.Listener) error {
	defer context.AfterFunc(s.ctx, func() { _ = listener.Close() })()
	for {
		socket, err := listener.Accept()
		switch {
		case err == nil:
			s.start(socket)
		case s.ctx.Err() != nil:
			return nil
		case errors.Is(err, net.ErrClosed):
			return err
		default:
			// Most likely out of file descriptors, which mends as clients leave.
			s.Log.Warn("cannot accept a SQL connection", "error", err)
			time.Sleep(100 * time.Millisecond)
		}
	}
}

func (s *Server) start(socket net.Conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ctx.Err() != nil {
		_ = socket.Close()
		return
	}
	ctx, abandon := context.WithCancel(s.ctx)
	c := newConn(s, socket, abandon)
	// A few more leave room for cancel requests, and for a refusal in words that every driver shows.
	const spare = 64
	if len(s.open) >= 2*s.MaxSessions+spare {
		c.end(planner.TooManyClients()) // a new socket's buffer takes it without a wait
		return
	}
	s.open[c] = struct{}{}
	s.conns.Go(func() {
		var err error
		defer func() {
			if p := recover(); p != nil {
				s.Log.Error("connection ended by a panic", "panic", p, "stack", string(debug.Stack()))
			}
			c.end(err)
			s.mu.Lock()
			defer s.mu.Unlock()
			delete(s.open, c)
		}()
		defer context.AfterFunc(ctx, c.Interrupt)()
		err = c.serve(ctx)
	})
}

// Close ends every connection, rolling back its transaction, and waits for them.
func (s *Server) Close() {
	s.mu.Lock()
	s.stop()
	s.mu.Unlock()
	s.conns.Wait()
}
