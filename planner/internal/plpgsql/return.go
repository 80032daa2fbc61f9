package plpgsql

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func (c *compiler) returnStatement() action {
	fn := c.fn
	if v, _ := c.peekVariable(); v == nil && c.at("next", "query") {
		if !fn.Set {
			c.fail(sqlerr.DatatypeMismatch, "cannot use RETURN NEXT or RETURN QUERY in a non-SETOF function")
		}
		if c.next().Is("next") {
			return c.returnNext()
		}
		return c.returnQuery()
	}
	var q *sqlText
	switch takesValue := !fn.Set && fn.outputs == nil && fn.Result != types.Void; {
	case takesValue:
		q = c.expression(";")
	case c.at(";"):
	case fn.Procedure:
		c.fail(sqlerr.SyntaxError, "RETURN cannot have a parameter in a procedure")
	default:
		c.fail(sqlerr.DatatypeMismatch, "RETURN cannot have a parameter in a function that returns a set or void, or has OUT parameters")
	}
	return func(f *frame) (_ flow, err error) {
		if q != nil {
			f.result, err = f.evalResult(q)
		}
		return flow{kind: returning}, err
	}
}

// evalResult computes a value of the function's result type. A row must have its fields exactly.
func (f *frame) evalResult(q *sqlText) (types.Value, error) {
	d, err := f.eval(q)
	switch {
	case err != nil:
		return types.Null, err
	case !f.Result.IsRow() || d.IsNull():
	case !d.of.IsRow():
		return types.Null, sqlerr.New(sqlerr.DatatypeMismatch, "cannot return non-composite value from function returning composite type")
	case f.Result != types.Record && !fits(d.Record().Type.Fields, f.Result.Base().Fields):
		return types.Null, errStructure("returned row")
	}
	return f.convert(d, f.Result, types.NoMod)
}

func fits(got, want []types.Field) bool {
	return slices.EqualFunc(got, want, func(x, y types.Field) bool { return x.Type.Is(y.Type) || x.Type == types.Unknown })
}

func errStructure(of string) error {
	return sqlerr.New(sqlerr.DatatypeMismatch, "structure of %s does not match function result type", of)
}

func (c *compiler) returnNext() action {
	if c.fn.outputs != nil {
		if !c.at(";") {
			c.fail(sqlerr.DatatypeMismatch, "RETURN NEXT cannot have a parameter in function with OUT parameters")
		}
		return simple(func(f *frame) error {
			f.rows = append(f.rows, f.outputRow())
			return nil
		})
	}
	q := c.expression(";")
	return simple(func(f *frame) error {
		v, err := f.evalResult(q)
		if err == nil {
			f.rows = append(f.rows, v)
		}
		return err
	})
}

func (c *compiler) returnQuery() action {
	query := c.querySource(";")
	return simple(func(f *frame) error {
		r, err := f.startRows(query)
		if sqlerr.Is(err, sqlerr.InvalidCursorDefinition) {
			err = sqlerr.Syntax("the query of RETURN QUERY must be one statement that returns rows")
		}
		if err != nil {
			return err
		}
		defer r.Close()
		got, of := statement.RowType(r.Columns), f.Result.Base()
		want := of.Fields
		if of == types.Record {
			of, want = got, got.Fields
		} else if !of.IsRow() {
			want = []types.Field{{Type: f.Result}}
		}
		if !fits(got.Fields, want) {
			return errStructure("query")
		}
		before := len(f.rows)
		err = r.Each(func(row exec.Row) error {
			if of.IsRow() {
				f.rows = append(f.rows, recordOf(of, row).Value)
			} else {
				f.rows = append(f.rows, row[0].Clone())
			}
			return nil
		})
		f.rowCount = int64(len(f.rows) - before)
		f.setFound(f.rowCount > 0)
		return err
	})
}
