package syscat

import (
	"fmt"
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/planner/internal/deparse"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

// A value of type pg_node_tree here only says which expression it stands for. pg_get_expr looks that up.
const nodeTreeFormat = "{%s :oid %d :part %d}"

// The kinds of expression.
const (
	columnDefault     = "DEFAULT"
	domainDefault     = "DOMAINDEFAULT"
	parameterDefaults = "PARAMETERDEFAULTS"
	checkCondition    = "CHECK"
	triggerCondition  = "WHEN"
	indexExpressions  = "INDEXKEYS"
	indexPredicate    = "INDEXPREDICATE"
)

func nodeTree(kind string, id catalog.OID, part int) types.Value {
	return text(fmt.Sprintf(nodeTreeFormat, kind, id, part))
}

// speller is a deparse.Speller with the catalog at hand. Its methods return "" for what does not exist.
type speller struct {
	deparse.Speller
	catalog *catalog.Catalog
}

// defineSpelling adds a function that spells something, in a form for each list of parameters. A last one of type bool asks for pretty.
func defineSpelling(name string, spell func(s speller, args []types.Value) string, forms ...string) {
	for _, params := range forms {
		builtin.Define(name+"("+params+") text", func(env *types.Env, args []types.Value) (types.Value, error) {
			s := spellerOf(env, strings.HasSuffix(params, "bool") && args[len(args)-1].Bool() || params == "oid, int4" && name == "pg_get_viewdef")
			return orNull(spell(speller{s, s.Options.Resolver.Catalog}, args)), nil
		}).Stable()
	}
}

func init() {
	defineSpelling("pg_get_expr", speller.expression, "pg_node_tree, oid", "pg_node_tree, oid, bool")
	defineSpelling("pg_get_indexdef", speller.index, "oid", "oid, int4, bool")
	defineSpelling("pg_get_constraintdef", func(s speller, args []types.Value) string {
		if owner, c := s.findConstraint(args[0].OID()); c != nil {
			return s.Constraint(owner, c)
		}
		return ""
	}, "oid", "oid, bool")
	defineSpelling("pg_get_triggerdef", func(s speller, args []types.Value) string {
		if t, tr := s.findTrigger(args[0].OID()); tr != nil {
			return s.Trigger(t, tr)
		}
		return ""
	}, "oid", "oid, bool")
	defineSpelling("pg_get_viewdef", func(s speller, args []types.Value) string { return s.view(args[0].OID()) }, "oid", "oid, bool", "oid, int4")
	for _, params := range []string{"text", "text, bool"} {
		builtin.Define("pg_get_viewdef("+params+") text", func(env *types.Env, args []types.Value) (types.Value, error) {
			id, err := env.Host.LookupReg(types.RegClass, args[0].Str())
			s := spellerOf(env, len(args) > 1 && args[1].Bool())
			return orNull(speller{s, s.Options.Resolver.Catalog}.view(id)), err
		}).Stable()
	}
	defineSpelling("pg_get_ruledef", func(s speller, args []types.Value) string {
		if query := s.view(args[0].OID()); query != "" {
			t := s.catalog.Table(args[0].OID())
			return fmt.Sprintf("CREATE RULE \"_RETURN\" AS\n    ON SELECT TO %s.%s DO INSTEAD %s", types.QuoteIdent(t.Schema), types.QuoteIdent(t.Name), query)
		}
		return ""
	}, "oid", "oid, bool")
	// No object has either.
	for _, name := range []string{"pg_get_partkeydef", "pg_get_partition_constraintdef", "pg_get_statisticsobjdef", "pg_get_statisticsobjdef_columns"} {
		defineSpelling(name, func(speller, []types.Value) string { return "" }, "oid")
	}

	ofFunction := func(name string, spell func(deparse.Speller, *catalog.Function) types.Value) {
		builtin.Define(name+"(oid) text", func(env *types.Env, args []types.Value) (types.Value, error) {
			s := spellerOf(env, false)
			if f := functionByOID(s.Options.Resolver.Catalog, args[0].OID()); f != nil {
				return spell(s, f), nil
			}
			return types.Null, nil
		}).Stable()
	}
	ofFunction("pg_get_functiondef", func(s deparse.Speller, f *catalog.Function) types.Value { return text(s.Function(f)) })
	ofFunction("pg_get_function_arguments", func(s deparse.Speller, f *catalog.Function) types.Value { return text(s.Arguments(f, true)) })
	ofFunction("pg_get_function_identity_arguments", func(s deparse.Speller, f *catalog.Function) types.Value { return text(s.Arguments(f, false)) })
	ofFunction("pg_get_function_result", func(s deparse.Speller, f *catalog.Function) types.Value {
		return either(f.Procedure, types.Null, text(s.Result(f)))
	})
	ofFunction("pg_get_function_sqlbody", func(s deparse.Speller, f *catalog.Function) types.Value {
		if f.Atomic == nil {
			return types.Null
		}
		return text(s.AtomicBody(f))
	})
	defineSpelling("pg_get_function_arg_default", func(s speller, args []types.Value) string {
		f, n := functionByOID(s.catalog, args[0].OID()), int(args[1].Int())
		if f == nil || n < 1 || n > len(f.Params) || f.Params[n-1].Default == nil {
			return ""
		}
		return s.Assigned(f.Params[n-1].Default, f.Params[n-1].Typed)
	}, "oid, int4")

	builtin.Define("format_type(oid, int4) text", formatType).Stable().CalledOnNull()
	builtin.Define("oidvectortypes(oidvector) text", func(env *types.Env, args []types.Value) (types.Value, error) {
		var names []string
		for _, id := range args[0].Array().Elems {
			name, _ := formatType(env, []types.Value{id, types.Null})
			names = append(names, name.Str())
		}
		return text(strings.Join(names, ", ")), nil
	}).Stable()
}

func formatType(env *types.Env, args []types.Value) (types.Value, error) {
	switch t := env.Host.TypeByOID(args[0].OID()); {
	case args[0].IsNull():
		return types.Null, nil
	case t == nil:
		return text(either(args[0].OID() == 0, "-", "???")), nil
	case !args[1].IsNull():
		return text(spellerOf(env, false).Type(t, int32(args[1].Int()))), nil
	case catalog.IsSystem(t.OID) && t.Extension == "":
		return text(t.String()), nil
	default:
		return text(spellerOf(env, false).Type(t, types.NoMod)), nil
	}
}

func (s speller) findConstraint(id catalog.OID) (catalog.Object, *catalog.Constraint) {
	owner := s.catalog.Whole(id)
	for _, c := range constraintsOf(owner) {
		if c.OID == id {
			return owner, c
		}
	}
	return nil, nil
}

func (s speller) findTrigger(id catalog.OID) (*catalog.Table, *catalog.Trigger) {
	if t, ok := s.catalog.Whole(id).(*catalog.Table); ok {
		if i := slices.IndexFunc(t.Triggers, func(tr *catalog.Trigger) bool { return tr.OID == id }); i >= 0 {
			return t, t.Triggers[i]
		}
	}
	return nil, nil
}

func (s speller) view(id catalog.OID) string {
	if t := s.catalog.Table(id); t != nil && t.Query != nil {
		return s.View(t)
	}
	return ""
}

func (s speller) index(args []types.Value) string {
	t, ix := s.catalog.Index(args[0].OID())
	switch {
	case ix == nil:
		return ""
	case len(args) == 1 || args[1].Int() == 0:
		return s.Index(t, ix)
	}
	keys := slices.Clone(ix.Keys)
	for _, id := range ix.Include {
		keys = append(keys, &catalog.IndexKey{Column: id})
	}
	if n := int(args[1].Int()); 0 < n && n <= len(keys) {
		return s.IndexKey(t, keys[n-1])
	}
	return ""
}

func (s speller) expression(args []types.Value) string {
	var kind string
	var id catalog.OID
	var part int
	if _, err := fmt.Sscanf(args[0].Str(), nodeTreeFormat, &kind, &id, &part); err != nil {
		return ""
	}
	var parts []string
	owner, constraint := s.findConstraint(id)
	triggered, trigger := s.findTrigger(id)
	indexed, index := s.catalog.Index(id)
	switch t, domain, f := s.catalog.Table(id), catalog.Get[*catalog.Type](s.catalog, id), functionByOID(s.catalog, id); {
	case kind == columnDefault && t != nil && t.ColumnByID(part) != nil:
		return s.Default(t, t.ColumnByID(part))
	case kind == domainDefault && domain != nil && domain.Domain != nil && domain.Domain.Default != nil:
		return s.Assigned(domain.Domain.Default, domain.Domain.Typed)
	case kind == checkCondition && constraint != nil && constraint.Check != nil:
		return s.Check(owner, constraint)
	case kind == triggerCondition && trigger != nil && trigger.When != nil:
		return s.TriggerCondition(triggered, trigger)
	case kind == indexPredicate && index != nil && index.Where != nil:
		return s.IndexPredicate(indexed, index)
	case kind == indexExpressions && index != nil:
		for _, k := range index.Keys {
			if k.Expr != nil {
				parts = append(parts, s.IndexExpr(indexed, k))
			}
		}
	case kind == parameterDefaults && f != nil:
		for _, p := range f.Params {
			if p.Default != nil {
				parts = append(parts, s.Assigned(p.Default, p.Typed))
			}
		}
	}
	return strings.Join(parts, ", ")
}
