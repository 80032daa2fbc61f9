package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"slices"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/placement/member"
	"github.com/meridian-sql/meridian/planner"
	"github.com/meridian-sql/meridian/server/internal/pgwire"
	"github.com/meridian-sql/meridian/truetime"
)

// A Node is a running server.
type Node struct {
	// The addresses that it listens on.
	SQLAddr, RPCAddr, HTTPAddr string

	log     *slog.Logger
	member  *member.Member
	service service
	// The configurations of TLS are nil without certificates.
	sqlTLS, webTLS, peerTLS *tls.Config
	// guarded says that the network can reach the node, so that nobody gets in without a password.
	guarded bool
	// password is the first one of the role postgres, until it has been set.
	password string
	// logins is the engine, once it can check passwords.
	logins atomic.Pointer[planner.Engine]
	// undo holds what Stop must do, in the reverse order.
	undo []func() error
}

// Start returns once the node serves SQL, for which a majority of the universe must
// be up. Ctx bounds only that wait.
func Start(ctx context.Context, c Config) (*Node, error) {
	n := &Node{log: cmp.Or(c.Log, slog.Default())}
	if err := n.start(ctx, &c); err != nil {
		_ = n.Stop() // its errors would only obscure the cause
		return nil, err
	}
	return n, nil
}

func (n *Node) start(ctx context.Context, c *Config) error {
	if err := c.check(); err != nil {
		return err
	}
	sql, err := n.listen(c, "SQL", c.SQLAddr, &n.SQLAddr)
	if err != nil {
		return err
	}
	peers, err := n.listen(c, "RPC", c.RPCAddr, &n.RPCAddr)
	if err != nil {
		return err
	}
	web, err := n.listen(c, "HTTP", c.HTTPAddr, &n.HTTPAddr)
	if err != nil {
		return err
	}
	advertised, err := c.advertised(peers)
	if err != nil {
		return err
	}
	if err := n.secure(c, advertised); err != nil {
		return err
	}
	n.serveHTTP(c, web)
	if err := n.startMember(ctx, c, peers, advertised); err != nil {
		return err
	}
	return n.serveSQL(ctx, c, sql)
}

func (n *Node) listen(c *Config, purpose, addr string, actual *string) (net.Listener, error) {
	listener, err := c.listen(purpose, addr)
	if err != nil {
		return nil, err
	}
	*actual = listener.Addr().String()
	n.onStop(func() { _ = listener.Close() }) // whatever served it may have closed it already
	return listener, nil
}

func (n *Node) onStop(undo func()) {
	n.undo = append(n.undo, func() error {
		undo()
		return nil
	})
}

func (n *Node) startMember(ctx context.Context, c *Config, peers net.Listener, advertised string) (err error) {
	network := rpc.NewGRPC(peers, n.peerTLS, n.log)
	n.onStop(network.Shutdown)
	config := member.Config{
		FS: cmp.Or(c.files, vfs.Default), Dir: c.Dir, Zone: c.Zone, Region: c.Region, RPCAddr: advertised, SQLAddr: reachable(n.SQLAddr, advertised),
		Join: c.Join, Network: network, Source: truetime.Machine(), Log: n.log, CacheBytes: c.CacheBytes, Layouts: planner.Layouts(),
	}
	if c.Chrony != "" {
		config.Reference = truetime.Chrony(c.Chrony)
		if _, err := config.Reference.Bound(); err != nil {
			n.log.Warn("the time reference is not usable yet", "error", err)
		}
	}
	if n.member, err = member.Start(ctx, config); err != nil {
		return err
	}
	n.undo = append(n.undo, n.member.Stop)
	return nil
}

func (n *Node) serveSQL(ctx context.Context, c *Config, listener net.Listener) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go func() {
		select {
		case <-n.member.Done():
			cancel(n.member.Err())
		case <-ctx.Done():
		}
	}()
	if err := n.member.Admin.Register(ctx); err != nil {
		return err
	}
	engine, err := planner.NewEngine(ctx, planner.Config{
		DB: n.member.DB, Admin: n.member.Admin, Logger: n.log, QueryBytes: c.QueryBytes, ColumnBytes: c.ColumnBytes,
		MaxSessions: c.MaxConnections, RequirePasswords: n.guarded, Encrypted: n.sqlTLS != nil,
	})
	if err != nil {
		return err
	}
	n.undo = append(n.undo, func() error { engine.Close(); return nil })
	if err := n.admit(ctx, c, engine); err != nil {
		return err
	}
	clients := pgwire.NewServer(pgwire.Config{
		Engine: engine, Log: n.log, TLS: n.sqlTLS, RequireTLS: n.sqlTLS != nil && !c.Insecure, MaxSessions: c.MaxConnections, LoginTimeout: c.LoginTimeout,
	})
	go func() {
		if err := clients.Serve(listener); err != nil {
			n.log.Error("the SQL listener failed", "error", err)
		}
	}()
	n.onStop(clients.Close)
	n.onStop(n.beginService())
	return nil
}

// ID returns the node's id in its universe.
func (n *Node) ID() uint32 { return n.member.Node.Node }

// Failed is closed if the node can no longer serve, as when its disk fails. Stop then says why.
func (n *Node) Failed() <-chan struct{} { return n.member.Done() }

// Stop ends every connection, hands over the groups that the node leads, and closes its data folder.
func (n *Node) Stop() (err error) {
	for _, undo := range slices.Backward(n.undo) {
		err = errors.Join(err, undo())
	}
	n.undo = nil
	return err
}
