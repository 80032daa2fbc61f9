package planner

import (
	"cmp"
	"errors"
	"slices"
	"time"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// One transaction of partitioned DML ends after this many rows, or this long.
const (
	partitionRows = 512
	partitionTime = 100 * time.Millisecond
)

// partitionedDML is an UPDATE or a DELETE that runs as many short transactions. It finds its rows in
// one snapshot, with no locks, and then runs the statement on each, which tests the condition again.
type partitionedDML struct {
	*Session
	table *catalog.Table
	// find selects the rows' ctids, and change takes one after the statement's own parameters.
	find, change *statement.Prepared
	args         []types.Value
}

// partitions reports whether a statement of the client's is to run as partitioned DML.
func (s *Session) partitions(p *statement.Prepared) bool {
	return s.settings.PartitionedDML && !s.inBlock() && p.Node.GetSelectStmt() == nil && p.Node.GetExplainStmt() == nil
}

func errNotPartitionable(what string) error {
	return sqlerr.Unsupported("%s in partitioned DML", what).
		WithHint("It must be an UPDATE or a DELETE that looks at one row at a time. Or set spanner.autocommit_dml_mode to TRANSACTIONAL.")
}

func (s *Session) runPartitioned(p *statement.Prepared, args statement.Args) (*statement.Result, error) {
	if err := s.plan(p); err != nil {
		return nil, err
	}
	d := &partitionedDML{Session: s, args: args.Values}
	if err := d.prepare(p); err != nil {
		return nil, err
	}
	if err := s.beginWrites(p.Plan.Command, d.table.Temporary); err != nil {
		return nil, err
	}
	changed, err := d.run()
	if err != nil && changed > 0 {
		err = addContext(s.translate(err), "partitioned DML, after %d rows had been committed", changed)
	}
	return statement.Counted(p.Plan.Command, changed), err
}

func (d *partitionedDML) prepare(p *statement.Prepared) (err error) {
	tree := parser.Clone(p.Node)
	var target *pg.RangeVar
	var where **pg.Node
	var simple bool
	if n := tree.GetUpdateStmt(); n != nil {
		target, where, simple = n.Relation, &n.WhereClause, n.WithClause == nil && n.FromClause == nil && n.ReturningList == nil
	} else if n := tree.GetDeleteStmt(); n != nil {
		target, where, simple = n.Relation, &n.WhereClause, n.WithClause == nil && n.UsingClause == nil && n.ReturningList == nil
	} else {
		return errNotPartitionable(p.Plan.Command)
	}
	parser.Each(tree, func(*pg.SubLink) { simple = false })
	if !simple || (*where).GetCurrentOfExpr() != nil {
		return errNotPartitionable("WITH, FROM, USING, RETURNING, CURRENT OF or a subquery")
	}
	if d.table, err = d.resolver().RangeVar(target); err != nil {
		return err
	}
	if d.table.Kind != catalog.Ordinary {
		return errNotPartitionable("a " + d.table.Kind.String())
	}
	for _, set := range tree.GetUpdateStmt().GetTargetList() {
		if column := d.table.Column(set.GetResTarget().Name); slices.ContainsFunc(d.table.Key.Keys, func(k *catalog.IndexKey) bool { return k.Column == column.ID }) {
			return errNotPartitionable("a change to the primary key")
		}
	}

	ctid := pg.MakeColumnRefNode([]*pg.Node{pg.MakeStrNode("ctid")}, -1)
	find := parser.Select(ctid)
	find.GetSelectStmt().FromClause, find.GetSelectStmt().WhereClause = []*pg.Node{{Node: &pg.Node_RangeVar{RangeVar: target}}}, *where
	params := p.Plan.Params
	oneRow := pg.MakeAExprNode(pg.A_Expr_Kind_AEXPR_OP, []*pg.Node{pg.MakeStrNode("=")}, ctid, pg.MakeParamRefNode(int32(len(params)+1), -1), -1)
	if *where != nil {
		oneRow = pg.MakeBoolExprNode(pg.BoolExprType_AND_EXPR, []*pg.Node{oneRow, *where}, -1)
	}
	*where = oneRow
	d.find, d.change = p.Part(find), p.Part(tree)
	d.find.Params, d.change.Params = params, append(slices.Clip(params), types.Tid)
	return d.plan(d.find)
}

// run returns how many rows it has changed for good.
func (d *partitionedDML) run() (changed int64, err error) {
	// The statements are this one's parts, and no transaction of theirs may commit by itself.
	d.depth++
	defer func() { d.depth-- }()
	reader := d.engine.db.Begin(txn.Options{OneStatement: true})
	defer reader.Rollback()
	if _, err := reader.BeginStatement(d.env.Context); err != nil {
		return 0, err
	}
	if err := reader.Use(d.env.Context, d.find.Plan.Keys); err != nil {
		return 0, err
	}
	c := d.context()
	c.Txn = reader
	cursor, err := d.find.Plan.Open(&c, d.args)
	if err != nil {
		return 0, err
	}
	defer cursor.Close()
	var waiting []types.Value
	for {
		if len(waiting) == 0 {
			rows, err := cursor.Next(partitionRows)
			if len(rows) == 0 || err != nil {
				return changed, err
			}
			for _, row := range rows {
				waiting = append(waiting, row[0].Clone())
			}
		}
		done, count, err := d.changeSome(waiting)
		if err == nil {
			err = host{d.Session}.NextTransaction(true, true)
		}
		if _, aborted := errors.AsType[*txn.RetryError](err); aborted || restarts(err) {
			done, count, err = 0, 0, host{d.Session}.NextTransaction(false, true)
		}
		if err != nil {
			return changed, err
		}
		waiting, changed = waiting[done:], changed+count
	}
}

// changeSome runs the statement on the first few rows. It returns how many it has dealt with, and changed.
func (d *partitionedDML) changeSome(rows []types.Value) (done int, changed int64, err error) {
	if err := d.plan(d.change); err != nil {
		return 0, 0, err
	}
	// The ctids mean nothing in a table that was rewritten, or in another that has taken its name.
	if now := d.change.Plan.Writes[0]; now.Key == nil || now.Key.Family != d.table.Key.Family || d.expiry != nil && !d.expiry.applies(now) {
		return 0, 0, sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, `table "%s" was changed during partitioned DML`, d.table.Name)
	}
	args := statement.Args{Values: append(slices.Clip(d.args), types.Null)}
	for start := time.Now(); done < len(rows) && (done == 0 || time.Since(start) < partitionTime); done++ {
		args.Values[len(d.args)] = rows[done]
		before := d.savepoint()
		count, err := d.changeRow(args)
		if err != nil && d.expiry != nil && d.env.Context.Err() == nil && d.expiry.skips(err) {
			count, err = 0, d.rollbackTo(before)
		}
		if err = cmp.Or(err, d.env.Context.Err()); err != nil {
			return 0, 0, err
		}
		changed += count
	}
	return done, changed, nil
}

func (d *partitionedDML) changeRow(args statement.Args) (int64, error) {
	r, err := d.start(d.change, args)
	if err != nil {
		return 0, err
	}
	defer r.Close()
	err = r.Drain()
	return r.Count(), err
}
