package mysql

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"
)

// A table is a CREATE TABLE of MySQL's, and what has become of it.
type table struct {
	report *report
	// name is as the report has it, and sql as the server does.
	schema, name, sql string
	columns           []*column
	primary           *ast.Constraint
	keys              []key
	comment           string
	nextID            uint64
	// definition has each column and key as it was dumped.
	definition []string

	// shard is the column that tells the shards' rows apart, or nil.
	shard *column
	// shared says that its rows come from one dump alone.
	shared bool
	// definedBy is the last dump that had the definition, and filledBy the first that had rows.
	definedBy, filledBy int
}

// A key is an index, a foreign key or a check.
type key struct {
	*ast.Constraint
	text string
}

func (t *table) note(format string, args ...any) {
	t.report.add("table " + t.name + ": " + fmt.Sprintf(format, args...))
}

func (t *table) noteCollation(name string) {
	if strings.HasSuffix(strings.ToLower(name), "_ci") {
		t.report.add("case-insensitive collations: text now compares by code point, so 'a' and 'A' differ")
	}
}

func (t *table) column(name string) *column {
	if i := slices.IndexFunc(t.columns, func(c *column) bool { return c.name == strings.ToLower(name) }); i >= 0 {
		return t.columns[i]
	}
	return nil
}

func (t *table) addKey(text string, k *ast.Constraint) {
	if k.Tp == ast.ConstraintPrimaryKey {
		t.primary = k
	} else {
		t.keys = append(t.keys, key{k, text})
	}
}

// read takes what follows the table's name.
func (t *table) read(g grammar, w *words) error {
	list := w.next()
	if !strings.HasPrefix(list, "(") {
		return fmt.Errorf("table %s has no list of columns", t.name)
	}
	t.definition = items(list)
	for _, text := range t.definition {
		if !isKey(text) {
			if err := t.readColumn(g, text); err != nil {
				return err
			}
		} else if parsed, err := g.element(text); err == nil && len(parsed.Constraints) == 1 {
			t.addKey(text, parsed.Constraints[0])
		} else {
			t.note("%s", excerpt(text))
		}
	}
	if t.primary != nil {
		for _, part := range t.primary.Keys {
			if part.Column == nil || t.column(part.Column.Name.O) == nil {
				return fmt.Errorf("the primary key of table %s is not made of its columns", t.name)
			}
			t.column(part.Column.Name.O).inKey = true
		}
	}
	t.readOptions(g, w)
	return nil
}

func isKey(text string) bool {
	w := words{text}
	return w.acceptAny("primary", "unique", "key", "index", "constraint", "foreign", "fulltext", "spatial", "check") ||
		w.accept("period", "for") || w.accept("vector", "key")
}

// readOptions passes over those that only say how MySQL stores the table.
func (t *table) readOptions(g grammar, w *words) {
	charset := "utf8mb4"
	for w.peek() != "" {
		switch {
		case w.accept("auto_increment", "="):
			t.nextID, _ = strconv.ParseUint(w.next(), 10, 64) // without it the rows tell
		case w.accept("charset", "="), w.accept("character", "set", "="):
			if charset = strings.ToLower(w.name()); !strings.Contains(strings.ToLower(w.rest), "collate") && charset != binaryCharset {
				t.noteCollation("_ci") // as every default is
			}
		case w.accept("collate", "="):
			t.noteCollation(w.name())
		case w.accept("comment", "="):
			comment, _ := readLiteral(g.expression(w.next()))
			t.comment = comment.text
		case w.accept("with", "system", "versioning"):
			t.note("WITH SYSTEM VERSIONING")
		case w.accept("partition", "by"):
			t.note("PARTITION BY, since tables split by themselves")
			w.rest = ""
		default:
			w.next()
		}
	}
	for _, c := range t.columns {
		c.charset = cmp.Or(c.charset, charset)
	}
}

// displayWidth is what MySQL 8 no longer prints of a type.
var displayWidth = regexp.MustCompile(`(?i)(int|year)\(\d+\)`)

// merge takes in the same table of another shard.
func (t *table) merge(other *table) error {
	// The rows are loaded by position, so the columns must agree. Their other attributes need not.
	outline := func(t *table) (lines []string) {
		for _, text := range t.definition {
			if w := (words{displayWidth.ReplaceAllString(text, "$1")}); !isKey(text) {
				line := w.name() + " " + w.next()
				for strings.HasPrefix(w.peek(), "(") || strings.EqualFold(w.peek(), "unsigned") {
					line += " " + w.next()
				}
				lines = append(lines, strings.ToLower(line))
			} else if w.accept("primary") {
				lines = append(lines, "primary key "+strings.ToLower(t.keyColumns(t.primary.Keys)))
			}
		}
		return append(lines, "nothing more")
	}
	ours, theirs := outline(t), outline(other)
	for i := range min(len(ours), len(theirs)) {
		if ours[i] != theirs[i] {
			return fmt.Errorf("table %s differs between the shards: this one has %s where the first has %s", t.name, theirs[i], ours[i])
		}
	}
	for _, k := range other.keys {
		if !slices.Contains(t.definition, k.text) {
			t.note("%s, which the first shard lacks", excerpt(k.text))
		}
	}
	for i, c := range other.columns {
		t.columns[i].charset = c.charset
	}
	t.nextID = max(t.nextID, other.nextID)
	return nil
}

// keyColumns spells the columns of a key.
func (t *table) keyColumns(parts []*ast.IndexPartSpecification) string {
	var names []string
	for _, part := range parts {
		if part.Column != nil {
			names = append(names, quoteName(part.Column.Name.O))
		}
	}
	return strings.Join(names, ", ")
}

// byShard returns what a unique key begins with.
func (t *table) byShard() string {
	if t.shard == nil {
		return ""
	}
	return quoteName(t.shard.name) + ", "
}
