package regname

import (
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// Lookup returns the OID of the object that text names, as a value of a reg* type.
func Lookup(r *catalog.Resolver, reg *types.Type, text string) (types.OID, error) {
	switch reg {
	case types.RegType:
		t, err := typeNamed(r, text)
		if err != nil {
			return 0, err
		}
		return t.OID, nil
	case types.RegProc, types.RegProcedure:
		return lookupFunction(r, text, reg == types.RegProcedure)
	case types.RegOper, types.RegOperator:
		return lookupOperator(r, text, reg == types.RegOperator)
	}
	schema, name, err := split(r, text)
	if err != nil {
		return 0, err
	}
	switch {
	case reg == types.RegClass:
		return lookupRelation(r, schema, name)
	case reg == types.RegCollation && schema != "" && schema != "pg_catalog":
		return 0, sqlerr.New(sqlerr.UndefinedObject, `collation "%s.%s" for encoding "UTF8" does not exist`, schema, name)
	case reg == types.RegCollation:
		return lookupCollation(name)
	case schema != "":
		return 0, sqlerr.New(sqlerr.InvalidName, "invalid name syntax")
	case reg == types.RegNamespace:
		s, err := r.Schema(name)
		if err != nil {
			return 0, err
		}
		return s.OID, nil
	}
	if role := r.Catalog.Role(name); role != nil {
		return role.OID, nil
	}
	return 0, sqlerr.New(sqlerr.UndefinedObject, `role "%s" does not exist`, name)
}

func split(r *catalog.Resolver, text string) (schema, name string, err error) {
	parts, err := parser.SplitName(text)
	if err != nil {
		return "", "", err
	}
	return r.Split(parts)
}

func lookupRelation(r *catalog.Resolver, schema, name string) (types.OID, error) {
	if oid := r.FindRelation(schema, name); oid != 0 {
		return oid, nil
	}
	if _, err := r.UsableSchema(schema); schema != "" && err != nil {
		return 0, err
	}
	_, err := r.Table(schema, name)
	return 0, err
}

func typeNamed(r *catalog.Resolver, text string) (*types.Type, error) {
	name, err := parser.ParseTypeName(text)
	if err != nil {
		return nil, err
	}
	t, _, err := r.TypeName(name)
	return t, err
}

// Takes reports whether some parameters have exactly these types.
func Takes(params []*catalog.Param, args []*types.Type) bool {
	return slices.EqualFunc(params, args, func(p *catalog.Param, t *types.Type) bool { return p.TypeOID == t.OID })
}

// TypeList spells the types of a signature.
func TypeList(args []*types.Type) string {
	names := make([]string, len(args))
	for i, t := range args {
		names[i] = t.String()
	}
	return strings.Join(names, ",")
}

func argumentTypes(r *catalog.Resolver, list string) (args []*types.Type, err error) {
	start, depth := 0, 0
	for _, token := range parser.Tokens(list) {
		switch {
		case token.Is("("):
			depth++
		case token.Is(")") && depth > 0:
			depth--
		case token.Is(")") && len(args) == 0 && strings.TrimSpace(list[:token.Start]) == "":
			return nil, nil
		case depth == 0 && (token.Is(",") || token.Is(")")):
			t, err := typeNamed(r, list[start:token.Start])
			if args, start = append(args, t), token.End(); err != nil || token.Is(")") {
				return args, err
			}
		}
	}
	return nil, sqlerr.New(sqlerr.InvalidTextRepresentation, "expected a list of types in parentheses")
}

func lookupFunction(r *catalog.Resolver, text string, withArgs bool) (types.OID, error) {
	written, list := text, ")"
	if withArgs {
		written, list, _ = strings.Cut(text, "(")
	}
	args, err := argumentTypes(r, list)
	if err != nil {
		return 0, err
	}
	schema, name, err := split(r, written)
	if err != nil {
		return 0, err
	}
	var found []types.OID
	for _, f := range builtin.Lookup(name) {
		if (schema == "" || schema == f.Schema) && (!withArgs || slices.EqualFunc(f.Params, args, (*types.Type).Is)) {
			found = append(found, f.OID)
		}
	}
	for _, f := range r.Functions(schema, name) {
		if !withArgs || Takes(f.Inputs(), args) {
			found = append(found, f.OID)
		}
	}
	switch {
	case len(found) == 0:
		return 0, sqlerr.New(sqlerr.UndefinedFunction, `function "%s" does not exist`, text)
	case len(found) > 1 && !withArgs:
		return 0, sqlerr.New(sqlerr.AmbiguousFunction, `more than one function named "%s"`, text)
	}
	return found[0], nil
}

// Name spells an OID as a value of a reg* type, with a schema only where the search path needs one.
func Name(r *catalog.Resolver, reg *types.Type, oid types.OID) (string, bool) {
	switch reg {
	case types.RegClass:
		if t, ix := r.Catalog.Index(oid); ix != nil {
			return r.Qualified(catalog.RelationName, t.Parent, ix.Name), true
		}
		if t := r.Catalog.Table(oid); t != nil {
			return r.Qualified(catalog.RelationName, t.Parent, t.Name), true
		}
	case types.RegType:
		if t := r.Catalog.TypeByOID(oid); t != nil {
			return typeName(r, t), true
		}
	case types.RegProc, types.RegProcedure:
		return functionName(r, oid, reg == types.RegProcedure)
	case types.RegOper, types.RegOperator:
		return operatorName(oid, reg == types.RegOperator)
	case types.RegCollation:
		return collationName(oid)
	case types.RegNamespace:
		if s := catalog.Get[*catalog.Schema](r.Catalog, oid); s != nil {
			return types.QuoteIdent(s.Name), true
		}
	case types.RegRole:
		if role := catalog.Get[*catalog.Role](r.Catalog, oid); role != nil {
			return types.QuoteIdent(role.Name), true
		}
	}
	return "", false
}

func typeName(r *catalog.Resolver, t *types.Type) string {
	switch {
	case catalog.IsSystem(t.OID):
		return t.String()
	case t.Elem != nil:
		return typeName(r, t.Elem) + "[]"
	}
	return r.Qualified(catalog.TypeName, r.Catalog.Whole(t.OID).Head().Parent, t.Name)
}

func functionName(r *catalog.Resolver, oid types.OID, withArgs bool) (string, bool) {
	var (
		name string
		args []*types.Type
	)
	if f := catalog.Get[*catalog.Function](r.Catalog, oid); f != nil {
		name = r.Qualified(catalog.FunctionName, f.Parent, f.Name)
		for _, p := range f.Inputs() {
			args = append(args, p.Type)
		}
	} else if f := builtin.ByOID(oid); f != nil {
		name, args = types.QuoteIdent(f.Name), f.Params
	}
	if withArgs {
		return name + "(" + TypeList(args) + ")", name != ""
	}
	return name, name != ""
}
