package server

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/planner"
	"github.com/meridian-sql/meridian/server/certs"
)

// renewWithin is how near its end a certificate must be for the node to warn of it.
const renewWithin = 30 * 24 * time.Hour

var errNoPassword = errors.New("the node listens off loopback, and the role postgres has no password: give --password-file, or --insecure to do without")

// secure reads the node's certificates and first password, and refuses a node that would be open to the network.
func (n *Node) secure(c *Config, advertised string) (err error) {
	for _, addr := range []string{n.SQLAddr, n.RPCAddr, n.HTTPAddr} {
		n.guarded = n.guarded || !c.Insecure && !netip.MustParseAddrPort(addr).Addr().IsLoopback()
	}
	if n.password, err = c.readPassword(); err != nil {
		return err
	}
	if held, _ := os.ReadDir(c.Dir); n.guarded && n.password == "" && len(held) == 0 && len(c.Join) == 0 {
		return errNoPassword // before a universe is founded
	}
	if c.CertsDir == "" {
		return nil
	}
	host, _, _ := net.SplitHostPort(advertised)
	own, err := certs.Load(c.CertsDir, host)
	if err != nil {
		return err
	}
	n.sqlTLS, n.webTLS, n.peerTLS = own.ForClients(), own.ForClients(), own.ForPeers()
	n.warnBefore(own.Expiry())
	return nil
}

// warnBefore warns daily once the certificate's end is near.
func (n *Node) warnBefore(expiry time.Time) {
	ctx, stop := context.WithCancel(context.Background())
	n.onStop(stop)
	go func() {
		for wait := time.Until(expiry) - renewWithin; kv.Sleep(ctx, wait) == nil; wait = 24 * time.Hour {
			n.log.Warn("the node's certificate must be renewed, and the node restarted", "expires", expiry)
		}
	}()
}

func (c *Config) readPassword() (string, error) {
	if c.PasswordFile == "" {
		if c.ResetPassword {
			return "", errors.New("--reset-password needs --password-file")
		}
		return "", nil
	}
	text, err := os.ReadFile(c.PasswordFile)
	if err != nil {
		return "", fmt.Errorf("password file: %w", err)
	}
	password := strings.TrimRight(strings.TrimPrefix(string(text), "\ufeff"), "\r\n")
	if password == "" || strings.ContainsAny(password, "\r\n\x00") || !utf8.ValidString(password) {
		return "", fmt.Errorf("password file %s must hold one line of UTF-8", c.PasswordFile)
	}
	return password, nil
}

// admit gives postgres its first password, and opens the node's logins to the engine's roles.
func (n *Node) admit(ctx context.Context, c *Config, engine *planner.Engine) error {
	if n.password != "" {
		if err := engine.SetFirstPassword(ctx, n.password, c.ResetPassword); err != nil {
			return err
		}
	}
	if n.password = ""; n.guarded && !engine.HasPassword() {
		return errNoPassword
	}
	n.logins.Store(engine)
	return nil
}

// loginRequired reports whether HTTP needs a login, as it does wherever SQL does. So it does until the node knows.
func (n *Node) loginRequired() bool {
	engine := n.logins.Load()
	return engine == nil || n.guarded || engine.HasPassword()
}

// checkLogin fails unless a role may log in with this password, and may watch the universe.
func (n *Node) checkLogin(user, password string) error {
	engine := n.logins.Load()
	if engine == nil {
		return errors.New("the node is starting")
	}
	return engine.CheckMonitor(user, password)
}
