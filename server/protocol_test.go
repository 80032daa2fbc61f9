package server_test

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"
)

// TestProtocol holds for PostgreSQL too, which -postgres shows.
func TestProtocol(t *testing.T) {
	url := *postgresURL
	if url == "" {
		url = startNode(t)
	}
	for name, test := range map[string]func(*testing.T, *pgconn.Config){
		"pipeline": testPipeline, "portals": testPortals, "describe": testDescribe, "script": testScript, "startup": testStartup,
		"errors": testErrorFields, "binary copy": testBinaryCopy, "cancel": testCancel, "idle": testIdleTimeout,
		"encoding": testEncoding, "notify": testNotify, "snapshot": testSnapshot, "temporary": testTemporaryTables,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, newDatabase(t, url))
		})
	}
}

// exchange sends messages, and spells the answers up to the ReadyForQuery of the last.
func exchange(t *testing.T, conn *pgconn.PgConn, want string, messages ...pgproto3.FrontendMessage) {
	t.Helper()
	pending := 0
	for _, m := range messages {
		switch conn.Frontend().Send(m); m.(type) {
		case *pgproto3.Sync, *pgproto3.Query:
			pending++
		}
	}
	must(t, conn.Frontend().Flush())
	var got []string
	for pending > 0 {
		m, err := conn.ReceiveMessage(t.Context())
		must(t, err)
		word := strings.TrimPrefix(fmt.Sprintf("%T", m), "*pgproto3.")
		switch m := m.(type) {
		case *pgproto3.ReadyForQuery:
			word, pending = "Ready:"+string(m.TxStatus), pending-1
		case *pgproto3.ErrorResponse:
			word = m.Code
		case *pgproto3.CommandComplete:
			word = string(m.CommandTag)
		case *pgproto3.DataRow:
			word = fmt.Sprintf("%q", m.Values)
		case *pgproto3.ParameterDescription:
			word = fmt.Sprint("Params", m.ParameterOIDs)
		case *pgproto3.ParameterStatus:
			word = m.Name + "=" + m.Value
		case *pgproto3.RowDescription:
			word = "Columns"
			for _, f := range m.Fields {
				word += fmt.Sprintf(" %s:%d/%d", f.Name, f.DataTypeOID, f.Format)
			}
		case *pgproto3.ParseComplete, *pgproto3.BindComplete, *pgproto3.CloseComplete:
			continue
		}
		got = append(got, word)
	}
	if strings.Join(got, ", ") != want {
		t.Fatalf("\n got %s\nwant %s", strings.Join(got, ", "), want)
	}
}

func bindText(statement string, args ...string) *pgproto3.Bind {
	m := &pgproto3.Bind{PreparedStatement: statement}
	for _, arg := range args {
		m.Parameters = append(m.Parameters, []byte(arg))
	}
	return m
}

func testPipeline(t *testing.T, config *pgconn.Config) {
	conn := connect(t, config)
	run(t, conn, "CREATE TABLE t (k int PRIMARY KEY)")
	execute, sync := &pgproto3.Execute{}, &pgproto3.Sync{}
	// What lies between two Syncs is one transaction, and an error skips the rest of it.
	exchange(t, conn, "INSERT 0 1, Ready:I, INSERT 0 1, 23505, Ready:I, 22P02, Ready:I, 08P01, Ready:I, INSERT 0 1, Ready:I",
		&pgproto3.Parse{Name: "put", Query: "INSERT INTO t VALUES ($1)"}, bindText("put", "1"), execute, sync,
		bindText("put", "2"), execute, bindText("put", "1"), execute, bindText("put", "3"), execute, sync,
		bindText("put", "four"), execute, sync,
		bindText("put"), sync,
		bindText("put", "5"), execute, &pgproto3.Flush{}, sync)
	expectRows(t, conn, "SELECT k FROM t ORDER BY k", "1", "5")
	exchange(t, conn, "42P05, Ready:I, 26000, Ready:I, 42601, Ready:I, EmptyQueryResponse, Ready:I",
		&pgproto3.Parse{Name: "put", Query: "SELECT 1"}, sync,
		&pgproto3.Close{ObjectType: 'S', Name: "put"}, bindText("put", "6"), sync,
		&pgproto3.Parse{Query: "SELECT 1; SELECT 2"}, sync,
		&pgproto3.Parse{Query: " -- nothing"}, bindText(""), execute, sync)
}

func testPortals(t *testing.T, config *pgconn.Config) {
	conn := connect(t, config)
	two, sync := &pgproto3.Execute{Portal: "p", MaxRows: 2}, &pgproto3.Sync{}
	bind := &pgproto3.Bind{DestinationPortal: "p", PreparedStatement: "three", ResultFormatCodes: []int16{1}}
	exchange(t, conn, `BEGIN, Ready:T, Columns g:21/1, ["\x00\x01"], ["\x00\x02"], PortalSuspended, Ready:T, `+
		`Columns x:23/0, ["9"], SELECT 1, Ready:T, ["\x00\x03"], SELECT 1, SELECT 0, Ready:T, COMMIT, Ready:I, 34000, Ready:I`,
		&pgproto3.Query{String: "BEGIN"},
		&pgproto3.Parse{Name: "three", Query: "SELECT g::int2 FROM generate_series(1, 3) g"}, bind, &pgproto3.Describe{ObjectType: 'P', Name: "p"}, two, sync,
		&pgproto3.Query{String: "SELECT 9 AS x"}, two, two, sync,
		&pgproto3.Query{String: "COMMIT"}, two, sync)
}

func testDescribe(t *testing.T, config *pgconn.Config) {
	conn := connect(t, config)
	run(t, conn, "CREATE TABLE t (k bigint PRIMARY KEY, tags text[]); INSERT INTO t VALUES (1)")
	describe, sync := &pgproto3.Describe{ObjectType: 'S', Name: "s"}, &pgproto3.Sync{}
	exchange(t, conn, "Params[21 1009 25], Columns k:20/0 tags:1009/0, Ready:I",
		&pgproto3.Parse{Name: "s", Query: "SELECT * FROM t WHERE k = $1 OR tags && $2 OR $3 LIKE 'a'", ParameterOIDs: []uint32{21}}, describe, sync)
	exchange(t, conn, "42P18, Ready:I", &pgproto3.Parse{Query: "SELECT $2::int"}, sync)
	// A statement outlives DDL, unless that changes what it returns.
	run(t, conn, "ALTER TABLE t ALTER tags SET DEFAULT '{}'; TRUNCATE t; INSERT INTO t VALUES (2)")
	exchange(t, conn, `["2" "{}"], SELECT 1, Ready:I`, bindText("s", "2", "{}", "b"), &pgproto3.Execute{}, sync)
	run(t, conn, "ALTER TABLE t ADD more int")
	exchange(t, conn, "0A000, Ready:I", bindText("s", "2", "{}", "b"), &pgproto3.Execute{}, sync)
}

func testScript(t *testing.T, config *pgconn.Config) {
	conn := connect(t, config)
	run(t, conn, "CREATE TABLE t (k int PRIMARY KEY)")
	exchange(t, conn, "INSERT 0 1, SET, 23505, Ready:I, INSERT 0 1, BEGIN, COMMIT, 23505, Ready:I, SET, application_name=a, Ready:I, BEGIN, 23505, Ready:E, ROLLBACK, Ready:I",
		&pgproto3.Query{String: "INSERT INTO t VALUES (1); SET application_name = undone; INSERT INTO t VALUES (1)"},
		&pgproto3.Query{String: "INSERT INTO t VALUES (2); BEGIN; COMMIT; INSERT INTO t VALUES (3), (2)"},
		&pgproto3.Query{String: "SET application_name = a"},
		&pgproto3.Query{String: "BEGIN; INSERT INTO t VALUES (2); ROLLBACK"},
		&pgproto3.Query{String: "COMMIT"})
	expectRows(t, conn, "SELECT k FROM t", "2")
}

func testStartup(t *testing.T, config *pgconn.Config) {
	run(t, connect(t, config), "ALTER DATABASE "+config.Database+" SET work_mem = '3MB'; ALTER DATABASE "+config.Database+" SET lock_timeout = '1s'")
	config.RuntimeParams["options"] = `-c search_path=a,\ b --lock-timeout=2s`
	config.MaxProtocolVersion = "3.2"
	expectRows(t, connect(t, config), "RESET ALL; SELECT current_setting('search_path'), current_setting('work_mem'), current_setting('lock_timeout')", "a, b 3MB 2s")
	for code, spoil := range map[string]func(*pgconn.Config){
		"3D000": func(c *pgconn.Config) { c.Database = "missing" },
		"28000": func(c *pgconn.Config) { c.User = "missing" },
		"42704": func(c *pgconn.Config) { c.RuntimeParams["missing"] = "1" },
	} {
		spoiled := config.Copy()
		spoil(spoiled)
		if _, err := pgconn.ConnectConfig(t.Context(), spoiled); sqlState(t, err) != code {
			t.Errorf("got %v, want %s", err, code)
		}
	}
	// A length that no message may have ends the connection, and is not waited for.
	socket := connect(t, config).Conn()
	_, err := socket.Write(binary.BigEndian.AppendUint32([]byte{'Q'}, 1<<31-1))
	must(t, errors.Join(err, socket.SetReadDeadline(time.Now().Add(10*time.Second))))
	if _, err := new(bytes.Buffer).ReadFrom(socket); err != nil && err.(net.Error).Timeout() {
		t.Error("the connection stayed open")
	}
}

func report(t *testing.T, err error) *pgconn.PgError {
	t.Helper()
	e, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		t.Fatalf("got %v, want an error from the server", err)
	}
	return e
}

func testErrorFields(t *testing.T, config *pgconn.Config) {
	conn := connect(t, config)
	run(t, conn, "CREATE TABLE t (k int PRIMARY KEY, n int NOT NULL); INSERT INTO t VALUES (1, 1)")
	for sql, want := range map[string]string{
		"SELECT 'é'; SELECT nothing":     "20 ",
		"INSERT INTO t VALUES (1, 2)":    "0 public t t_pkey Key (k)=(1) already exists.",
		"INSERT INTO t VALUES (2, NULL)": "0 public t n Failing row contains (2, null).",
	} {
		e := report(t, conn.Exec(t.Context(), sql).Close())
		if got := fmt.Sprint(e.Position, " ", strings.TrimSpace(e.SchemaName+" "+e.TableName+" "+cmp.Or(e.ConstraintName, e.ColumnName)+" "+e.Detail)); got != want {
			t.Errorf("%s: got %q, want %q", sql, got, want)
		}
	}
	_, err := conn.CopyFrom(t.Context(), strings.NewReader("5,5\n6,six\n"+strings.Repeat("7,7\n", 100_000)), "COPY t FROM STDIN CSV")
	if where := report(t, err).Where; !strings.HasPrefix(where, "COPY t, line 2, column n") {
		t.Errorf("got the context %q", where)
	}
	expectRows(t, conn, "SELECT count(*) FROM t", "1")
}

func testBinaryCopy(t *testing.T, config *pgconn.Config) {
	conn := connect(t, config)
	run(t, conn, `CREATE TABLE a AS SELECT g AS k, nullif(repeat('é', g % 3), 'é') AS s, ARRAY[g / 7.0] AS n FROM generate_series(1, 5000) g;
		CREATE TABLE b (LIKE a)`)
	var data bytes.Buffer
	_, err := conn.CopyTo(t.Context(), &data, "COPY a TO STDOUT BINARY")
	must(t, err)
	_, err = conn.CopyFrom(t.Context(), bytes.NewReader(data.Bytes()[:data.Len()-5]), "COPY b FROM STDIN BINARY")
	if sqlState(t, err) != "22P04" {
		t.Errorf("truncated data: got %v", err)
	}
	_, err = conn.CopyFrom(t.Context(), &data, "COPY b FROM STDIN BINARY")
	must(t, err)
	expectRows(t, conn, "SELECT count(*), (SELECT count(*) FROM b) FROM (TABLE a INTERSECT TABLE b) same", "5000 5000")
}

func testCancel(t *testing.T, config *pgconn.Config) {
	conn, other := connect(t, config), connect(t, config)
	sleeping := fmt.Sprintf("SELECT 1 FROM pg_stat_activity WHERE pid = %d AND state = 'active' AND query LIKE '%%sleep%%'", conn.PID())
	for _, c := range []struct {
		code string
		stop func()
	}{
		{"57014", func() { must(t, conn.CancelRequest(t.Context())) }},
		{"57014", func() { run(t, other, fmt.Sprintf("SELECT pg_cancel_backend(%d)", conn.PID())) }},
		{"57P01", func() { run(t, other, fmt.Sprintf("SELECT pg_terminate_backend(%d)", conn.PID())) }},
	} {
		expectRows(t, conn, "SELECT 1", "1")
		running := conn.Exec(t.Context(), "SELECT pg_sleep(60)")
		for len(rowsOf(t, other, sleeping)) == 0 {
			time.Sleep(time.Millisecond)
		}
		if c.stop(); sqlState(t, running.Close()) != c.code {
			t.Fatalf("want %s", c.code)
		}
	}
}

func testIdleTimeout(t *testing.T, config *pgconn.Config) {
	conn := connect(t, config)
	run(t, conn, "SET idle_in_transaction_session_timeout = 20; BEGIN; SELECT pg_advisory_xact_lock(1)")
	run(t, connect(t, config), "SELECT pg_advisory_lock(1)")
	if _, err := conn.ReceiveMessage(t.Context()); sqlState(t, err) != "25P03" {
		t.Fatalf("got %v", err)
	}
}

func testEncoding(t *testing.T, config *pgconn.Config) {
	plain := connect(t, config)
	config.RuntimeParams["client_encoding"] = "windows-1252"
	conn := connect(t, config)
	run(t, conn, "CREATE TABLE t (caf\xe9 text); INSERT INTO t VALUES ('\x80')")
	_, err := conn.CopyFrom(t.Context(), strings.NewReader("\xfc\n"), "COPY t FROM STDIN")
	must(t, err)
	exchange(t, conn, "Columns caf\xe9:25/1, [\"\\xdf\"], INSERT 0 1, Ready:I",
		&pgproto3.Parse{Query: "INSERT INTO t VALUES ($1) RETURNING *"},
		&pgproto3.Bind{Parameters: [][]byte{{0xdf}}, ParameterFormatCodes: []int16{1}, ResultFormatCodes: []int16{1}},
		&pgproto3.Describe{ObjectType: 'P'}, &pgproto3.Execute{}, &pgproto3.Sync{})
	expectRows(t, plain, "SELECT café FROM t ORDER BY 1", "ß", "ü", "€")
	expectError(t, conn, "SET client_encoding = LATIN1; TABLE t", "22P05")
	expectError(t, plain, "SELECT '\xe9'", "22021")
}

func testNotify(t *testing.T, config *pgconn.Config) {
	speaker := connect(t, config)
	var heard []string
	config.OnNotification = func(_ *pgconn.PgConn, n *pgconn.Notification) {
		heard = append(heard, fmt.Sprint(n.Channel, ":", n.Payload, ":", n.PID == speaker.PID()))
	}
	listener := connect(t, config)
	run(t, speaker, "NOTIFY a, 'too early'")
	run(t, listener, "LISTEN a; LISTEN b; NOTIFY b, 'own'")
	run(t, speaker, "BEGIN; NOTIFY a, 'undone'; ROLLBACK")
	run(t, speaker, "BEGIN; NOTIFY a, 'once'; SAVEPOINT s; NOTIFY a, 'undone'; ROLLBACK TO s; NOTIFY c; SELECT pg_notify('a', 'once'); NOTIFY b; COMMIT")
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
	defer cancel()
	for len(heard) < 3 {
		must(t, listener.WaitForNotification(ctx))
	}
	run(t, listener, "UNLISTEN a")
	run(t, speaker, "NOTIFY a, 'too late'; NOTIFY b, 'last'")
	must(t, listener.WaitForNotification(ctx))
	if got, want := strings.Join(heard, " "), "b:own:false a:once:true b::true b:last:true"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func testSnapshot(t *testing.T, config *pgconn.Config) {
	exporter, importer := connect(t, config), connect(t, config)
	run(t, exporter, "CREATE TABLE t AS SELECT 1 AS k")
	id := rowsOf(t, exporter, "BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT pg_export_snapshot()")[0]
	run(t, importer, "UPDATE t SET k = 2")
	expectRows(t, importer, "BEGIN ISOLATION LEVEL REPEATABLE READ; SET TRANSACTION SNAPSHOT '"+id+"'; TABLE t", "1")
	expectError(t, importer, "SET TRANSACTION SNAPSHOT '"+id+"'", "25001")
	run(t, importer, "ROLLBACK")
	expectError(t, importer, "BEGIN ISOLATION LEVEL REPEATABLE READ; SET TRANSACTION SNAPSHOT 'nonsense'", "22023")
}

func testTemporaryTables(t *testing.T, config *pgconn.Config) {
	owner, other := connect(t, config), connect(t, config)
	run(t, owner, "CREATE TEMP TABLE scratch AS SELECT 1")
	expectError(t, other, "TABLE scratch", "42P01")
	must(t, owner.Close(t.Context()))
	for deadline := time.Now().Add(10 * time.Second); len(rowsOf(t, other, "SELECT 1 FROM pg_class WHERE relname = 'scratch'")) > 0; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the table outlived its session")
		}
	}
}
