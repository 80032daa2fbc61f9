package plpgsql

import (
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/query"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// into is an INTO clause.
type into struct {
	targets []*target
	strict  bool
	rowTypes
}

func (c *compiler) into() *into {
	strict := c.accept("strict")
	return &into{strict: strict, targets: c.targets()}
}

// receive assigns the first row of a result. With single set, a second is an error.
func (f *frame) receive(to *into, r *statement.Result, single bool) error {
	if !r.ReturnsRows {
		return sqlerr.Syntax("INTO used with a command that cannot return data")
	}
	rows, err := r.Next(1)
	if err != nil {
		return err
	}
	var first exec.Row
	if f.rowCount = int64(len(rows)); len(rows) > 0 {
		first = rows[0]
	} else if to.strict {
		return sqlerr.New(sqlerr.NoDataFound, "query returned no rows")
	}
	record := recordOf(to.of(r.Columns), first)
	if len(rows) > 0 && (single || wantsCheck(f.session, "too_many_rows")) {
		if rows, err = r.Next(1); len(rows) > 0 {
			tooMany := sqlerr.New(sqlerr.TooManyRows, "query returned more than one row").WithHint("Make sure the query returns a single row, or use LIMIT 1.")
			if err = tooMany; !single {
				err = failCheck(f.session, "too_many_rows", tooMany)
			}
		}
		if err != nil {
			return err
		}
	}
	r.Close()
	return f.assignRecord(to.targets, record)
}

func writes(r *statement.Result) bool {
	return r.Command == "INSERT" || r.Command == "UPDATE" || r.Command == "DELETE" || r.Command == "MERGE"
}

func (c *compiler) sqlStatement() action {
	var (
		to   *into
		text string
	)
	for {
		text += c.until("into", ";") + " "
		previous := c.tokens[c.pos-1]
		if !c.accept("into") {
			break
		}
		if previous.Is("insert") || previous.Is("merge") {
			text += "INTO "
		} else if to != nil {
			c.fail(sqlerr.SyntaxError, "INTO specified more than once")
		} else {
			to = c.into()
		}
	}
	q := c.sql(text)
	return simple(func(f *frame) error {
		r, err := f.start(q)
		if err != nil {
			return err
		}
		defer r.Close()
		switch f.rowCount = r.Count(); {
		case to != nil:
			err = f.receive(to, r, to.strict || writes(r))
		case r.ReturnsRows:
			return sqlerr.Syntax("query has no destination for result data").WithHint("If you want to discard the results of a SELECT, use PERFORM instead.")
		}
		if q.prepared.IsQuery() {
			f.setFound(f.rowCount > 0)
		}
		return err
	})
}

func (c *compiler) perform() action {
	q := c.expression(";")
	return simple(func(f *frame) error {
		r, err := f.start(q)
		if err != nil {
			return err
		}
		defer r.Close()
		err = r.Drain()
		f.rowCount = r.Count()
		f.setFound(f.rowCount > 0)
		return err
	})
}

func (c *compiler) execute() action {
	s := &source{command: c.expression("into", "using", ";")}
	var to *into
	for !c.at(";") {
		if to == nil && c.accept("into") {
			to = c.into()
		} else if s.using == nil && c.accept("using") {
			s.using = c.expressions("into", ";")
		} else {
			c.unexpected()
		}
	}
	return simple(func(f *frame) error {
		statements, args, err := f.statementsOf(s)
		for i := 0; err == nil && i < len(statements); i++ {
			if i < len(statements)-1 {
				err = f.executeOne(statements[i], args, nil)
			} else {
				err = f.executeOne(statements[i], args, to)
			}
		}
		return err
	})
}

func (f *frame) executeOne(p *statement.Prepared, args statement.Args, to *into) error {
	if statement.Into(p.Node.GetSelectStmt()) != nil {
		return sqlerr.Unsupported("EXECUTE of SELECT ... INTO").WithHint("You might want to use EXECUTE ... INTO or EXECUTE CREATE TABLE ... AS instead.")
	}
	r, err := f.session.Start(p, args)
	if err != nil {
		return err
	}
	defer r.Close()
	if to == nil {
		err = r.Drain()
		f.rowCount = r.Count()
		return err
	}
	// Unlike a static SELECT INTO, it runs to its end.
	if err := r.Materialize(); err != nil {
		return err
	}
	err = f.receive(to, r, to.strict)
	f.rowCount = max(f.rowCount, r.Count())
	return err
}

// call is CALL or DO, which inherit the right to end the transaction.
func (c *compiler) call() action {
	q := c.sql(c.until(";"))
	return simple(func(f *frame) error {
		q.frame, q.shapes = f, nil
		args := f.args(slices.Clone(f.values))
		args.MayEndTransaction = !f.session.Atomic()
		r, err := f.session.Start(q.prepared, args)
		if err != nil || !r.ReturnsRows {
			return err
		}
		targets, err := f.outputTargets(q, r.Columns)
		if err != nil {
			return err
		}
		rows, err := r.Next(1)
		for i := 0; err == nil && i < len(targets); i++ {
			err = f.assign(targets[i], datum{rows[0][i], r.Columns[i].Type})
		}
		return err
	})
}

// outputTargets returns the variables that a CALL passed for the outputs of its procedure.
func (f *frame) outputTargets(q *sqlText, outputs []query.Column) (targets []*target, err error) {
	call, r := q.prepared.Node.GetCallStmt().Funccall, f.session.Options().Resolver
	schema, name, err := r.Split(parser.Names(call.Funcname))
	if err != nil {
		return nil, err
	}
	candidates := r.Functions(schema, name)
	at := slices.IndexFunc(candidates, func(p *catalog.Function) bool {
		return len(p.Params) >= len(call.Args) && slices.EqualFunc(p.Outputs(), outputs, func(param *catalog.Param, column query.Column) bool {
			return (param.Name == "" || param.Name == column.Name) && (param.Type.IsPolymorphic() || param.Type.Is(column.Type))
		})
	})
	if at < 0 {
		return nil, sqlerr.New(sqlerr.UndefinedFunction, "procedure %s changed while it ran", name)
	}
	for i, param := range candidates[at].Params {
		if !param.IsOutput() {
			continue
		}
		to := q.targetOf(argumentFor(call, i, param.Name))
		if to == nil {
			return nil, sqlerr.Syntax("procedure parameter %d is an output parameter but corresponding argument is not writable", i+1)
		}
		if to.variable.constant {
			return nil, sqlerr.New(sqlerr.ErrorInAssignment, `variable "%s" is declared CONSTANT`, to.variable.name)
		}
		targets = append(targets, to)
	}
	return targets, nil
}

func argumentFor(call *pg.FuncCall, position int, name string) *pg.Node {
	for i, arg := range call.Args {
		if named := arg.GetNamedArgExpr(); named != nil && named.Name == name {
			return named.Arg
		} else if named == nil && i == position {
			return arg
		}
	}
	return nil
}

func (q *sqlText) targetOf(arg *pg.Node) *target {
	parts := parser.Names(arg.GetColumnRef().GetFields())
	if param := arg.GetParamRef(); param != nil {
		parts = []string{"$" + strconv.Itoa(int(param.Number))}
	}
	if len(parts) == 0 {
		return nil
	}
	v, n := q.names.find(parts)
	if v == nil {
		return nil
	}
	to := &target{variable: v}
	for _, field := range parts[n:] {
		to.path = append(to.path, accessor{field: field})
	}
	return to
}

func (c *compiler) endTransaction() action {
	commit, chain := c.next().Is("commit"), c.accept("and", "chain")
	c.accept("and", "no", "chain")
	return simple(func(f *frame) error { return f.session.EndTransaction(commit, chain) })
}
