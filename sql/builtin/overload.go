package builtin

import (
	"slices"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// exactMatch returns the candidate that takes the very types given, or nil.
func exactMatch(candidates []candidate, args []*types.Type) []candidate {
	for i, c := range candidates {
		if sameTypes(c.args, args) {
			return candidates[i : i+1]
		}
	}
	return nil
}

// bestMatches narrows the candidates by each of PostgreSQL's heuristics in turn. It reorders them.
func bestMatches(candidates []candidate, given []*types.Type) []candidate {
	candidates = slices.DeleteFunc(candidates, func(c candidate) bool { return !accepts(c.args, given) })
	if len(candidates) <= 1 {
		return candidates
	}
	args := make([]*types.Type, len(given))
	for i, t := range given {
		args[i] = t.Base()
	}
	candidates = keepHighest(candidates, args, func(param, arg *types.Type) bool { return param.Is(arg) })
	candidates = keepHighest(candidates, args, func(param, arg *types.Type) bool {
		return param.Is(arg) || param.Preferred && param.Category == arg.Category
	})
	if len(candidates) == 1 || !slices.Contains(args, types.Unknown) {
		return candidates
	}
	if candidates = keepLikeliestForUnknowns(candidates, args); len(candidates) == 1 {
		return candidates
	}

	// Last, if the known arguments are of one type, suppose that the unknown are too.
	known := slices.CompactFunc(slices.DeleteFunc(args, func(t *types.Type) bool { return t == types.Unknown }), (*types.Type).Is)
	if len(known) == 1 {
		alike := slices.Repeat(known, len(given))
		if fit := slices.DeleteFunc(slices.Clone(candidates), func(c candidate) bool { return !accepts(c.args, alike) }); len(fit) == 1 {
			return fit
		}
	}
	return candidates
}

// keepHighest keeps the candidates with the most known arguments that score.
func keepHighest(candidates []candidate, args []*types.Type, scores func(param, arg *types.Type) bool) []candidate {
	kept, highest := candidates[:0], 0
	for _, c := range candidates {
		score := 0
		for i, arg := range args {
			if arg != types.Unknown && scores(c.args[i], arg) {
				score++
			}
		}
		if score > highest {
			kept, highest = kept[:0], score
		}
		if score == highest {
			kept = append(kept, c)
		}
	}
	return kept
}

// keepLikeliestForUnknowns takes an unknown for a string if it can, or else for
// the one category on offer, and favours that category's preferred type.
func keepLikeliestForUnknowns(candidates []candidate, args []*types.Type) []candidate {
	kept := slices.Clone(candidates)
	for i, arg := range args {
		if arg != types.Unknown {
			continue
		}
		some := func(test func(*types.Type) bool) bool {
			return slices.ContainsFunc(candidates, func(c candidate) bool { return test(c.args[i]) })
		}
		category := candidates[0].args[i].Category
		if some(func(t *types.Type) bool { return t.Category == types.CategoryString }) {
			category = types.CategoryString
		} else if some(func(t *types.Type) bool { return t.Category != category }) {
			return candidates
		}
		preferred := some(func(t *types.Type) bool { return t.Category == category && t.Preferred })
		kept = slices.DeleteFunc(kept, func(c candidate) bool {
			return c.args[i].Category != category || preferred && !c.args[i].Preferred
		})
	}
	if len(kept) == 0 {
		return candidates
	}
	return kept
}

// accepts reports whether arguments can be passed to parameters with no explicit cast.
func accepts(params, args []*types.Type) bool {
	polymorphic := false
	for i, param := range params {
		if param.IsPolymorphic() {
			polymorphic = true
		} else if param != types.Any && !CanCast(args[i], param, Implicit) {
			return false
		}
	}
	if !polymorphic {
		return true
	}
	_, ok := bindPolymorphs(params, args)
	return ok
}

// polymorphs holds what the two families of polymorphic type stand for in one call.
type polymorphs struct {
	element    *types.Type // anyelement; nil if no argument tells
	compatible *types.Type // anycompatible
	err        error       // from the first type that could not be made concrete
}

func bindPolymorphs(params, args []*types.Type) (b polymorphs, ok bool) {
	var compatible []*types.Type
	for i, param := range params {
		arg := args[i]
		if arg == types.Unknown || !param.IsPolymorphic() {
			continue
		}
		if param == types.AnyArray || param == types.AnyCompatibleArray {
			if arg = arg.Base().Elem; arg == nil {
				return b, false
			}
		}
		switch {
		case param == types.AnyCompatible || param == types.AnyCompatibleArray || param == types.AnyCompatibleNonArray:
			compatible = append(compatible, arg)
		case b.element == nil:
			b.element = arg
		case !b.element.Is(arg):
			return b, false
		}
	}
	var err error
	if b.compatible, err = CommonType("anycompatible", compatible); err != nil {
		return b, false
	}
	switch {
	case slices.ContainsFunc(compatible, func(t *types.Type) bool { return !CanCast(t, b.compatible, Implicit) }),
		slices.Contains(params, types.AnyCompatibleNonArray) && b.compatible.IsArray(),
		slices.Contains(params, types.AnyNonArray) && b.element != nil && b.element.IsArray(),
		slices.Contains(params, types.AnyEnum) && (b.element == nil || b.element.Kind != types.KindEnum):
		return b, false
	}
	return b, true
}

// argument returns the type to which an argument is cast for a declared parameter.
func (b *polymorphs) argument(declared, given *types.Type) *types.Type {
	switch {
	case declared == types.Any && given == types.Unknown:
		return types.Text
	case declared == types.Any, declared == types.Record && given.IsRow(), declared == types.AnyArray && given != types.Unknown && given.Kind != types.KindDomain:
		return given
	}
	return b.concrete(declared)
}

func (b *polymorphs) concrete(declared *types.Type) *types.Type {
	if !declared.IsPolymorphic() {
		return declared
	}
	t := b.element
	if declared == types.AnyCompatible || declared == types.AnyCompatibleArray || declared == types.AnyCompatibleNonArray {
		t = b.compatible
	}
	switch {
	case b.err != nil:
	case t == nil:
		b.err = sqlerr.New(sqlerr.DatatypeMismatch, "could not determine polymorphic type because input has type unknown")
	case declared != types.AnyArray && declared != types.AnyCompatibleArray:
		return t
	case t.Array == nil:
		b.err = sqlerr.New(sqlerr.UndefinedObject, "could not find array type for data type %s", t)
	default:
		return t.Array
	}
	return declared
}

// CommonType chooses the result type of a construct such as UNION, CASE or
// VALUES. It is text if all are unknown. The caller must still find each cast.
func CommonType(construct string, ts []*types.Type) (*types.Type, error) {
	differs := func(t *types.Type) bool { return t != ts[0] && (!t.Is(ts[0]) || t.Kind != types.KindDomain) }
	if len(ts) > 0 && ts[0] != types.Unknown && !slices.ContainsFunc(ts, differs) {
		return ts[0], nil
	}
	common, collation := types.Unknown, ""
	for _, t := range ts {
		collation = max(collation, t.Collation)
		switch t = t.Base(); {
		case t == types.Unknown:
		case common == types.Unknown:
			common = t
		case t.Is(common):
			if t.Is(types.Record) && !slices.EqualFunc(t.Fields, common.Fields, func(a, b types.Field) bool { return a.Type.Is(b.Type) }) {
				common = types.Record
			}
		case t.Category != common.Category:
			return nil, sqlerr.New(sqlerr.DatatypeMismatch, "%s types %s and %s cannot be matched", construct, common, t)
		case !common.Preferred && CanCast(common, t, Implicit) && !CanCast(t, common, Implicit):
			common = t
		}
	}
	if common == types.Unknown {
		common = types.Text
	}
	if collation != "" {
		return common.Collate(collation)
	}
	return common, nil
}
