package mysql

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/pingcap/tidb/pkg/parser/ast"
	tidb "github.com/pingcap/tidb/pkg/parser/mysql"
	"github.com/pingcap/tidb/pkg/parser/types"
)

// A kind says how a column's values are converted.
type kind uint8

const (
	textKind kind = iota
	numberKind
	unsignedKind // a bigint until a value needs more
	bytesKind
	bitKind
	dateKind
	timestampKind
	timeKind // a time of day until a value needs more
	enumKind
)

// maxName is the most bytes in a name or a label.
const maxName = 63

type column struct {
	name, sqlType string
	kind          kind
	// length is the most bits, bytes or characters in a string, and zero for one without a limit.
	length  int
	labels  []string
	charset string

	notNull, inKey, autoIncrement bool
	// defaultText and generated are in MySQL's dialect, and defaultSQL is the translation.
	defaultText, defaultSQL string
	generated               ast.ExprNode
	// computed says that the server generates the column, so that dumped values are left out.
	computed bool
	comment  string
}

func quoteName(name string) string { return pgx.Identifier{strings.ToLower(name)}.Sanitize() }

func quoteText(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }

// foreignTypes are those that the parser does not know.
var foreignTypes = map[string]string{
	"uuid": "uuid", "inet4": "inet", "inet6": "inet", "geometry": "bytea", "point": "bytea", "linestring": "bytea", "polygon": "bytea",
	"multipoint": "bytea", "multilinestring": "bytea", "multipolygon": "bytea", "geometrycollection": "bytea", "geomcollection": "bytea", "vector": "bytea",
}

// readColumn adds a column to a table.
func (t *table) readColumn(g grammar, text string) error {
	w := words{text}
	c := &column{name: strings.ToLower(w.name())}
	typeName := w.next()
	foreign := foreignTypes[strings.ToLower(typeName)]
	if foreign != "" {
		if strings.HasPrefix(w.peek(), "(") {
			w.next()
		}
		if foreign == "bytea" {
			t.note("column %s: type %s became bytea, with MySQL's bytes", c.name, typeName)
		}
		typeName = "text"
	}
	parsed, err := g.element("c " + typeName + t.plainAttributes(c, &w))
	if err != nil || len(parsed.Cols) != 1 {
		return fmt.Errorf("column %s of table %s cannot be read: %s", c.name, t.name, excerpt(text))
	}
	definition := parsed.Cols[0]
	if !c.setType(definition.Tp) {
		return fmt.Errorf("column %s of table %s has type %s, which is not supported", c.name, t.name, typeName)
	}
	if c.sqlType = cmp.Or(foreign, c.sqlType); foreign == "bytea" {
		c.kind = bytesKind
	} else if foreign != "" {
		c.length = 16
	}
	t.columns = append(t.columns, c)
	for _, option := range definition.Options {
		t.readOption(c, option, text)
	}
	return nil
}

// plainAttributes takes what the parser may not know out of the rest of a column's definition.
func (t *table) plainAttributes(c *column, w *words) (plain string) {
	for w.peek() != "" {
		switch start := w.rest; {
		case w.accept("character", "set"), w.accept("charset"):
			c.charset = strings.ToLower(w.name())
		case w.accept("collate"):
			t.noteCollation(w.name())
		case w.accept("default"):
			start = w.rest
			w.acceptAny("-", "+")
			// Its parts touch, as in 1.5e-3, b'1' and now(6).
			for w.next(); w.rest != "" && !strings.ContainsAny(w.rest[:1], " \t\r\n"); {
				w.next()
			}
			c.defaultText = strings.TrimSpace(start[:len(start)-len(w.rest)])
		case w.accept("persistent"):
			plain += " STORED"
		case w.accept("srid"):
			w.next()
		case w.accept("compressed"), w.accept("without", "system", "versioning"):
		case w.accept("invisible"), w.accept("generated", "always", "as", "row") && w.acceptAny("start", "end"):
			t.note("column %s is an ordinary column, and not %s", c.name, strings.TrimSpace(start[:len(start)-len(w.rest)]))
		default:
			w.next()
			plain += start[:len(start)-len(w.rest)]
		}
	}
	return plain
}

func (t *table) readOption(c *column, option *ast.ColumnOption, text string) {
	part := []*ast.IndexPartSpecification{{Column: &ast.ColumnName{Name: ast.NewCIStr(c.name)}}}
	switch option.Tp {
	case ast.ColumnOptionNull, ast.ColumnOptionColumnFormat, ast.ColumnOptionStorage:
	case ast.ColumnOptionNotNull:
		c.notNull = true
	case ast.ColumnOptionAutoIncrement:
		c.autoIncrement = true
	case ast.ColumnOptionGenerated:
		c.generated = option.Expr
	case ast.ColumnOptionComment:
		comment, _ := readLiteral(option.Expr)
		c.comment = comment.text
	case ast.ColumnOptionPrimaryKey:
		t.addKey(text, &ast.Constraint{Tp: ast.ConstraintPrimaryKey, Keys: part})
	case ast.ColumnOptionUniqKey:
		t.addKey(text, &ast.Constraint{Tp: ast.ConstraintUniq, Name: c.name, Keys: part})
	case ast.ColumnOptionCheck:
		// MariaDB's JSON is text with this check. It keeps the text as it is, as json does.
		if call, ok := option.Expr.(*ast.FuncCallExpr); ok && call.FnName.L == "json_valid" && c.kind == textKind {
			c.sqlType = "json"
		} else {
			t.addKey(text, &ast.Constraint{Tp: ast.ConstraintCheck, Expr: option.Expr, Enforced: option.Enforced})
		}
	case ast.ColumnOptionOnUpdate:
		t.note("column %s: ON UPDATE CURRENT_TIMESTAMP, which needs a trigger", c.name)
	default:
		t.note("an attribute of column %s", excerpt(text))
	}
}

// numberTypes has the type for a signed column, and for an unsigned one.
var numberTypes = map[byte][2]string{
	tidb.TypeTiny: {"smallint", "smallint"}, tidb.TypeShort: {"smallint", "integer"}, tidb.TypeInt24: {"integer", "integer"},
	tidb.TypeLong: {"integer", "bigint"}, tidb.TypeLonglong: {"bigint", "bigint"}, tidb.TypeYear: {"smallint", "smallint"},
	tidb.TypeFloat: {"real", "real"}, tidb.TypeDouble: {"double precision", "double precision"},
}

func (c *column) setType(t *types.FieldType) bool {
	length, scale := t.GetFlen(), max(t.GetDecimal(), 0)
	isBinary := t.GetCharset() == binaryCharset || c.charset == binaryCharset
	switch t.GetType() {
	case tidb.TypeNewDecimal:
		c.kind, c.sqlType = numberKind, fmt.Sprintf("numeric(%d,%d)", cmp.Or(max(length, 0), 10), scale)
	case tidb.TypeBit:
		c.kind, c.length, c.sqlType = bitKind, max(length, 1), fmt.Sprintf("bit(%d)", max(length, 1))
	case tidb.TypeString, tidb.TypeVarchar, tidb.TypeVarString:
		// MySQL strips the padding from a char, so it behaves as a varchar.
		if c.length, c.sqlType = max(length, 1), fmt.Sprintf("varchar(%d)", max(length, 1)); isBinary {
			c.kind, c.sqlType = bytesKind, "bytea"
		}
	case tidb.TypeTinyBlob, tidb.TypeBlob, tidb.TypeMediumBlob, tidb.TypeLongBlob:
		if c.sqlType = "text"; isBinary {
			c.kind, c.sqlType = bytesKind, "bytea"
		}
	case tidb.TypeSet:
		c.sqlType = "text"
	case tidb.TypeJSON:
		c.sqlType, c.charset = "jsonb", "utf8mb4"
	case tidb.TypeEnum:
		if c.sqlType = "text"; !slices.ContainsFunc(t.GetElems(), func(label string) bool { return len(label) > maxName }) {
			c.kind, c.labels = enumKind, t.GetElems()
		}
	case tidb.TypeDate:
		c.kind, c.sqlType = dateKind, "date"
	case tidb.TypeDatetime:
		c.kind, c.sqlType = dateKind, fmt.Sprintf("timestamp(%d)", scale)
	case tidb.TypeTimestamp:
		c.kind, c.sqlType = timestampKind, fmt.Sprintf("timestamptz(%d)", scale)
	case tidb.TypeDuration:
		c.kind, c.sqlType = timeKind, fmt.Sprintf("time(%d)", scale)
	default:
		if c.kind, c.sqlType = numberKind, numberTypes[t.GetType()][0]; tidb.HasUnsignedFlag(t.GetFlag()) {
			if c.sqlType = numberTypes[t.GetType()][1]; t.GetType() == tidb.TypeLonglong {
				c.kind = unsignedKind
			}
		}
	}
	return c.sqlType != ""
}
