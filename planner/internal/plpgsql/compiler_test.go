package plpgsql

import (
	"strings"
	"testing"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func compile(body string) error {
	signature := Signature{Name: "f", Params: []Param{{Name: "n", Type: types.Int4}}, Result: types.Int4, Set: true}
	_, err := Compile(body, signature, catalog.Empty().Resolver(catalog.Scope{}))
	return err
}

func TestNestingIsBounded(t *testing.T) {
	if err := compile(strings.Repeat("BEGIN ", 10_000) + strings.Repeat("END; ", 10_000)); !sqlerr.Is(err, sqlerr.StatementTooComplex) {
		t.Fatalf("got %v", err)
	}
}

func FuzzCompile(f *testing.F) {
	for _, body := range []string{
		`<<b>> DECLARE x CONSTANT int NOT NULL := 1; y n%TYPE; z ALIAS FOR $1; a int[]; BEGIN a[1:2] := '{}'; b.y = 2; END b`,
		`DECLARE c NO SCROLL CURSOR (k int) FOR SELECT k; BEGIN OPEN c(k := 1); FETCH ABSOLUTE n FROM c INTO n; FOR r IN c(1) LOOP EXIT; END LOOP; END`,
		`BEGIN FOR i IN REVERSE 1..n BY 2 LOOP CONTINUE WHEN i > 1; END LOOP; FOREACH n SLICE 0 IN ARRAY x LOOP END LOOP; END`,
		`BEGIN CASE n WHEN 1, 2 THEN RETURN NEXT 1; ELSE RETURN QUERY EXECUTE 'q' USING n; END CASE; INSERT INTO t VALUES (1) RETURNING k INTO STRICT n; END`,
		`#variable_conflict error
		BEGIN RAISE NOTICE '% %%', n USING HINT = 'h'; EXCEPTION WHEN SQLSTATE '22012' OR OTHERS THEN GET STACKED DIAGNOSTICS n = MESSAGE_TEXT; END;`,
	} {
		if err := compile(body); err != nil {
			f.Fatalf("%s: %v", body, err)
		}
		f.Add(body)
	}
	f.Fuzz(func(t *testing.T, body string) {
		if types.CheckText(body) != nil {
			t.Skip("a session refuses such text before it compiles")
		}
		if err := compile(body); sqlerr.Is(err, sqlerr.InternalError) {
			t.Fatal(err)
		}
	})
}
