package main

import (
	"errors"
	"os/exec"
	"strings"
	"testing"
)

func TestCheckFindsAndRepairsInEveryDatabase(t *testing.T) {
	u := newUniverse(t)
	c := u.create("shop")
	// A function that claims to be immutable, and reads a table, is a way to a bad index from SQL alone.
	c.query(`CREATE TABLE factor AS SELECT 1 AS n;
		CREATE FUNCTION scaled(int) RETURNS int IMMUTABLE LANGUAGE plpgsql
			AS 'BEGIN RETURN $1 * (SELECT n FROM public.factor); END';
		CREATE TABLE t (v int); CREATE UNIQUE INDEX "By V" ON t (scaled(v)); INSERT INTO t VALUES (1), (3)`)
	check := []string{"check", "--url", u.url("postgres")}
	repair := append(check[:3:3], "--repair")
	exits := func(code int, args []string, want ...string) {
		t.Helper()
		output, err := program(t.Context(), args...).CombinedOutput()
		if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.ExitCode() != code || !ok && code != 0 {
			t.Fatalf("%v: %v, want exit status %d\n%s", args, err, code, output)
		}
		for _, text := range want {
			if !strings.Contains(string(output), text) {
				t.Errorf("%v: no %q in\n%s", args, text, output)
			}
		}
	}
	exits(0, check, "postgres: clean", "shop: clean")

	c.query("UPDATE factor SET n = 2")
	exits(2, check, "postgres: clean", "shop: public.t, By V: missing entry (2)", "ghost entry (2)")
	exits(0, repair, `shop: ran REINDEX INDEX public."By V"`, "shop: clean")
	exits(0, check, "shop: clean")

	c.query("UPDATE factor SET n = 0")
	exits(2, repair, "duplicate key (1)", "failed: could not create unique index")

	c.query("CREATE ROLE ann LOGIN")
	exits(1, []string{"check", "--url", u.url("postgres") + "&user=ann"}, "superuser")
}
