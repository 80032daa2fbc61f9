package server_test

import (
	"bytes"
	"context"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/meridian-sql/meridian/server"
	"github.com/meridian-sql/meridian/server/certs"
)

// nodeLog keeps what a node says.
type nodeLog struct {
	sync.Mutex
	text bytes.Buffer
}

func (l *nodeLog) Write(p []byte) (int, error) {
	l.Lock()
	defer l.Unlock()
	return l.text.Write(p)
}

func (l *nodeLog) has(text string) bool {
	l.Lock()
	defer l.Unlock()
	return strings.Contains(l.text.String(), text)
}

// loopbackConfig describes a node on free ports.
func loopbackConfig(t *testing.T) (server.Config, *nodeLog) {
	const anyPort = "127.0.0.1:0"
	log := &nodeLog{}
	return server.Config{
		Dir: t.TempDir(), Zone: "a", SQLAddr: anyPort, RPCAddr: anyPort, HTTPAddr: anyPort, CacheBytes: 1 << 20,
		Log: slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelDebug})),
	}, log
}

func launch(t *testing.T, config server.Config) *server.Node {
	t.Helper()
	node, err := server.Start(t.Context(), config)
	must(t, err)
	t.Cleanup(func() { must(t, node.Stop()) })
	return node
}

// loginTo describes a connection by libpq's keywords, which may override those for a plain one as postgres.
func loginTo(t *testing.T, node *server.Node, keywords string) *pgconn.Config {
	_, port, _ := net.SplitHostPort(node.SQLAddr)
	config, err := pgconn.ParseConfig("host=127.0.0.1 user=postgres dbname=postgres sslmode=disable port=" + port + " " + keywords)
	must(t, err)
	return config
}

// expectLogins tries each of some keywords, and wants a SQLSTATE, or "" for success.
func expectLogins(t *testing.T, node *server.Node, want map[string]string) {
	t.Helper()
	for keywords, code := range want {
		conn, err := pgconn.ConnectConfig(t.Context(), loginTo(t, node, keywords))
		if err == nil {
			must(t, conn.Close(t.Context()))
		}
		if got := sqlState(t, err); got != code {
			t.Errorf("%s: got %v, want SQLSTATE %q", keywords, err, code)
		}
	}
}

func await(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func passwordFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "password")
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestPasswords(t *testing.T) {
	t.Parallel()
	config, log := loopbackConfig(t)
	node := launch(t, config)
	admin := connect(t, loginTo(t, node, ""))
	run(t, admin, `CREATE USER ann PASSWORD 'hunter2'; CREATE USER bare; CREATE ROLE team PASSWORD 'x'; CREATE USER "jürgen" PASSWORD 'pässwort';
		CREATE USER lapsed PASSWORD 'x' VALID UNTIL 'yesterday'; CREATE USER lasting PASSWORD 'x' VALID UNTIL 'infinity'`)
	expectLogins(t, node, map[string]string{
		"": "", "user=bare": "", "user=nobody": "28000", "user=team password=x": "28000", "user=jürgen password=pässwort": "",
		"user=ann password=hunter2": "", "user=ann password=hunter3": "28P01", "user=ann": "28P01",
		"user=lapsed password=x": "28P01", "user=lasting password=x": "", "user=ann password=hunter2 dbname=none": "3D000",
	})

	// From here on nothing is told to a client that has no password, not even which names exist.
	run(t, admin, "ALTER ROLE postgres PASSWORD 'first'")
	run(t, admin, "CREATE USER copied PASSWORD '"+rowsOf(t, admin, "SELECT rolpassword FROM pg_authid WHERE rolname = 'ann'")[0]+"'")
	run(t, admin, "CREATE DATABASE closed")
	run(t, admin, "REVOKE CONNECT ON DATABASE closed FROM PUBLIC; GRANT CONNECT ON DATABASE closed TO copied; ALTER ROLE lasting PASSWORD NULL")
	expectLogins(t, node, map[string]string{
		"": "28P01", "password=first": "", "user=bare": "28P01", "user=nobody password=x": "28P01", "user=ann dbname=none": "28P01",
		"user=lasting password=x": "28P01", "user=copied password=hunter2 dbname=closed": "", "user=ann password=hunter2 dbname=closed": "42501",
		"user=ann password=hunter2 role=postgres": "42501", "user=ann password=hunter2 session_replication_role=replica": "42501",
	})
	ann := connect(t, loginTo(t, node, "user=ann password=hunter2 session_authorization=postgres"))
	expectRows(t, ann, "SELECT current_user", "ann")
	expectError(t, ann, "SET SESSION AUTHORIZATION postgres", "42501")
	if ann.ParameterStatus("is_superuser") != "off" || !log.has("login was refused") || log.has("hunter") {
		t.Errorf("is_superuser is %s, and the log has: %s", ann.ParameterStatus("is_superuser"), &log.text)
	}

	run(t, admin, "GRANT team TO ann; ALTER ROLE ann SET role = team; ALTER ROLE ann SET session_replication_role = replica; ALTER ROLE ann IN DATABASE postgres SET work_mem = '3MB'")
	const settings = "SELECT current_user, current_setting('session_replication_role'), current_setting('work_mem')"
	expectRows(t, connect(t, loginTo(t, node, "user=ann password=hunter2")), settings, "team replica 3MB")
	run(t, admin, "REVOKE team FROM ann")
	expectRows(t, connect(t, loginTo(t, node, "user=ann password=hunter2")), settings, "ann replica 3MB")
	expectError(t, admin, "ALTER ROLE postgres NOSUPERUSER", "42501")
}

func TestFirstPassword(t *testing.T) {
	t.Parallel()
	config, _ := loopbackConfig(t)
	restart := func(password string, reset bool) *server.Node {
		config.PasswordFile, config.ResetPassword = passwordFile(t, password), reset
		return launch(t, config)
	}
	node := restart("\ufefffirst\r\n", false)
	run(t, connect(t, loginTo(t, node, "password=first")), "ALTER ROLE postgres PASSWORD 'second'")
	must(t, node.Stop())
	node = restart("first\n", false)
	expectLogins(t, node, map[string]string{"": "28P01", "password=first": "28P01", "password=second": ""})
	must(t, node.Stop())
	expectLogins(t, restart("third", true), map[string]string{"password=second": "28P01", "password=third": ""})
}

// issue makes a node's certificates, and the authority if it is new.
func issue(t *testing.T, authority, host string, lifetime time.Duration) string {
	dir := t.TempDir()
	_, err := certs.Issue(certs.Request{AuthorityDir: authority, NodeDir: dir, Hosts: []string{host}, Lifetime: lifetime})
	must(t, err)
	return dir
}

func TestTLS(t *testing.T) {
	t.Parallel()
	ours, theirs := t.TempDir(), t.TempDir()
	config, firstLog := loopbackConfig(t)
	config.CertsDir, config.PasswordFile = issue(t, ours, "127.0.0.1", time.Hour), passwordFile(t, "secret")
	first := launch(t, config)
	await(t, "the node warns that its certificate ends", func() bool { return firstLog.has("must be renewed") })
	verified := "password=secret sslmode=verify-full sslrootcert=" + filepath.Join(ours, certs.AuthorityFile)
	expectLogins(t, first, map[string]string{
		verified + " channel_binding=require": "", verified + " channel_binding=disable": "", verified + " password=wrong": "28P01", "password=secret": "28000",
	})

	joining := func(certsDir string) (server.Config, *nodeLog) {
		config, log := loopbackConfig(t)
		config.Zone, config.Join, config.CertsDir = "b", []string{first.RPCAddr}, certsDir
		return config, log
	}
	// This one trusts our authority, so that it is the first node which must refuse.
	trusting := issue(t, theirs, "127.0.0.1", certs.DefaultLifetime)
	var both []byte
	for _, dir := range []string{ours, theirs} {
		authority, err := os.ReadFile(filepath.Join(dir, certs.AuthorityFile))
		must(t, err)
		both = append(both, authority...)
	}
	must(t, os.WriteFile(filepath.Join(trusting, certs.AuthorityFile), both, 0o600))
	for _, stranger := range []string{"", issue(t, theirs, "127.0.0.1", certs.DefaultLifetime), trusting} {
		config, log := joining(stranger)
		ctx, giveUp := context.WithCancel(t.Context())
		outcome := make(chan error, 1)
		go func() { _, err := server.Start(ctx, config); outcome <- err }()
		await(t, "a stranger says why it cannot join", func() bool { return log.has("cannot connect to a node") })
		if giveUp(); <-outcome == nil {
			t.Fatal("a stranger joined")
		}
	}
	config, _ = joining(issue(t, ours, "127.0.0.1", certs.DefaultLifetime))
	conn := connect(t, loginTo(t, launch(t, config), verified))
	expectRows(t, conn, "SELECT count(*), current_setting('ssl') FROM meridian.nodes", "2 on")

	// A cancel request may come without TLS, as libpq's does.
	go func() {
		for ; t.Context().Err() == nil; time.Sleep(20 * time.Millisecond) {
			if socket, err := net.Dial("tcp", conn.Conn().RemoteAddr().String()); err == nil {
				request, _ := (&pgproto3.CancelRequest{ProcessID: conn.PID(), SecretKey: conn.SecretKey()}).Encode(nil)
				_, _ = socket.Write(request)
				_ = socket.Close()
			}
		}
	}()
	expectError(t, conn, "SELECT pg_sleep(30)", "57014")
}

// TestUnsafeStartsAreRefused never serves off loopback: each start fails first.
func TestUnsafeStartsAreRefused(t *testing.T) {
	t.Parallel()
	authority := t.TempDir()
	good := issue(t, authority, "127.0.0.1", time.Hour)
	exposed := issue(t, authority, "127.0.0.1", time.Hour)
	must(t, os.Chmod(filepath.Join(exposed, "node.key"), 0o644))
	founded, _ := loopbackConfig(t)
	must(t, launch(t, founded).Stop())

	const anywhere = "0.0.0.0:0"
	for _, c := range []struct {
		want   string
		change func(*server.Config)
	}{
		{"SQL address 0.0.0.0:0 is not on loopback", func(c *server.Config) { c.SQLAddr, c.PasswordFile = anywhere, passwordFile(t, "x") }},
		{"RPC address 0.0.0.0:0 is not on loopback", func(c *server.Config) { c.RPCAddr = anywhere }},
		{"HTTP address :0 is not on loopback", func(c *server.Config) { c.HTTPAddr = ":0" }},
		{"postgres has no password", func(c *server.Config) { c.SQLAddr, c.CertsDir = anywhere, good }},
		{"postgres has no password", func(c *server.Config) { c.SQLAddr, c.CertsDir, c.Dir = anywhere, good, founded.Dir }},
		{"must hold one line", func(c *server.Config) { c.PasswordFile = passwordFile(t, "\n") }},
		{"must hold one line", func(c *server.Config) { c.PasswordFile = passwordFile(t, "one\ntwo") }},
		{"needs --password-file", func(c *server.Config) { c.ResetPassword = true }},
		{"no such file", func(c *server.Config) { c.CertsDir = t.TempDir() }},
		{"open to every user", func(c *server.Config) { c.CertsDir = exposed }},
		{"has expired", func(c *server.Config) { c.CertsDir = issue(t, authority, "127.0.0.1", -time.Hour) }},
		{"not 127.0.0.1", func(c *server.Config) { c.CertsDir = issue(t, authority, "127.0.0.2", time.Hour) }},
	} {
		config, _ := loopbackConfig(t)
		untouched := config.Dir
		c.change(&config)
		node, err := server.Start(t.Context(), config)
		if err == nil {
			must(t, node.Stop())
		}
		if left, _ := os.ReadDir(untouched); err == nil || !strings.Contains(err.Error(), c.want) || len(left) > 0 {
			t.Errorf("got %v and the files %v, want %q and none", err, left, c.want)
		}
	}
}
