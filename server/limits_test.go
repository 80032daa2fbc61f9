package server_test

import (
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/meridian-sql/meridian/server"
)

func series(n int, format string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = fmt.Sprintf(format, i)
	}
	return strings.Join(items, ",")
}

func nested(open, core, close string, depth int) string {
	return strings.Repeat(open, depth) + core + strings.Repeat(close, depth)
}

func TestStatementLimits(t *testing.T) {
	t.Parallel()
	config, log := loopbackConfig(t)
	conn := connect(t, loginTo(t, launch(t, config), ""))
	run(t, conn, `CREATE TABLE t (k text PRIMARY KEY, v text); CREATE VIEW v0 AS SELECT 1 AS a;
		CREATE FUNCTION down(n int) RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN CASE n WHEN 0 THEN 0 ELSE down(n - 1) END; END'`)
	run(t, conn, "CREATE VIEW v1 AS "+strings.ReplaceAll(series(100, "SELECT a + %d AS a FROM v0"), ",", " UNION ALL "))
	const tooLarge, tooDeep = "54000", "54001"
	const million = "repeat('x', 1000000)"
	for _, c := range []struct{ what, within, beyond, code string }{
		{"tokens", "INSERT INTO t VALUES " + series(10000, "('%d', 'row')"), "SELECT 1 IN (" + strings.Repeat("1,", 2_000_000) + "1)", tooLarge},
		{"parentheses", "SELECT " + nested("(", "1", ")", 500), "SELECT " + nested("(", "1", ")", 100000), tooDeep},
		{"operators", "SELECT " + nested("1+", "1", "", 2000), "SELECT " + nested("1+", "1", "", 100000), tooDeep},
		{"json", "SELECT '" + nested("[", "", "]", 4000) + "'::json", "SELECT '" + nested("[", "", "]", 100000) + "'::json", tooDeep},
		{"jsonb", "SELECT '" + nested("[", "", "]", 4000) + "'::jsonb", "SELECT '" + nested("[", "", "]", 100000) + "'::jsonb", tooDeep},
		{"blocks", "DO '" + nested("BEGIN ", "", "END; ", 200) + "'", "DO '" + nested("BEGIN ", "", "END; ", 10000) + "'", tooDeep},
		{"calls", "SELECT down(900)", "SELECT down(-1)", tooDeep},
		{"relations", "SELECT count(*) FROM v1", "SELECT FROM " + series(100, "v1 AS a%d"), tooDeep},
		{"key", "INSERT INTO t VALUES (repeat('k', 8000))", "INSERT INTO t VALUES (repeat('k', 8200))", tooLarge},
		{"row", "INSERT INTO t VALUES ('large', repeat(" + million + ", 4))", "INSERT INTO t VALUES ('larger', repeat(" + million + ", 135))", tooLarge},
		{"text", "SELECT length(repeat(" + million + ", 20))", "SELECT repeat(" + million + ", 600)", tooLarge},
		{"array", "SELECT cardinality(array_fill(" + million + ", '{500}'))", "SELECT array_fill(" + million + ", '{100000}')", tooLarge},
		{"arrays", "SELECT ARRAY[a, a] IS NULL FROM array_fill(" + million + ", '{200}') a", "SELECT ARRAY[a, a] FROM array_fill(" + million + ", '{400}') a", tooLarge},
		{"arguments", "SELECT concat_ws('x', VARIADIC array_fill(1, '{1000}'))", "SELECT concat_ws(" + million + ", VARIADIC array_fill(1, '{1000}'))", tooLarge},
		{"rows", "DO 'DECLARE r record; BEGIN r := ROW(); FOR i IN 1..100 LOOP r := ROW(r); END LOOP; END'", "DO 'DECLARE r record; BEGIN r := ROW(); LOOP r := ROW(r); END LOOP; END'", tooDeep},
		{"quotes", "SELECT " + nested("ROW(", "' '", ")", 10) + "::text", "SELECT " + nested("ROW(", "' '", ")", 40) + "::text", tooLarge},
	} {
		if err := conn.Exec(t.Context(), c.beyond).Close(); sqlState(t, err) != c.code {
			t.Errorf("too much of %s: got %v, want SQLSTATE %s", c.what, err, c.code)
		}
		if err := conn.Exec(t.Context(), c.within).Close(); err != nil {
			t.Errorf("%s: %v", c.what, err)
		}
	}
	expectRows(t, conn, "SELECT count(*) FROM t WHERE k IN ("+series(50000, "'%d'")+")", "10000")
	if log.has("level=ERROR") {
		t.Errorf("the node logged %s", &log.text)
	}
}

func TestConnectionLimits(t *testing.T) {
	t.Parallel()
	config, _ := loopbackConfig(t)
	config.MaxConnections = 4
	node := launch(t, config)
	admin := connect(t, loginTo(t, node, ""))
	run(t, admin, "CREATE USER one CONNECTION LIMIT 1; CREATE USER many")
	run(t, admin, "CREATE DATABASE small CONNECTION LIMIT 1")
	connect(t, loginTo(t, node, "user=one"))
	connect(t, loginTo(t, node, "user=many dbname=small"))
	const tooMany = "53300"
	expectLogins(t, node, map[string]string{"user=one": tooMany, "user=many dbname=small": tooMany})
	last := connect(t, loginTo(t, node, "user=many"))
	expectLogins(t, node, map[string]string{"user=many": tooMany})
	for range 3 {
		connect(t, loginTo(t, node, ""))
	}
	expectLogins(t, node, map[string]string{"": tooMany})
	must(t, last.Close(t.Context()))
	await(t, "the session has gone", func() bool { return rowsOf(t, admin, "SELECT count(*) FROM pg_stat_activity")[0] == "6" })
	expectLogins(t, node, map[string]string{"": ""})

	// Connections that say nothing are bounded too.
	var silent net.Conn
	for range 2*config.MaxConnections + 64 {
		silent = dial(t, node)
	}
	expectEnd(t, silent, tooMany)
}

func dial(t *testing.T, node *server.Node) net.Conn {
	socket, err := net.Dial("tcp", node.SQLAddr)
	must(t, err)
	t.Cleanup(func() { _ = socket.Close() }) // the test may have closed it
	return socket
}

// expectEnd reads until the server hangs up, and wants its last word to be an error.
func expectEnd(t *testing.T, socket net.Conn, code string) {
	t.Helper()
	must(t, socket.SetReadDeadline(time.Now().Add(30*time.Second)))
	var last string
	for frontend := pgproto3.NewFrontend(socket, socket); ; {
		message, err := frontend.Receive()
		if report, ok := message.(*pgproto3.ErrorResponse); ok {
			last = report.Code
		}
		if errors.Is(err, os.ErrDeadlineExceeded) || err != nil && last != code {
			t.Fatalf("ended with %v after SQLSTATE %q, want %s", err, last, code)
		} else if err != nil {
			return
		}
	}
}

func TestSlowLogin(t *testing.T) {
	t.Parallel()
	config, _ := loopbackConfig(t)
	config.LoginTimeout, config.PasswordFile = time.Second, passwordFile(t, "secret")
	node := launch(t, config)
	startup, err := (&pgproto3.StartupMessage{ProtocolVersion: pgproto3.ProtocolVersion30, Parameters: map[string]string{"user": "postgres"}}).Encode(nil)
	must(t, err)
	sockets := map[net.Conn]string{}
	for sent, code := range map[string]string{
		"": "57014", string(startup[:9]): "57014", string(startup): "57014",
		"\x00\x10\x00\x00": "08P01", string(startup) + "p\x00\x10\x00\x00": "08P01", string(startup) + "Q\x00\x00\x00\x05\x00": "08P01",
	} {
		socket := dial(t, node)
		_, err := socket.Write([]byte(sent))
		must(t, err)
		sockets[socket] = code
	}
	for socket, code := range sockets {
		expectEnd(t, socket, code)
	}
}

// TestStalledClients has a client take a lock, and then stall in each way that it can. The lock must come free.
func TestStalledClients(t *testing.T) {
	t.Parallel()
	config, _ := loopbackConfig(t)
	node := launch(t, config)
	encode := func(messages ...pgproto3.FrontendMessage) (data []byte) {
		for _, m := range messages {
			data, _ = m.Encode(data)
		}
		return data
	}
	query := func(sql string) []byte { return encode(&pgproto3.Query{String: sql}) }
	for name, c := range map[string]struct {
		sent []byte
		// code is how the server says goodbye, if the client is there to hear it.
		code string
	}{
		"idle":        {nil, "25P03"},
		"no_sync":     {encode(&pgproto3.Parse{Query: "SELECT 1"}, &pgproto3.Bind{}, &pgproto3.Execute{}), "25P03"},
		"half_sent":   {query("SELECT 1")[:7], "08006"},
		"oversized":   {[]byte("Q\x7f\xff\xff\xff"), "54000"},
		"copying":     {query("COPY copying FROM STDIN"), "08006"},
		"not_reading": {query("SELECT repeat('x', 100000) FROM generate_series(1, 100000)"), ""},
		"vanished":    {query("SET meridian.client_timeout = 0; SELECT pg_sleep(3600)"), ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			other, stalled := connect(t, loginTo(t, node, "")), connect(t, loginTo(t, node, ""))
			run(t, other, "CREATE TABLE "+name+" AS SELECT 0 AS n")
			run(t, stalled, "BEGIN; UPDATE "+name+" SET n = 10; SET meridian.client_timeout = '500ms'")
			_, err := stalled.Conn().Write(c.sent)
			must(t, err)
			if name == "vanished" {
				must(t, stalled.Conn().Close())
			}
			expectRows(t, other, "SET lock_timeout = '30s'; UPDATE "+name+" SET n = n + 1 RETURNING n", "1")
			if c.code != "" {
				expectEnd(t, stalled.Conn(), c.code)
			}
		})
	}
	t.Run("harmless", func(t *testing.T) {
		t.Parallel()
		idle, reading := connect(t, loginTo(t, node, "meridian.client_timeout=200")), connect(t, loginTo(t, node, "meridian.client_timeout=200"))
		run(t, reading, "BEGIN; SELECT FROM pg_class")
		run(t, idle, "SELECT pg_sleep(0.3)")
		time.Sleep(400 * time.Millisecond)
		run(t, idle, "SELECT")
		run(t, reading, "COMMIT")
	})
}
