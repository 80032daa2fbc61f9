package pgwire

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"runtime/debug"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/planner"
)

// Server accepts clients for an engine.
type Server struct {
	engine *planner.Engine
	log    *slog.Logger
	// ctx ends at Close, and every listener and connection with it.
	ctx  context.Context
	stop context.CancelFunc

	// mu orders the start of a connection with Close.
	mu    sync.Mutex
	conns sync.WaitGroup
}

// NewServer returns a server that is not yet listening.
func NewServer(engine *planner.Engine, log *slog.Logger) *Server {
	ctx, stop := context.WithCancel(context.Background())
	return &Server{engine: engine, log: log, ctx: ctx, stop: stop}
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
			s.log.Warn("cannot accept a SQL connection", "error", err)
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
	s.conns.Go(func() {
		defer func() {
			if p := recover(); p != nil {
				s.log.Error("connection ended by a panic", "panic", p, "stack", string(debug.Stack()))
			}
			_ = socket.Close()
		}()
		c := newConn(socket)
		defer context.AfterFunc(s.ctx, c.Interrupt)()
		c.serve(s.ctx, s.engine)
	})
}

// Close ends every connection, rolling back its transaction, and waits for them.
func (s *Server) Close() {
	s.mu.Lock()
	s.stop()
	s.mu.Unlock()
	s.conns.Wait()
}
