package mysql

import (
	"encoding/hex"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/pingcap/tidb/pkg/parser/ast"
	"github.com/pingcap/tidb/pkg/parser/opcode"
	driver "github.com/pingcap/tidb/pkg/parser/test_driver" // the parser's only values that need none of the rest of TiDB
)

// A form is how a literal was written.
type form uint8

const (
	nullForm form = iota
	numberForm
	stringForm
	hexForm
)

// A literal's text is the digits of a number, or the bytes of anything else.
type literal struct {
	form form
	text string
}

func readLiteral(e ast.ExprNode) (literal, bool) {
	switch e := e.(type) {
	case *ast.UnaryOperationExpr:
		l, ok := readLiteral(e.V)
		return literal{numberForm, "-" + l.text}, ok && e.Op == opcode.Minus && l.form == numberForm && l.text[0] != '-'
	case *driver.ValueExpr:
		switch e.Kind() {
		case driver.KindNull:
			return literal{}, true
		case driver.KindInt64:
			return literal{numberForm, strconv.FormatInt(e.GetInt64(), 10)}, true
		case driver.KindUint64:
			return literal{numberForm, strconv.FormatUint(e.GetUint64(), 10)}, true
		case driver.KindFloat64:
			return literal{numberForm, strconv.FormatFloat(e.GetFloat64(), 'g', -1, 64)}, true
		case driver.KindMysqlDecimal:
			return literal{numberForm, e.GetMysqlDecimal().String()}, true
		case driver.KindString, driver.KindBytes:
			return literal{stringForm, e.GetString()}, true
		case driver.KindBinaryLiteral:
			return literal{hexForm, e.GetString()}, true
		}
	}
	return literal{}, false
}

// A converter turns MySQL's values into the text that the server reads.
type converter struct {
	// charset and zone are what the dump has set.
	charset, zone string
	fromUTF16     bool
	// alterations are the statements that must run before the values so far can be stored.
	alterations []string
}

func (v *converter) alter(t *table, c *column, format string, args ...any) {
	v.alterations = append(v.alterations, "ALTER TABLE "+t.sql+" ALTER "+quoteName(c.name)+" "+fmt.Sprintf(format, args...))
}

// widen gives a column a type that holds more.
func (v *converter) widen(t *table, c *column, to kind, sqlType, because string) {
	t.note("column %s became %s, to hold %s", c.name, sqlType, because)
	c.kind, c.sqlType = to, sqlType
	v.alter(t, c, "DROP DEFAULT")
	v.alter(t, c, "TYPE %s USING %s::text::%[1]s", sqlType, quoteName(c.name))
	if c.defaultSQL != "" {
		v.alter(t, c, "SET DEFAULT %s", c.defaultSQL)
	}
}

// convert returns false for NULL.
func (v *converter) convert(t *table, c *column, l literal) (text string, present bool, err error) {
	switch text = l.text; {
	case l.form == nullForm:
		return "", false, nil
	case c.kind == bytesKind || c.kind == bitKind:
		if v.fromUTF16 && l.form == stringForm && strings.ContainsFunc(text, func(r rune) bool { return r >= 0x80 }) {
			return "", false, errors.New("its bytes were lost when the file became UTF-16: dump with --hex-blob or --result-file")
		}
		if c.kind == bytesKind {
			return `\x` + hex.EncodeToString([]byte(text)), true, nil
		}
		bits := new(big.Int).SetBytes([]byte(text))
		if l.form == numberForm {
			if _, ok := bits.SetString(text, 10); !ok {
				return "", false, fmt.Errorf("%s is not a bit string", text)
			}
		}
		return fmt.Sprintf("%0*b", c.length, bits), true, nil
	case c.kind == dateKind || c.kind == timestampKind:
		return v.date(t, c, text)
	case c.kind == unsignedKind:
		if _, err := strconv.ParseInt(text, 10, 64); errors.Is(err, strconv.ErrRange) {
			v.widen(t, c, numberKind, "numeric(20)", text)
		}
	case c.kind == timeKind:
		if hours, _, _ := strings.Cut(text, ":"); len(hours) > 2 || len(hours) == 2 && (hours >= "24" || hours[0] == '-') {
			v.widen(t, c, textKind, "interval", text)
		}
	}
	if l.form == numberForm {
		return text, true, nil
	}
	text, err = v.text(t, c, l)
	return text, true, err
}

func (v *converter) text(t *table, c *column, l literal) (string, error) {
	charset := v.charset
	if charset == binaryCharset || l.form == hexForm {
		charset = c.charset
	}
	text, err := decode(charset, l.text)
	if charsets[charset] != nil && text != l.text && utf8.ValidString(l.text) {
		t.note("column %s was read as %s, but some of it looks like UTF-8: see --charset", c.name, charset)
	}
	if strings.IndexByte(text, 0) >= 0 {
		t.note("column %s: the character U+0000, which text cannot hold, became U+FFFD", c.name)
		text = strings.ReplaceAll(text, "\x00", "\ufffd")
	}
	// MySQL stores the empty string for a value that is not in the list.
	if c.kind == enumKind && text == "" && !slices.Contains(c.labels, "") {
		t.note("column %s gained the label '', which some rows have", c.name)
		v.alterations = append(v.alterations, fmt.Sprintf("ALTER TYPE %s ADD VALUE '' BEFORE %s", c.sqlType, quoteText(c.labels[0])))
		c.labels = append(c.labels, "")
	}
	return text, err
}

// date deals with 0000-00-00 and the other dates that MySQL stores and no calendar has.
func (v *converter) date(t *table, c *column, text string) (string, bool, error) {
	if len(text) < len(time.DateOnly) || text[4] != '-' || text[7] != '-' || strings.Trim(text[:len(time.DateOnly)], "0123456789-") != "" {
		return "", false, fmt.Errorf("%q is not a date as MySQL writes one", excerpt(text))
	}
	day, err := time.Parse(time.DateOnly, text[:len(time.DateOnly)])
	switch {
	case err == nil && day.Year() > 0 && c.kind == timestampKind:
		return text + " " + v.zone, true, nil
	case err == nil && day.Year() > 0:
		return text, true, nil
	case c.inKey:
		t.note("column %s: zero and impossible dates became -infinity", c.name)
		return "-infinity", true, nil
	case c.notNull:
		t.note("column %s lost NOT NULL, because of its zero dates", c.name)
		c.notNull = false
		v.alter(t, c, "DROP NOT NULL")
	}
	t.note("column %s: zero and impossible dates became NULL", c.name)
	return "", false, nil
}
