package server_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/meridian-sql/meridian/server"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// startNode starts a universe of one node, and returns its URL.
func startNode(t *testing.T) string {
	return "postgres://postgres@" + joinNode(t, "a").SQLAddr + "/postgres?sslmode=disable"
}

// joinNode starts a node, which founds a universe unless it is given one to join.
func joinNode(t *testing.T, zone string, join ...string) *server.Node {
	const anyPort = "127.0.0.1:0"
	log := slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelError}))
	node, err := server.Start(t.Context(), server.Config{Dir: t.TempDir(), Zone: zone, Join: join, SQLAddr: anyPort, RPCAddr: anyPort, HTTPAddr: anyPort, Log: log})
	must(t, err)
	t.Cleanup(func() { must(t, node.Stop()) })
	return node
}

// newDatabase creates a database that lasts as long as the test.
func newDatabase(t *testing.T, url string) *pgconn.Config {
	config, err := pgconn.ParseConfig(url)
	must(t, err)
	admin, name := connect(t, config), fmt.Sprintf("test_%x", rand.Uint64())
	run(t, admin, "CREATE DATABASE "+name+" TEMPLATE template0 ENCODING 'UTF8' LC_COLLATE 'C' LC_CTYPE 'C.UTF-8'")
	t.Cleanup(func() { must(t, admin.Exec(context.Background(), "DROP DATABASE "+name+" (FORCE)").Close()) })
	config = config.Copy()
	config.Database, config.RuntimeParams["timezone"] = name, "UTC"
	return config
}

func connect(t testing.TB, config *pgconn.Config) *pgconn.PgConn {
	t.Helper()
	conn, err := pgconn.ConnectConfig(t.Context(), config)
	must(t, err)
	t.Cleanup(func() { _ = conn.Close(context.Background()) }) // the test may have broken it
	return conn
}

// sqlState returns the code of an error that the server sent, or "" for nil.
func sqlState(t testing.TB, err error) string {
	t.Helper()
	if report, ok := errors.AsType[*pgconn.PgError](err); ok {
		return report.Code
	}
	must(t, err)
	return ""
}

func run(t testing.TB, conn *pgconn.PgConn, sql string) {
	t.Helper()
	rowsOf(t, conn, sql)
}

// rowsOf returns the rows of the last statement of sql, each with its values joined by spaces.
func rowsOf(t testing.TB, conn *pgconn.PgConn, sql string) (rows []string) {
	t.Helper()
	results, err := conn.Exec(t.Context(), sql).ReadAll()
	if err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
	for _, row := range results[len(results)-1].Rows {
		rows = append(rows, strings.Join(spellRow(row), " "))
	}
	return rows
}

func spellRow(row [][]byte) []string {
	values := make([]string, len(row))
	for i, value := range row {
		if values[i] = string(value); value == nil {
			values[i] = "NULL"
		}
	}
	return values
}

func expectRows(t testing.TB, conn *pgconn.PgConn, sql string, want ...string) {
	t.Helper()
	if got := rowsOf(t, conn, sql); !slices.Equal(got, want) {
		t.Fatalf("%s: got %q, want %q", sql, got, want)
	}
}

func expectError(t *testing.T, conn *pgconn.PgConn, sql, code string) {
	t.Helper()
	if err := conn.Exec(t.Context(), sql).Close(); sqlState(t, err) != code {
		t.Fatalf("%s: got %v, want SQLSTATE %s", sql, err, code)
	}
}
