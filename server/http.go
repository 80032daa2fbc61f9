package server

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/http/pprof"
	"time"

	"github.com/meridian-sql/meridian/txn"
)

// readyWithin is how long a ready node may take to begin a transaction.
const readyWithin = time.Second

func (n *Node) serveHTTP(listener net.Listener) {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { _, _ = fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", n.ready)
	mux.HandleFunc("GET /debug/pprof/", pprof.Index)
	mux.HandleFunc("GET /debug/pprof/profile", pprof.Profile)
	mux.HandleFunc("GET /debug/pprof/trace", pprof.Trace)
	server := &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: time.Minute}
	go func() { _ = server.Serve(listener) }() // returns once the server is closed
	n.onStop(func() { _ = server.Close() })
}

// ready says whether the node could run a statement, which takes a bounded clock and a schema promise.
func (n *Node) ready(w http.ResponseWriter, r *http.Request) {
	if !n.serving.Load() {
		http.Error(w, "starting or stopping", http.StatusServiceUnavailable)
		return
	}
	ctx, cancel := context.WithTimeout(r.Context(), readyWithin)
	defer cancel()
	if err := n.member.DB.View(ctx, func(*txn.Txn) error { return nil }); err != nil {
		http.Error(w, "cut off from a majority of the universe", http.StatusServiceUnavailable)
		return
	}
	_, _ = fmt.Fprintln(w, "ok")
}
