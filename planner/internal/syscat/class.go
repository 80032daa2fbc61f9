package syscat

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

const heapMethod = 2

var accessMethods = map[string]catalog.OID{"heap": heapMethod, "btree": 403, "hash": 405, "gist": 783, "gin": 2742, "brin": 3580, "spgist": 4000}

func init() {
	defineTable(pgClass, 83, "pg_class", `oid oid, relname name, relnamespace oid, reltype oid, reloftype oid, relowner oid, relam oid,
		relfilenode oid, reltablespace oid, relpages int4, reltuples float4 = -1, relallvisible int4, reltoastrelid oid, relhasindex bool,
		relisshared bool, relpersistence char, relkind char, relnatts int2, relchecks int2, relhasrules bool, relhastriggers bool,
		relhassubclass bool, relrowsecurity bool, relforcerowsecurity bool, relispopulated bool = t, relreplident char = n,
		relispartition bool, relrewrite oid, relfrozenxid xid, relminmxid xid, relacl aclitem[], reloptions text[], relpartbound pg_node_tree`, fillClass)
	defineTable(1249, 75, "pg_attribute", `attrelid oid, attname name, atttypid oid, attstattarget int4 = -1, attlen int2, attnum int2,
		attndims int4, attcacheoff int4 = -1, atttypmod int4 = -1, attbyval bool, attalign char = i, attstorage char = p, attcompression char,
		attnotnull bool, atthasdef bool, atthasmissing bool, attidentity char, attgenerated char, attisdropped bool, attislocal bool = t,
		attinhcount int4, attcollation oid, attacl aclitem[], attoptions text[], attfdwoptions text[], attmissingval text[]`, fillAttribute)
	defineTable(pgAttrDef, 10001, "pg_attrdef", "oid oid, adrelid oid, adnum int2, adbin pg_node_tree", func(db *database, add func(row)) {
		for _, t := range db.tables() {
			for _, c := range t.Visible() {
				if c.Default != nil || c.Generated != nil {
					add(row{"oid": oid(defaultOID(t, c)), "adrelid": oid(t.OID), "adnum": integer(c.ID), "adbin": nodeTree(columnDefault, t.OID, c.ID)})
				}
			}
		}
	})
	defineTable(2610, 10007, "pg_index", `indexrelid oid, indrelid oid, indnatts int2, indnkeyatts int2, indisunique bool,
		indnullsnotdistinct bool, indisprimary bool, indisexclusion bool, indimmediate bool, indisclustered bool, indisvalid bool,
		indcheckxmin bool, indisready bool = t, indislive bool = t, indisreplident bool, indkey int2vector, indcollation oidvector,
		indclass oidvector, indoption int2vector, indexprs pg_node_tree, indpred pg_node_tree`, func(db *database, add func(row)) {
		for _, t := range db.tables() {
			for _, ix := range t.NamedIndexes() {
				add(db.indexRow(t, ix))
			}
		}
	})
	defineTable(2224, 10105, "pg_sequence", "seqrelid oid, seqtypid oid, seqstart int8, seqincrement int8, seqmax int8, seqmin int8, seqcache int8, seqcycle bool",
		func(db *database, add func(row)) {
			for _, t := range db.tables() {
				if s := t.Sequence; s != nil {
					add(row{
						"seqrelid": oid(t.OID), "seqtypid": oid(s.TypeOID), "seqstart": integer(s.Start), "seqincrement": integer(s.Increment),
						"seqmax": integer(s.Max), "seqmin": integer(s.Min), "seqcache": integer(s.Cache), "seqcycle": boolean(s.Cycle),
					})
				}
			}
		})
	defineTable(pgRewrite, 10035, "pg_rewrite", `oid oid, rulename name = _RETURN, ev_class oid, ev_type char = 1, ev_enabled char = O,
		is_instead bool = t, ev_qual pg_node_tree = <>, ev_action pg_node_tree = <>`, func(db *database, add func(row)) {
		for _, t := range db.tables() {
			if t.Query != nil {
				add(row{"oid": oid(t.OID), "ev_class": oid(t.OID)})
			}
		}
	})
	defineTable(2601, 10015, "pg_am", "oid oid, amname name, amhandler regproc, amtype char", func(_ *database, add func(row)) {
		for _, name := range slices.Sorted(maps.Keys(accessMethods)) {
			add(row{"oid": oid(accessMethods[name]), "amname": text(name), "amtype": letter(either(name == "heap", "t", "i"))})
		}
	})
}

// defaultOID makes up an OID for a column's default, which has none of its own.
func defaultOID(t *catalog.Table, c *catalog.Column) catalog.OID {
	return t.OID<<11 + catalog.OID(c.ID)
}

func fillClass(db *database, add func(row)) {
	for _, t := range db.tables() {
		kind := either(t.Kind == catalog.Virtual, catalog.Ordinary, t.Kind)
		stored := kind == catalog.Ordinary || kind == catalog.MaterializedView
		persistence := letter(either(t.Temporary, "t", either(t.Unlogged, "u", "p")))
		options := t.Options
		if t.CheckOption != "" && !slices.Contains(options, "check_option="+t.CheckOption) {
			options = append(slices.Clone(options), "check_option="+t.CheckOption)
		}
		r := row{
			"oid": oid(t.OID), "relname": text(t.Name), "relnamespace": oid(t.Parent), "reltype": oid(t.RowTypeOID),
			"relowner": ownerOf(&t.Header), "relhasindex": boolean(len(t.NamedIndexes()) > 0), "relpersistence": persistence,
			"relkind": letter(kind), "relnatts": integer(t.LastColumn), "relchecks": integer(len(t.ConstraintsOf(catalog.Check))),
			"relhasrules": boolean(t.Query != nil), "relispopulated": boolean(!t.Unpopulated), "reloptions": list(options, text),
			// PostgreSQL enforces foreign keys with triggers, and psql looks for them only where this is set.
			"relhastriggers": boolean(len(t.Triggers)+len(t.ReferencedBy)+len(t.ConstraintsOf(catalog.ForeignKey)) > 0),
		}
		if t.Kind != catalog.Composite {
			r["relacl"] = db.aclValue(t.ACL)
		}
		if stored {
			r["relam"], r["relreplident"] = oid(heapMethod), letter(either(t.Kind == catalog.Virtual, "n", "d"))
		}
		if of := db.Table(t.OfType); of != nil {
			r["reloftype"] = oid(of.RowTypeOID)
		}
		if t.Key != nil {
			r["relfilenode"] = oid(catalog.OID(t.Key.Family))
		}
		add(r)
		for _, ix := range t.NamedIndexes() {
			add(row{
				"oid": oid(ix.OID), "relname": text(ix.Name), "relnamespace": oid(t.Parent), "relowner": ownerOf(&t.Header),
				"relam": oid(accessMethods[cmp.Or(ix.Method, "btree")]), "relfilenode": oid(catalog.OID(ix.Family)), "relpersistence": persistence,
				"relkind": letter("i"), "relnatts": integer(len(ix.Keys) + len(ix.Include)), "reloptions": list(ix.Options, text),
			})
		}
	}
}

func (db *database) attributeRow(relation catalog.OID, number int, name string, typed catalog.Typed) row {
	t := typed.Type
	return row{
		"attrelid": oid(relation), "attnum": integer(number), "attname": text(name), "atttypid": oid(t.OID), "atttypmod": integer(typed.Mod),
		"attlen": integer(t.Len), "attndims": integer(either(t.Elem != nil, 1, 0)), "attbyval": boolean(byValue(t)),
		"attalign": alignment(t), "attstorage": storage(t), "attcollation": oid(db.collationOf(t, typed.Collation)),
	}
}

func fillAttribute(db *database, add func(row)) {
	for _, t := range db.tables() {
		for id := 1; id <= t.LastColumn; id++ {
			c := t.ColumnByID(id)
			if c == nil {
				add(row{"attrelid": oid(t.OID), "attnum": integer(id), "attname": text(fmt.Sprintf("........pg.dropped.%d........", id)), "attisdropped": boolean(true)})
				continue
			}
			r := db.attributeRow(t.OID, id, c.Name, c.Typed)
			r["attnotnull"], r["atthasdef"] = boolean(c.NotNull), boolean(c.Default != nil || c.Generated != nil)
			r["attacl"] = db.aclValue(c.ACL)
			r["attidentity"], r["attgenerated"] = letter(c.Identity), letter(either(c.Generated != nil, "s", ""))
			add(r)
		}
		for _, ix := range t.NamedIndexes() {
			for i, k := range ix.Keys {
				add(db.attributeRow(ix.OID, i+1, keyName(t, k), k.Typed))
			}
			for i, id := range ix.Include {
				add(db.attributeRow(ix.OID, len(ix.Keys)+i+1, t.ColumnByID(id).Name, t.ColumnByID(id).Typed))
			}
		}
	}
}

func keyName(t *catalog.Table, k *catalog.IndexKey) string {
	if k.Expr == nil {
		return t.ColumnByID(k.Column).Name
	}
	if tree, err := k.Expr.Tree(); err == nil && bind.ColumnName(tree) != "?column?" {
		return bind.ColumnName(tree)
	}
	return "expr"
}

func (db *database) indexRow(t *catalog.Table, ix *catalog.Index) row {
	const descending, nullsFirst = 1, 2
	vector := func(of func(*catalog.IndexKey) types.Value) types.Value { return types.NewVector(mapped(ix.Keys, of)) }
	constraint := t.ConstraintOn(ix)
	_, plain := ix.Columns()
	return row{
		"indexrelid": oid(ix.OID), "indrelid": oid(t.OID), "indnatts": integer(len(ix.Keys) + len(ix.Include)), "indnkeyatts": integer(len(ix.Keys)),
		"indisunique": boolean(ix.Unique), "indnullsnotdistinct": boolean(ix.NullsNotDistinct), "indimmediate": boolean(!ix.Deferrable),
		"indisvalid":   boolean(!ix.Building),
		"indisprimary": boolean(constraint != nil && constraint.Kind == catalog.PrimaryKey),
		"indkey": types.NewVector(append(
			mapped(ix.Keys, func(k *catalog.IndexKey) types.Value { return integer(k.Column) }), mapped(ix.Include, integer)...)),
		"indcollation": vector(func(k *catalog.IndexKey) types.Value { return oid(db.collationOf(k.Type, k.Collation)) }),
		"indclass":     vector(func(k *catalog.IndexKey) types.Value { return oid(operatorClassOf(k)) }),
		"indoption": vector(func(k *catalog.IndexKey) types.Value {
			return integer(either(k.Desc, descending, 0) | either(k.NullsFirst, nullsFirst, 0))
		}),
		"indexprs": either(plain, types.Null, nodeTree(indexExpressions, ix.OID, 0)),
		"indpred":  either(ix.Where == nil, types.Null, nodeTree(indexPredicate, ix.OID, 0)),
	}
}
