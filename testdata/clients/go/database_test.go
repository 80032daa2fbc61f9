// Package clients holds a small application for each Go client.
package clients

import (
	"context"
	"database/sql"
	"fmt"
	"math/rand/v2"
	"os"
	"reflect"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/pressly/goose/v3"
	"github.com/pressly/goose/v3/lock"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expect[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %#v, want %#v", got, want)
	}
}

// newDatabase returns the connection string of an empty database that lasts as long as the test.
func newDatabase(t *testing.T) string {
	admin, err := pgx.Connect(t.Context(), "")
	must(t, err)
	name := fmt.Sprintf("go_%x", rand.Uint64())
	_, err = admin.Exec(t.Context(), "CREATE DATABASE "+name)
	must(t, err)
	t.Cleanup(func() {
		_, err := admin.Exec(context.Background(), "DROP DATABASE "+name+" (FORCE)")
		must(t, err)
		must(t, admin.Close(context.Background()))
	})
	return "sslmode=disable dbname=" + name
}

func open(t *testing.T, driver, database string) *sql.DB {
	db, err := sql.Open(driver, database)
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	return db
}

// migrate has goose apply the migrations under its advisory lock, and checks the result.
func migrate(t *testing.T, db *sql.DB) *goose.Provider {
	locker, err := lock.NewPostgresSessionLocker()
	must(t, err)
	migrations, err := goose.NewProvider(goose.DialectPostgres, db, os.DirFS("migrations"), goose.WithSessionLocker(locker))
	must(t, err)
	applied, err := migrations.Up(t.Context())
	must(t, err)
	expect(t, len(applied), 2)
	var columns string
	must(t, db.QueryRow(`SELECT string_agg(attname || ' ' || format_type(atttypid, atttypmod), ', ' ORDER BY attnum)
		FROM pg_attribute WHERE attrelid = $1::regclass AND attnum > 0`, "post").Scan(&columns))
	expect(t, columns, "id bigint, author_id integer, title text, tags text[], price numeric(8,2), at timestamp with time zone")
	return migrations
}
