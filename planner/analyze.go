package planner

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/planner/internal/stats"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// vacuum runs VACUUM or ANALYZE. Old versions are collected without being asked for, so VACUUM only checks its names.
func (s *Session) vacuum(n *pg.VacuumStmt) (*statement.Result, error) {
	command, analyzes := "ANALYZE", true
	if n.IsVacuumcmd {
		command, analyzes = "VACUUM", slices.ContainsFunc(n.Options, asksToAnalyze)
		if err := s.refuseInBlock(command); err != nil {
			return nil, err
		}
	}
	known := strings.Fields("verbose skip_locked analyze freeze full disable_page_skipping index_cleanup process_toast truncate parallel")
	for _, node := range n.Options {
		if option := node.GetDefElem(); !slices.Contains(known, option.Defname) {
			return nil, sqlerr.Syntax(`unrecognized %s option "%s"`, command, option.Defname).At(option.Location)
		}
	}
	var tables []*catalog.Table
	if len(n.Rels) == 0 {
		tables = slices.Collect(catalog.All[*catalog.Table](s.currentCatalog(), s.currentScope().Database))
	}
	for _, node := range n.Rels {
		t, err := s.resolver().RangeVar(node.GetVacuumRelation().Relation)
		if err != nil {
			return nil, err
		}
		for _, name := range parser.Names(node.GetVacuumRelation().VaCols) {
			if t.Column(name) == nil {
				return nil, sqlerr.New(sqlerr.UndefinedColumn, `column "%s" of relation "%s" does not exist`, name, t.Name)
			}
		}
		tables = append(tables, t)
	}
	tables = slices.DeleteFunc(tables, func(t *catalog.Table) bool {
		a := s.authority()
		skipped := !a.Owns(t) && !a.Inherits(catalog.DatabaseOwner)
		if skipped && t.Key != nil {
			s.notice(sqlerr.Warn(sqlerr.Warning, `skipping "%s" --- only table or database owner can %s it`, t.Name, strings.ToLower(command)))
		}
		return skipped
	})
	if !analyzes {
		return statement.Done(command), nil
	}
	return statement.Done(command), s.analyze(tables)
}

func asksToAnalyze(option *pg.Node) bool {
	text, hasValue := parser.Constant(option.GetDefElem().Arg)
	on, _ := types.ParseBool(text)
	return option.GetDefElem().Defname == "analyze" && (on || !hasValue)
}

func (s *Session) analyze(tables []*catalog.Table) (err error) {
	sampled := map[catalog.OID]*stats.Table{}
	for _, t := range tables {
		if t.Key == nil {
			continue
		}
		if sampled[t.OID], err = s.engine.stats.Collect(s.env.Context, s.txn.tx, t); err != nil {
			return err
		}
	}
	return s.engine.stats.Store(s.env.Context, sampled)
}

// tableChanges counts the rows that a transaction has written to one table.
type tableChanges struct {
	table catalog.OID
	rows  int64
}

// NoteChanges implements exec.Session.
func (h host) NoteChanges(table *catalog.Table, rows int64) {
	changes := &h.txn.changes
	if i := slices.IndexFunc(*changes, func(c tableChanges) bool { return c.table == table.OID }); i >= 0 {
		(*changes)[i].rows += rows
	} else {
		*changes = append(*changes, tableChanges{table.OID, rows})
	}
}

func (s *Session) reportChanges() {
	for _, c := range s.txn.changes {
		s.engine.stats.Note(c.table, c.rows)
	}
}
