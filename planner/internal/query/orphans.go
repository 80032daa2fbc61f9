package query

import (
	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/txn"
)

// EachOrphan reports the violation of each row of a table that breaks one of its foreign keys, or with a
// nil key its INTERLEAVE IN PARENT. Unlike ValidateForeignKey it takes no locks, and trusts no secondary index.
func EachOrphan(
	c *exec.Context, o *bind.Options, table *catalog.Table, key *catalog.Constraint, report func(violation error),
) error {
	bound, fk, err := bind.Orphans(o, table, key)
	if err != nil {
		return err
	}
	plan.Walk(bound.Input, func(n plan.Node, _ plan.Parts) {
		if scan, ok := n.(*plan.Scan); ok {
			scan.Access = txn.Access{}
			scan.Indexes = scan.Indexes[:1]
		}
	})
	s, err := finish(bound, o)
	if err != nil {
		return err
	}
	cursor, err := s.executable.Open(c, nil, nil)
	if err != nil {
		return err
	}
	defer cursor.Close()
	for {
		const batch = 256
		orphans, err := cursor.Next(batch)
		if len(orphans) == 0 || err != nil {
			return err
		}
		for _, values := range orphans {
			report(exec.MissingParent(c.Env, fk, values))
		}
	}
}
