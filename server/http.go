package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/pprof"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/meridian-sql/meridian/server/internal/console"
)

func (n *Node) serveHTTP(c *Config, listener net.Listener) {
	private := http.NewServeMux()
	console.Register(private, n.inspect)
	private.Handle("GET /metrics", n.metrics())
	private.HandleFunc("GET /debug/pprof/", pprof.Index)
	private.HandleFunc("GET /debug/pprof/profile", pprof.Profile)
	private.HandleFunc("GET /debug/pprof/trace", pprof.Trace)

	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { _, _ = fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, r *http.Request) {
		if err := n.welcomes(r.Context()); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		_, _ = fmt.Fprintln(w, "ok")
	})
	mux.Handle("/", n.guard(c, private))

	server := &http.Server{
		Handler: mux, ReadTimeout: 10 * time.Second, WriteTimeout: time.Minute, IdleTimeout: time.Minute, MaxHeaderBytes: 64 << 10,
		// Anyone can cause these, with a failed handshake.
		ErrorLog: slog.NewLogLogger(n.log.Handler(), slog.LevelDebug),
	}
	if n.webTLS != nil {
		listener = tls.NewListener(listener, n.webTLS)
	}
	go func() { _ = server.Serve(listener) }() // returns once the server is closed
	n.onStop(func() { _ = server.Close() })
}

// guard passes on the requests that name this node and, where SQL needs one, come with a login.
func (n *Node) guard(c *Config, next http.Handler) http.Handler {
	names := slices.Concat(c.HTTPHosts, []string{"localhost", c.HTTPAddr, c.RPCAddr, c.Advertise})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		user, password, given := r.BasicAuth()
		switch {
		case !n.isCalled(hostOf(r.Host), names):
			http.Error(w, "this node does not go by that name: add it with --http-host", http.StatusMisdirectedRequest)
		case n.logins.Load() == nil:
			http.Error(w, errNotServing.Error(), http.StatusServiceUnavailable)
		case n.loginRequired() && (!given || n.checkLogin(user, password) != nil):
			w.Header().Set("WWW-Authenticate", `Basic realm="Meridian", charset="UTF-8"`)
			http.Error(w, "log in as a superuser or a member of pg_monitor", http.StatusUnauthorized)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// isCalled refuses a name that somebody else may have pointed at this node, to have a browser
// read it for them. An address cannot be used in that way.
func (n *Node) isCalled(host string, names []string) bool {
	_, err := netip.ParseAddr(host)
	if err == nil || host != "" && slices.ContainsFunc(names, func(name string) bool { return hostOf(name) == host }) {
		return true
	}
	return n.webTLS != nil && slices.ContainsFunc(n.webTLS.Certificates, func(c tls.Certificate) bool { return c.Leaf.VerifyHostname(host) == nil })
}

// hostOf returns the host of an address that may have a port.
func hostOf(addr string) string {
	if host, _, err := net.SplitHostPort(addr); err == nil {
		addr = host
	}
	return strings.ToLower(strings.TrimSuffix(strings.Trim(addr, "[]"), "."))
}

var errNotServing = errors.New("the node is starting or stopping")

func (n *Node) inspect(ctx context.Context, sql string) (columns []string, rows [][]string, err error) {
	err = n.whileServing(ctx, func(ctx context.Context) error {
		columns, rows, err = n.logins.Load().Inspect(ctx, sql)
		return err
	})
	return columns, rows, err
}
