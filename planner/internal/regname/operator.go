package regname

import (
	"cmp"
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func operatorsNamed(name string) []*builtin.Func {
	return slices.DeleteFunc(slices.Clone(builtin.All()), func(f *builtin.Func) bool { return f.Kind != builtin.Operator || f.Name != name })
}

// lookupOperator reads + or +(int4,int4). The left operand of a prefix operator is NONE.
func lookupOperator(r *catalog.Resolver, text string, withArgs bool) (types.OID, error) {
	name, list, _ := strings.Cut(strings.TrimPrefix(text, "pg_catalog."), "(")
	found := operatorsNamed(strings.TrimSpace(name))
	if withArgs {
		if left, right, _ := strings.Cut(list, ","); strings.EqualFold(strings.TrimSpace(left), "none") {
			list = right
		}
		args, err := argumentTypes(r, list)
		if err != nil {
			return 0, err
		}
		found = slices.DeleteFunc(found, func(f *builtin.Func) bool { return !slices.EqualFunc(f.Params, args, (*types.Type).Is) })
	}
	switch {
	case len(found) == 0:
		return 0, sqlerr.New(sqlerr.UndefinedFunction, "operator does not exist: %s", text)
	case len(found) > 1:
		return 0, sqlerr.New(sqlerr.AmbiguousFunction, "more than one operator named %s", text)
	}
	return found[0].OID, nil
}

func operatorName(oid types.OID, withArgs bool) (string, bool) {
	switch f := builtin.ByOID(oid); {
	case f == nil || f.Kind != builtin.Operator:
		return "", false
	case !withArgs && len(operatorsNamed(f.Name)) > 1:
		return f.Schema + "." + f.Name, true
	case !withArgs:
		return f.Name, true
	case len(f.Params) == 1:
		return f.Name + "(NONE," + f.Params[0].String() + ")", true
	default:
		return f.Name + "(" + f.Params[0].String() + "," + f.Params[1].String() + ")", true
	}
}

func lookupCollation(name string) (types.OID, error) {
	if oid := types.StandardCollations[name]; oid != 0 {
		return oid, nil
	}
	_, err := types.Text.Collate(name)
	return 0, cmp.Or[error](err, sqlerr.Unsupported("regcollation input of a language's collation"))
}

func collationName(oid types.OID) (string, bool) {
	for name, standard := range types.StandardCollations {
		if standard == oid {
			return types.QuoteIdent(name), true
		}
	}
	return "", false
}
