package server

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"strconv"
	"syscall"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/placement/member"
	"github.com/meridian-sql/meridian/planner"
)

const (
	// FormatVersion is the newest version of a universe, and of its data folders, that this program runs.
	FormatVersion = kv.FormatVersion
	// ProtocolVersion is the version of the protocol between nodes.
	ProtocolVersion = rpc.ProtocolVersion
	// DefaultCacheBytes is the default of Config.CacheBytes.
	DefaultCacheBytes = member.DefaultCacheBytes
	// DefaultQueryBytes is the default of Config.QueryBytes.
	DefaultQueryBytes = planner.DefaultQueryBytes
	// DefaultColumnBytes is the default of Config.ColumnBytes.
	DefaultColumnBytes = planner.DefaultColumnBytes
	// DefaultMaxConnections and DefaultLoginTimeout are those of the fields of Config.
	DefaultMaxConnections = 5000
	DefaultLoginTimeout   = time.Minute
)

// Config describes a node. A port of 0 takes any that is free.
type Config struct {
	Dir          string
	Zone, Region string
	// Join lists the RPC addresses of nodes to ask for admission. With none, an empty Dir founds a universe.
	Join                       []string
	SQLAddr, RPCAddr, HTTPAddr string
	// HTTPHosts are further names by which browsers and scrapers may ask for HTTPAddr.
	HTTPHosts []string
	// Advertise is where other nodes reach RPCAddr, if that is somewhere else.
	Advertise string
	// CertsDir is a node's folder of package certs. With it, every listener speaks TLS.
	CertsDir string
	// PasswordFile has a password for the role postgres, which is set if that has none, or with ResetPassword.
	PasswordFile  string
	ResetPassword bool
	// Insecure allows listeners off loopback without certificates or a password, and SQL without TLS.
	Insecure       bool
	MaxConnections int
	LoginTimeout   time.Duration
	// Chrony, the address of chronyd's command port, selects TrueTime's reference mode.
	Chrony      string
	CacheBytes  int64
	QueryBytes  int64
	ColumnBytes int64
	Log         *slog.Logger

	// files stands in for the machine's file system in tests.
	files vfs.FS
}

func (c *Config) check() error {
	if c.Dir == "" {
		return errors.New("no data folder was given")
	}
	if c.Zone == "" {
		return errors.New("the zone must have a name")
	}
	if c.MaxConnections < 0 || c.MaxConnections > 500_000 || c.LoginTimeout < 0 {
		return errors.New("the limit on connections must be from 1 to 500000, and the time to log in positive")
	}
	c.MaxConnections, c.LoginTimeout = cmp.Or(c.MaxConnections, DefaultMaxConnections), cmp.Or(c.LoginTimeout, DefaultLoginTimeout)
	for _, addr := range c.Join {
		if err := checkAddr(addr); err != nil {
			return fmt.Errorf("join address: %w", err)
		}
	}
	if c.Advertise != "" {
		if err := checkAddr(c.Advertise); err != nil {
			return fmt.Errorf("advertised address: %w", err)
		}
	}
	return nil
}

func checkAddr(addr string) error {
	_, port, err := net.SplitHostPort(addr)
	if _, badPort := strconv.ParseUint(port, 10, 16); err != nil || badPort != nil {
		return fmt.Errorf("%q is not of the form HOST:PORT", addr)
	}
	return nil
}

// listen opens one of the node's ports.
func (c *Config) listen(purpose, addr string) (net.Listener, error) {
	if err := checkAddr(addr); err != nil {
		return nil, fmt.Errorf("%s address: %w", purpose, err)
	}
	resolved, err := net.ResolveTCPAddr("tcp", addr)
	if err != nil {
		return nil, fmt.Errorf("%s address: %w", purpose, err)
	}
	if !resolved.IP.IsLoopback() && !c.Insecure && c.CertsDir == "" {
		return nil, fmt.Errorf("%s address %s is not on loopback, which takes TLS (--certs) and a password (--password-file): to do without, give --insecure", purpose, addr)
	}
	listener, err := net.ListenTCP("tcp", resolved)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("%s address %s is in use by another program", purpose, addr)
	} else if cause, ok := errors.AsType[*os.SyscallError](err); ok {
		return nil, fmt.Errorf("%s address %s: %w", purpose, addr, cause.Err)
	}
	return listener, err
}

// advertised returns the address that other nodes are told.
func (c *Config) advertised(listener net.Listener) (string, error) {
	if c.Advertise != "" {
		return c.Advertise, nil
	}
	addr := listener.Addr().String()
	// A name is passed on as it was given, since the node's certificate is for that.
	if host, _, _ := net.SplitHostPort(c.RPCAddr); c.CertsDir != "" && host != "" && net.ParseIP(host) == nil {
		_, port, _ := net.SplitHostPort(addr)
		return net.JoinHostPort(host, port), nil
	}
	if parsed, err := netip.ParseAddrPort(addr); err == nil && parsed.Addr().IsUnspecified() {
		return "", fmt.Errorf("RPC address %s does not tell other nodes where to find this one: give --advertise", c.RPCAddr)
	}
	return addr, nil
}

// reachable returns a listener's address for others to use. One on every interface takes the host that the node advertises.
func reachable(addr, advertised string) string {
	if !netip.MustParseAddrPort(addr).Addr().IsUnspecified() {
		return addr
	}
	host, _, _ := net.SplitHostPort(advertised)
	_, port, _ := net.SplitHostPort(addr)
	return net.JoinHostPort(host, port)
}
