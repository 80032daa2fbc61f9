package grammar

import (
	"errors"
	"strings"
	"testing"

	pg "github.com/pganalyze/pg_query_go/v6"
	library "github.com/pganalyze/pg_query_go/v6/parser"
	"google.golang.org/protobuf/proto"
)

// A nesting is a text that grows deeper as its open and shut parts are repeated.
type nesting struct{ before, open, core, shut, after string }

func (n nesting) text(times int) string {
	return n.before + strings.Repeat(n.open, times) + n.core + strings.Repeat(n.shut, times) + n.after
}

var nestings = []nesting{
	{"SELECT ", "1+", "1", "", ""},
	{"SELECT ", "", "1", "::a", ""},
	{"SELECT ", "", "1", " ISNULL", ""},
	{"SELECT ", "", "1", ` COLLATE "a"`, ""},
	{"SELECT ", "", "1", " AT TIME ZONE 1", ""},
	{"SELECT ", "", "1", " IN(1)", ""},
	{"SELECT ", "NOT ", "1", "", ""},
	{"SELECT ", "~ ", "1", "", ""},
	{"SELECT ARRAY", "[", "1", "]", ""},
	{"SELECT ", "(1,", "1", ")", ""},
	{"SELECT ", `"f"(`, "1", ")", ""},
	{"SELECT ", `"a"[`, "1", "]", ""},
	{"SELECT ", "(SELECT ", "1", ")", ""},
	{"SELECT ", "CASE WHEN 1 THEN ", "1", " END", ""},
	{"SELECT 1 AS as", "", "", " UNION SELECT 1 AS as", ""},
	{"SELECT 1 case", "", "", ", 1 end UNION SELECT 1 case", ""},
	{"SELECT FROM ", "", "t", ` CROSS JOIN "t"`, ""},
	{"SELECT FROM ", `(TABLE "t" UNION SELECT FROM `, "t", `) "t"`, ""},
	{"", `WITH "w" AS (`, "SELECT", ") SELECT", ""},
	// The grammar itself walks the tree to place this error.
	{"(SELECT 1 LIMIT 1) LIMIT ", "1+", "1", "", ""},
}

// An overflow here ends the test's process, at the guard below the stack.
func TestHalfOfTheStackIsEnough(t *testing.T) {
	for _, n := range nestings {
		for _, times := range []int{1, 300, 1200} {
			text := n.text(times)
			tree, err := parse(text, stackToParse(text)/2)
			if err != nil {
				if times == 1 && !strings.Contains(err.Error(), "multiple LIMIT") {
					t.Errorf("%s: %v", text, err)
				}
				continue
			}
			statement := tree.Stmts[0].Stmt
			if _, err := deparse(statement, stackToDeparse(statement)/2); err != nil {
				t.Errorf("%s, %d times: %v", n.text(1), times, err)
			}
		}
	}
}

func TestATreeTooDeepForAnyThreadIsAnError(t *testing.T) {
	// The library fails here before it writes the tree out, which at this depth would take minutes.
	_, err := Parse(nestings[len(nestings)-1].text(1_000_000))
	if err == nil || !strings.Contains(err.Error(), "multiple LIMIT") {
		t.Errorf("got %v", err)
	}
	if _, err := Parse(nestings[0].text(6000)); err == nil {
		t.Error("a tree of 12,000 levels was read")
	}
}

func TestCallsAgreeWithTheLibrarysOwn(t *testing.T) {
	for _, stack := range []int{0, baseBytes} {
		const text = "SELECT 'é', f(a) FROM t WHERE b IN (1, 2)"
		want, _ := pg.Parse(text)
		got, err := parse(text, stack)
		if err != nil || !proto.Equal(got, want) {
			t.Fatalf("got %v, %v", got, err)
		}
		if spelled, err := deparse(got.Stmts[0].Stmt, stack); spelled != text {
			t.Errorf("got %q, %v", spelled, err)
		}

		_, err = pg.Parse("SELECT 'é' FROM FROM")
		theirs, _ := errors.AsType[*library.Error](err)
		_, err = parse("SELECT 'é' FROM FROM", stack)
		if ours, ok := errors.AsType[*Error](err); !ok || *ours != (Error{theirs.Message, theirs.Cursorpos}) {
			t.Errorf("got %#v, want %#v", err, theirs)
		}
	}
}

// FuzzNesting repeats pieces of text, since a fuzzer would never stumble on a deep tree by itself.
// It gives each call half of its stack, so that it fails before the real bound would.
func FuzzNesting(f *testing.F) {
	for _, n := range nestings {
		f.Add(n.before, n.open, n.core, n.shut, n.after)
	}
	f.Fuzz(func(t *testing.T, before, open, core, shut, after string) {
		if len(open)+len(shut) > 100 {
			t.Skip("a longer piece only takes longer")
		}
		text := nesting{before, open, core, shut, after}.text(1000)
		tree, err := parse(text, stackToParse(text)/2)
		if errors.Is(err, ErrNoStack) {
			t.Fatal(err)
		}
		if err != nil || len(tree.Stmts) == 0 || tree.Stmts[0].Stmt.GetSelectStmt() == nil {
			return
		}
		statement := tree.Stmts[0].Stmt
		if _, err := deparse(statement, stackToDeparse(statement)/2); errors.Is(err, ErrNoStack) {
			t.Fatal(err)
		}
	})
}
