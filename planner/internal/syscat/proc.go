package syscat

import (
	"cmp"
	"slices"

	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

var languages = map[string]catalog.OID{"internal": 12, "c": 13, "sql": 14, "plpgsql": 13564}

func init() {
	defineTable(pgProc, 81, "pg_proc", `oid oid, proname name, pronamespace oid, proowner oid, prolang oid, procost float4, prorows float4,
		provariadic oid, prosupport regproc, prokind char, prosecdef bool, proleakproof bool, proisstrict bool, proretset bool,
		provolatile char, proparallel char, pronargs int2, pronargdefaults int2, prorettype oid, proargtypes oidvector, proallargtypes oid[],
		proargmodes char[], proargnames text[], proargdefaults pg_node_tree, protrftypes oid[], prosrc text, probin text,
		prosqlbody pg_node_tree, proconfig text[], proacl aclitem[]`, fillProc)
	defineTable(2617, 10009, "pg_operator", `oid oid, oprname name, oprnamespace oid = 11, oprowner oid = 10, oprkind char, oprcanmerge bool,
		oprcanhash bool, oprleft oid, oprright oid, oprresult oid, oprcom oid, oprnegate oid, oprcode regproc, oprrest regproc, oprjoin regproc`,
		func(_ *database, add func(row)) {
			for _, f := range builtin.All() {
				if infix := len(f.Params) == 2; f.Kind == builtin.Operator {
					add(row{
						"oid": oid(f.OID), "oprname": text(f.Name), "oprkind": letter(either(infix, "b", "l")), "oprresult": oid(f.Result.OID),
						"oprleft": oid(either(infix, f.Params[0].OID, 0)), "oprright": oid(f.Params[len(f.Params)-1].OID),
						"oprcanmerge": boolean(f.Name == "="), "oprcanhash": boolean(f.Name == "="),
					})
				}
			}
		})
	defineTable(2600, 10027, "pg_aggregate", `aggfnoid regproc, aggkind char, aggnumdirectargs int2, aggtransfn regproc, aggfinalfn regproc,
		aggcombinefn regproc, aggserialfn regproc, aggdeserialfn regproc, aggmtransfn regproc, aggminvtransfn regproc, aggmfinalfn regproc,
		aggfinalextra bool, aggmfinalextra bool, aggfinalmodify char = r, aggmfinalmodify char = r, aggsortop oid, aggtranstype oid = 2281,
		aggtransspace int4, aggmtranstype oid, aggmtransspace int4, agginitval text, aggminitval text`, func(_ *database, add func(row)) {
		for _, f := range builtin.All() {
			if f.Kind == builtin.Aggregate || f.Kind == builtin.OrderedSet {
				kind := either(f.Kind == builtin.Aggregate, "n", either(f.DirectParams < 0, "h", "o"))
				add(row{"aggfnoid": oid(f.OID), "aggkind": letter(kind), "aggnumdirectargs": integer(max(f.DirectParams, -f.DirectParams))})
			}
		}
	})
	defineTable(2612, 10021, "pg_language", `oid oid, lanname name, lanowner oid = 10, lanispl bool, lanpltrusted bool, lanplcallfoid oid,
		laninline oid, lanvalidator oid, lanacl aclitem[]`, func(_ *database, add func(row)) {
		for i, name := range []string{"internal", "c", "sql", "plpgsql"} {
			add(row{"oid": oid(languages[name]), "lanname": text(name), "lanispl": boolean(name == "plpgsql"), "lanpltrusted": boolean(i >= 2)})
		}
	})
}

// describeBuiltin gives a built-in function the form of a user's.
func describeBuiltin(f *builtin.Func) *catalog.Function {
	described := &catalog.Function{
		Header: catalog.Header{OID: f.OID, Name: f.Name, Schema: f.Schema},
		Result: catalog.TypeOf(f.Result, types.NoMod), Set: f.Set, Language: "internal", Body: f.Name,
		Volatility: [...]string{"immutable", "stable", "volatile"}[f.Volatility], Strict: f.Strict, Parallel: "safe", Cost: 1,
	}
	for i, t := range f.Params {
		p := &catalog.Param{Name: f.ParamNames[i], Typed: catalog.TypeOf(t, types.NoMod), Mode: catalog.In}
		if f.Variadic && i == len(f.Params)-1 {
			p.Mode = catalog.Variadic
		}
		described.Params = append(described.Params, p)
	}
	for _, out := range f.Out {
		described.Params = append(described.Params, &catalog.Param{Name: out.Name, Typed: catalog.TypeOf(out.Type, types.NoMod), Mode: catalog.Out})
	}
	return described
}

// functionByOID returns any function, or nil.
func functionByOID(c *catalog.Catalog, id catalog.OID) *catalog.Function {
	if f := builtin.ByOID(id); f != nil && f.Kind != builtin.Operator {
		return describeBuiltin(f)
	}
	return catalog.Get[*catalog.Function](c, id)
}

func fillProc(db *database, add func(row)) {
	kinds := map[builtin.Kind]string{builtin.Scalar: "f", builtin.Aggregate: "a", builtin.OrderedSet: "a", builtin.Window: "w"}
	for _, f := range builtin.All() {
		if schema, ok := db.schemaFor(f.Schema, f.Extension); ok && f.Kind != builtin.Operator {
			r := procRow(describeBuiltin(f))
			r["pronamespace"], r["prokind"], r["pronargdefaults"] = oid(schema), letter(kinds[f.Kind]), integer(len(f.Defaults))
			add(r)
		}
	}
	for f := range catalog.All[*catalog.Function](db.Catalog, db.oid) {
		r := procRow(f)
		r["proacl"] = db.aclValue(f.ACL)
		add(r)
	}
}

func procRow(f *catalog.Function) row {
	typeOf := func(p *catalog.Param) types.Value { return oid(p.TypeOID) }
	r := row{
		"oid": oid(f.OID), "proname": text(f.Name), "pronamespace": oid(f.Parent), "proowner": ownerOf(&f.Header), "prolang": oid(languages[f.Language]),
		"procost": types.NewFloat(cmp.Or(f.Cost, 100)), "prorows": types.NewFloat(either(f.Set, cmp.Or(f.Rows, 1000), 0)),
		"prokind": letter(either(f.Procedure, "p", "f")), "prosecdef": boolean(f.SecurityDefiner), "proleakproof": boolean(f.Leakproof),
		"proisstrict": boolean(f.Strict), "proretset": boolean(f.Set), "provolatile": letter(f.Volatility), "proparallel": letter(cmp.Or(f.Parallel, "u")),
		"pronargs": integer(len(f.Inputs())), "prorettype": oid(f.Result.TypeOID), "proargtypes": types.NewVector(mapped(f.Inputs(), typeOf)),
		"prosrc": text(f.Body), "proconfig": settingList(f.Settings), "prosqlbody": either(f.Atomic == nil, types.Null, text("<>")),
	}
	defaults := 0
	for _, p := range f.Params {
		if defaults += either(p.Default != nil, 1, 0); p.Mode == catalog.Variadic {
			r["provariadic"] = oid(cmp.Or(p.Type.Elem, p.Type).OID)
		}
	}
	if r["pronargdefaults"] = integer(defaults); defaults > 0 {
		r["proargdefaults"] = nodeTree(parameterDefaults, f.OID, 0)
	}
	if slices.ContainsFunc(f.Params, func(p *catalog.Param) bool { return p.Mode != catalog.In }) {
		r["proallargtypes"] = list(f.Params, typeOf)
		r["proargmodes"] = list(f.Params, func(p *catalog.Param) types.Value { return letter(p.Mode) })
	}
	if slices.ContainsFunc(f.Params, func(p *catalog.Param) bool { return p.Name != "" }) {
		r["proargnames"] = list(f.Params, func(p *catalog.Param) types.Value { return text(p.Name) })
	}
	return r
}
