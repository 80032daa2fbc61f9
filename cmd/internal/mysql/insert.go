package mysql

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"
)

var copyEscapes = strings.NewReplacer(`\`, `\\`, "\n", `\n`, "\r", `\r`, "\t", `\t`)

// insert loads the rows of an INSERT or a REPLACE, whose first word has been read.
func (im *importer) insert(w *words, line int) error {
	for w.acceptAny("low_priority", "delayed", "high_priority", "ignore", "into") {
	}
	t, columns, err := im.insertTarget(w)
	if err != nil {
		return err
	}
	if t.filledBy == 0 {
		t.filledBy = im.number
	} else if t.shared && t.filledBy != im.number {
		return nil
	}
	// The names have been read apart, since the parser would take them for UTF-8.
	parsed, err := parse[*ast.InsertStmt](im.grammar, "INSERT INTO t "+w.rest)
	if err != nil {
		return err
	} else if parsed.Select != nil || parsed.Setlist || parsed.OnDuplicate != nil {
		return errors.New("only an INSERT with a plain list of VALUES can be imported")
	}
	var names []string
	for _, c := range columns {
		if !c.computed {
			names = append(names, quoteName(c.name))
		}
	}
	command := "COPY " + t.sql + " (" + t.byShard() + strings.Join(names, ", ") + ") FROM STDIN"
	origin := func() string { return fmt.Sprintf("table %s, in the rows from line %d on", t.name, line) }
	var text []byte
	for _, values := range parsed.Lists {
		if text, err = im.appendRow(text[:0], t, columns, values); err != nil {
			return err
		}
		if err := im.alter(&im.values); err != nil {
			return err
		}
		if err := im.target.add(command, origin, text); err != nil {
			return err
		}
		im.result.Rows++
	}
	return nil
}

func (im *importer) insertTarget(w *words) (*table, []*column, error) {
	name, err := decode(im.values.charset, w.name())
	if err != nil {
		return nil, nil, err
	}
	t := im.tables[im.nameOf(name)]
	if t == nil {
		return nil, nil, fmt.Errorf("table %s has rows but no CREATE TABLE: give the dump of the schema first", name)
	}
	im.Progress.At(t.name)
	if !strings.HasPrefix(w.peek(), "(") {
		return t, t.columns, nil
	}
	list, err := decode(im.values.charset, w.next())
	var columns []*column
	for _, item := range items(list) {
		c := t.column(unquote(item))
		if c == nil {
			return nil, nil, fmt.Errorf("table %s has no column %s", t.name, item)
		}
		columns = append(columns, c)
	}
	return t, columns, err
}

// appendRow appends a line of COPY's text format.
func (im *importer) appendRow(line []byte, t *table, columns []*column, values []ast.ExprNode) ([]byte, error) {
	if len(values) != len(columns) {
		return nil, fmt.Errorf("a row of table %s has %d values for %d columns", t.name, len(values), len(columns))
	}
	if t.shard != nil {
		line = append(strconv.AppendInt(line, int64(im.number), 10), '\t')
	}
	for i, c := range columns {
		if c.computed {
			continue
		}
		l, ok := readLiteral(values[i])
		if !ok {
			return nil, fmt.Errorf("column %s of table %s has a value that is not a constant", c.name, t.name)
		}
		text, present, err := im.values.convert(t, c, l)
		if err != nil {
			return nil, fmt.Errorf("column %s of table %s: %w", c.name, t.name, err)
		}
		if !present {
			line = append(line, "\\N\t"...)
		} else {
			line = append(append(line, copyEscapes.Replace(text)...), '\t')
		}
	}
	return append(line[:max(len(line)-1, 0)], '\n'), nil
}
