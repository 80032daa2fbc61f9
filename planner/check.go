package planner

import (
	"github.com/meridian-sql/meridian/planner/internal/check"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func init() {
	const findings = " setof (relation text, object text, problem text, count int8, detail text, repair text)"
	// A strict function would answer NULL with no rows, which means that all is well.
	builtin.DefineRowsFor("meridian.check()"+findings, checkRows).Volatile()
	builtin.DefineRowsFor("meridian.check(regclass)"+findings, checkRows).Volatile().CalledOnNull()
}

func checkRows(c *builtin.Call) builtin.RowsBody {
	return func(env *types.Env, args []types.Value) (builtin.Rows, error) {
		s := sessionOf(env)
		if s.txn.writing {
			return nil, sqlerr.New(sqlerr.ActiveSQLTransaction,
				"meridian.check() cannot run in a transaction that writes").
				WithHint("It checks what has been committed. Run it by itself.")
		}
		// The catalog must be that of the snapshot in every key, and not only in those that the statement named.
		if err := s.txn.tx.Use(env.Context, []string{"o/*"}); err != nil {
			return nil, err
		}
		relations, err := s.relationsToCheck(args)
		if err != nil {
			return nil, err
		}
		findings, err := check.Run(host{s}, relations, len(args) == 0)
		if err != nil {
			return nil, err
		}
		rows := make([]types.Value, len(findings))
		for i, f := range findings {
			rows[i] = types.NewRecord(c.Result, []types.Value{
				optionalText(f.Relation), optionalText(f.Object), types.NewText(string(f.Problem)),
				types.NewInt(f.Count), types.NewText(f.Detail), optionalText(f.Repair),
			})
		}
		return builtin.RowsOf(rows), nil
	}
}

// relationsToCheck returns the table that is named, or else all that the database stores.
// Findings quote rows, so only the owner may check a table, and only a superuser a database.
func (s *Session) relationsToCheck(args []types.Value) (relations []*catalog.Table, err error) {
	c := s.currentCatalog()
	if len(args) == 0 {
		for t := range catalog.All[*catalog.Table](c, s.database) {
			foreign := t.Temporary && t.Schema != s.scope.TempSchema
			if (t.Key != nil || t.Sequence != nil) && !foreign {
				relations = append(relations, t)
			}
		}
		return relations, s.authority().CheckSuperuser("check a whole database")
	}
	if args[0].IsNull() {
		return nil, sqlerr.New(sqlerr.NullValueNotAllowed, "the table to check must not be null")
	}
	t := c.Table(args[0].OID())
	if t == nil || t.Key == nil || t.Database != s.database {
		name := types.RegClass.Text(s.env, args[0])
		return nil, sqlerr.New(sqlerr.WrongObjectType, `"%s" is not a table or materialized view`, name)
	}
	return []*catalog.Table{t}, s.authority().CheckOwner(t)
}
