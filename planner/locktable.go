package planner

import (
	"encoding/binary"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/txn"
)

// The values of LockStmt.Mode.
const (
	accessShare = iota + 1
	rowShare
	rowExclusive
	shareUpdateExclusive
	share
	shareRowExclusive
	exclusive
	accessExclusive
)

// tableModes has, for each mode, its lock on a key that stands for the table, and its lock on all the rows.
// The modes that conflict with themselves are exclusive, and their columns name the shared modes that they keep out.
var tableModes = map[int32]struct{ table, rows txn.Access }{
	accessShare:          {table: sharing(accessShare)},
	rowShare:             {table: sharing(rowShare)},
	rowExclusive:         {table: sharing(rowExclusive)},
	shareUpdateExclusive: {table: excluding(share)},
	share:                {sharing(share), txn.Access{Lock: txn.Shared}},
	shareRowExclusive:    {excluding(share, rowExclusive), txn.Access{Lock: txn.Exclusive, Columns: ^txn.KeyColumns}},
	exclusive:            {excluding(share, rowExclusive, rowShare), txn.Access{Lock: txn.Exclusive}},
	accessExclusive:      {excluding(share, rowExclusive, rowShare, accessShare), txn.Access{Lock: txn.Exclusive}},
}

func sharing(mode int) txn.Access { return txn.Access{Lock: txn.Shared, Columns: txn.Column(mode)} }

func excluding(modes ...int) txn.Access {
	how := txn.Access{Lock: txn.Exclusive}
	for _, mode := range modes {
		how.Columns |= txn.Column(mode)
	}
	return how
}

// lockTables is LOCK TABLE. No mode keeps out a snapshot's reads.
func (s *Session) lockTables(n *pg.LockStmt) error {
	if !s.inBlock() {
		return errNeedsBlock("LOCK TABLE")
	}
	r := s.resolver()
	var tables []*catalog.Table
	for _, relation := range n.Relations {
		t, err := r.RangeVar(relation.GetRangeVar())
		if err != nil {
			return err
		}
		if t.Kind != catalog.Ordinary && t.Kind != catalog.View && t.Kind != catalog.Virtual {
			return sqlerr.New(sqlerr.WrongObjectType, `cannot lock relation "%s"`, t.Name)
		}
		if tables, err = s.withBaseTables(tables, r, t, s.authority(), lockPrivileges(n.Mode)); err != nil {
			return err
		}
	}
	tx, ctx := s.txn.tx, s.env.Context
	// The weakest modes keep out only other LOCK statements. That is not worth
	// making a reader lock all that it reads, or a dump wait.
	reader := s.txn.readOnly || tx.Isolation == txn.Serializable && !tx.Locking()
	if n.Mode < shareUpdateExclusive && reader || n.Mode < share && tx.Staleness.Mode != txn.Strong {
		return tx.Consult(ctx, r.Keys())
	}
	if err := s.beginWrites("LOCK TABLE", true); err != nil {
		return err
	}
	if err := tx.Use(ctx, r.Keys()); err != nil {
		return err
	}
	for _, t := range tables {
		if err := s.lockTable(t, n); err != nil {
			return err
		}
	}
	tx.CatchUp()
	return nil
}

func (s *Session) lockTable(t *catalog.Table, n *pg.LockStmt) error {
	if t.Key == nil {
		return nil
	}
	how, span := tableModes[n.Mode], rowcodec.Span(t, t.Key)
	if n.Nowait {
		how.table.Wait, how.rows.Wait = txn.NoWait, txn.NoWait
	}
	// The key lies with the table's first rows. Its family keeps it apart from
	// them, and its suffix from interleaved tables.
	key := binary.BigEndian.AppendUint32(append(slices.Clip(span.Start), 0), t.OID)
	err := s.txn.tx.LockSpan(s.env.Context, keys.CounterFamily, keys.Point(key), how.table)
	if err != nil || how.rows.Lock == txn.Default {
		return err
	}
	return s.txn.tx.LockSpan(s.env.Context, t.Key.Family, span, how.rows)
}

// lockPrivileges returns those of which any one allows a mode of LOCK TABLE.
func lockPrivileges(mode int32) catalog.Privilege {
	const changing = catalog.PrivUpdate | catalog.PrivDelete | catalog.PrivTruncate
	switch mode {
	case accessShare:
		return catalog.PrivSelect
	case rowExclusive:
		return catalog.PrivInsert | changing
	}
	return changing
}

// withBaseTables adds a relation that a role may lock to a list, and if it is a view all that it reads.
func (s *Session) withBaseTables(
	list []*catalog.Table, r *catalog.Resolver, t *catalog.Table, as *catalog.Authority, needed catalog.Privilege,
) ([]*catalog.Table, error) {
	if t == nil || slices.Contains(list, t) {
		return list, nil
	}
	err := as.Check(t, needed)
	if list = append(list, t); t.Kind != catalog.View {
		return list, err
	}
	if as = s.authorityOf(t.Owner); t.Enables("security_invoker") {
		as = s.authority()
	}
	for _, ref := range t.Query.Refs {
		if err == nil && ref.Class == catalog.RelationName {
			list, err = s.withBaseTables(list, r, r.TableByOID(ref.OID), as, needed)
		}
	}
	return list, err
}
