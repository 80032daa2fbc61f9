package syscat

import (
	"cmp"
	"hash/crc32"
	"maps"
	"slices"

	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

func init() {
	defineTable(pgType, 71, "pg_type", `oid oid, typname name, typnamespace oid, typowner oid, typlen int2, typbyval bool, typtype char,
		typcategory char, typispreferred bool, typisdefined bool = t, typdelim char = \054, typrelid oid, typsubscript regproc, typelem oid,
		typarray oid, typinput regproc, typoutput regproc, typreceive regproc, typsend regproc, typmodin regproc, typmodout regproc,
		typanalyze regproc, typalign char, typstorage char, typnotnull bool, typbasetype oid, typtypmod int4 = -1, typndims int4,
		typcollation oid, typdefaultbin pg_node_tree, typdefault text, typacl aclitem[]`, fillType)
	defineTable(3501, 10045, "pg_enum", "oid oid, enumtypid oid, enumsortorder float4, enumlabel name", func(db *database, add func(row)) {
		for t := range db.userTypes() {
			order := sortOrders(t.Labels)
			for i, label := range t.Labels {
				add(row{"oid": oid(label.OID), "enumtypid": oid(t.OID), "enumsortorder": types.NewFloat(float64(order[i])), "enumlabel": text(label.Name)})
			}
		}
	})
	defineTable(2605, 10043, "pg_cast", "oid oid, castsource oid, casttarget oid, castfunc oid, castcontext char, castmethod char",
		func(_ *database, add func(row)) {
			for i, rule := range builtin.CastRules() {
				add(row{
					"oid": integer(10000 + i), "castsource": oid(rule.From.OID), "casttarget": oid(rule.To.OID),
					"castcontext": letter("iae"[rule.Context:]), "castmethod": letter(either(rule.Convert == nil, "b", "f")),
				})
			}
		})
	defineTable(3456, 10095, "pg_collation", `oid oid, collname name, collnamespace oid = 11, collowner oid = 10, collprovider char = c,
		collisdeterministic bool = t, collencoding int4 = -1, collcollate text, collctype text, colliculocale text, collversion text`, fillCollation)
	defineTable(2616, 10013, "pg_opclass", `oid oid, opcmethod oid = 403, opcname name, opcnamespace oid = 11, opcowner oid = 10,
		opcfamily oid, opcintype oid, opcdefault bool, opckeytype oid`, fillOperatorClass)
}

// sortOrders numbers an enum's labels as PostgreSQL would have, by adding them again in the order of their OIDs.
func sortOrders(labels []catalog.Label) []float32 {
	order, placed := make([]float32, len(labels)), []int{}
	for _, label := range slices.SortedFunc(slices.Values(labels), func(a, b catalog.Label) int { return cmp.Compare(a.OID, b.OID) }) {
		i := slices.IndexFunc(labels, func(l catalog.Label) bool { return l.OID == label.OID })
		at, _ := slices.BinarySearch(placed, i)
		switch placed = slices.Insert(placed, at, i); {
		case len(placed) == 1:
			order[i] = 1
		case at == 0:
			order[i] = order[placed[1]] - 1
		case at == len(placed)-1:
			order[i] = order[placed[at-1]] + 1
		default:
			before, after := order[placed[at-1]], order[placed[at+1]]
			if order[i] = (before + after) / 2; order[i] == before || order[i] == after {
				for n, j := range slices.Delete(slices.Clone(placed), at, at+1) {
					order[j] = float32(n + 1)
				}
				order[i] = float32(at) + 0.5
			}
		}
	}
	return order
}

func byValue(t *types.Type) bool { return 0 < t.Len && t.Len <= 8 && t != types.Tid }

func alignment(t *types.Type) types.Value {
	switch t = t.Base(); {
	case t.Elem != nil && t.Elem.Len >= 8 && t.Elem.Len < 16, t.IsRow(), t.Len == 8, t == types.Interval, t == types.TimeTZ:
		return letter("d")
	case t.Len == 1 || t.Len >= 16:
		return letter("c")
	}
	return letter(either(t.Len == 2 || t.Len == 6, "s", "i"))
}

func storage(t *types.Type) types.Value {
	if t = t.Base(); t == types.Numeric || t.Category == types.CategoryNetwork {
		return letter("m")
	}
	return letter(either(t.Len == -1, "x", "p"))
}

// madeUpOID gives an OID to something that has only a name, from a range that the catalog does not reach.
func madeUpOID(name string) catalog.OID { return crc32.ChecksumIEEE([]byte(name))>>2 | 1<<30 }

func (db *database) collationOf(t *types.Type, name string) catalog.OID {
	switch domain := catalog.Get[*catalog.Type](db.Catalog, t.OID); {
	case !t.Collatable():
		return 0
	case name == "" && domain != nil:
		return db.collationOf(domain.Domain.Type, domain.Domain.Collation)
	case name == "":
		return types.StandardCollations[either(t.Base() == types.Name, "C", "default")]
	case types.StandardCollations[name] != 0:
		return types.StandardCollations[name]
	}
	return madeUpOID(name)
}

// fillCollation lists the standard collations and those in use. Any language's can be named.
func fillCollation(db *database, add func(row)) {
	names := slices.Collect(maps.Keys(types.StandardCollations))
	for _, t := range db.tables() {
		for _, c := range t.Columns {
			names = append(names, c.Collation)
		}
	}
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		if name != "" {
			locale := either(name == "default", types.Null, text(name))
			add(row{"oid": oid(db.collationOf(types.Text, name)), "collname": text(name), "collcollate": locale, "collctype": locale})
		}
	}
}

func operatorClassName(k *catalog.IndexKey) string {
	switch t := k.Type.Base(); {
	case k.OpClass != "":
		return k.OpClass
	case t.Elem != nil:
		return "array_ops"
	case t.Kind == types.KindEnum:
		return "enum_ops"
	case t.IsRow():
		return "record_ops"
	case t == types.Varchar:
		return "text_ops"
	default:
		return t.Name + "_ops"
	}
}

func operatorClassOf(k *catalog.IndexKey) catalog.OID { return madeUpOID(operatorClassName(k)) }

// fillOperatorClass lists the classes that indexes use.
func fillOperatorClass(db *database, add func(row)) {
	listed := map[string]bool{}
	for _, t := range db.tables() {
		for _, ix := range t.NamedIndexes() {
			for _, k := range ix.Keys {
				if name := operatorClassName(k); !listed[name] {
					listed[name] = true
					add(row{"oid": oid(madeUpOID(name)), "opcname": text(name), "opcintype": oid(k.Type.Base().OID), "opcdefault": boolean(k.OpClass == "")})
				}
			}
		}
	}
}

func fillType(db *database, add func(row)) {
	for _, t := range types.Builtins() {
		if schema, ok := db.schemaFor(t.Schema, t.Extension); ok {
			add(db.typeRow(t, &catalog.Header{Parent: schema}))
		}
	}
	withArray := func(t *types.Type, h *catalog.Header, r row) {
		if add(r); t.Array != nil {
			add(db.typeRow(t.Array, h))
		}
	}
	for _, t := range db.tables() {
		if t.RowTypeOID != 0 {
			r := db.typeRow(t.RowType, &t.Header)
			if r["typrelid"] = oid(t.OID); t.Kind == catalog.Composite {
				r["typacl"] = db.aclValue(t.ACL)
			}
			withArray(t.RowType, &t.Header, r)
		}
	}
	for t := range db.userTypes() {
		r := db.typeRow(t.Type, &t.Header)
		r["typacl"] = db.aclValue(t.ACL)
		if d := t.Domain; d != nil {
			r["typnotnull"], r["typbasetype"], r["typtypmod"] = boolean(d.NotNull), oid(d.TypeOID), integer(d.Mod)
			r["typndims"], r["typcollation"] = integer(either(d.Type.Elem != nil, 1, 0)), oid(db.collationOf(d.Type, d.Collation))
			if d.Default != nil {
				r["typdefaultbin"], r["typdefault"] = nodeTree(domainDefault, t.OID, 0), text(d.Default.SQL)
			}
		}
		withArray(t.Type, &t.Header, r)
	}
}

func (db *database) typeRow(t *types.Type, h *catalog.Header) row {
	support := func(role string) types.Value { return oid(supportOID(builtin.SupportFunction(t, role))) }
	r := row{
		"oid": oid(t.OID), "typname": text(t.Name), "typnamespace": oid(h.Parent), "typowner": ownerOf(h), "typlen": integer(t.Len),
		"typbyval": boolean(byValue(t)), "typtype": integer(int(t.Kind)), "typcategory": integer(int(t.Category)),
		"typispreferred": boolean(t.Preferred), "typalign": alignment(t), "typstorage": storage(t), "typcollation": oid(db.collationOf(t, "")),
		"typinput": support("in"), "typoutput": support("out"), "typreceive": support("recv"), "typsend": support("send"),
	}
	if t.Elem != nil {
		r["typelem"], r["typsubscript"] = oid(t.Elem.OID), oid(supportOID("array_subscript_handler"))
	}
	if t.Array != nil {
		r["typarray"] = oid(t.Array.OID)
	}
	return r
}

func supportOID(name string) catalog.OID {
	if found := builtin.Lookup(name); len(found) > 0 {
		return found[0].OID
	}
	return 0
}
