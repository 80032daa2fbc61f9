package builtin

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// CastContext says where a cast is wanted. Each allows the casts of those before it.
type CastContext uint8

// The contexts of a cast.
const (
	Implicit CastContext = iota
	Assignment
	Explicit
)

// Cast converts a value from one type to another.
type Cast struct {
	// Convert is nil if the value stays as it is. It accepts NULL, which a domain may refuse.
	Convert    func(env *types.Env, v types.Value) (types.Value, error)
	Volatility Volatility
}

// CastRule is an entry of pg_cast.
type CastRule struct {
	From, To *types.Type
	Context  CastContext
	Cast
	// sized replaces Convert where the result depends on the target's modifier.
	sized func(v value, mod int32) value
}

// converter is the type of Cast.Convert. That of a rule is never given NULL.
type converter = func(*env, value) (value, error)

// by and byTry make a converter of a plain function.
func by[A, R native](f func(A) R) converter {
	a, r := reader[A](), writer[R]()
	return func(_ *env, v value) (value, error) { return r(f(a(v))), nil }
}

func byTry[A, R native](f func(A) (R, error)) converter {
	a, r := reader[A](), checked[R]()
	return func(_ *env, v value) (value, error) { return r(f(a(v))) }
}

var castRules = map[[2]types.OID]*CastRule{}

// CastRules lists the casts between built-in types, other than through text.
func CastRules() []*CastRule {
	return slices.SortedFunc(maps.Values(castRules), func(a, b *CastRule) int {
		return cmp.Or(cmp.Compare(a.From.OID, b.From.OID), cmp.Compare(a.To.OID, b.To.OID))
	})
}

// cast adds a rule from each of some types to each of others.
func cast(from, to string, context CastContext, convert converter) {
	addCasts(from, to, CastRule{Context: context, Cast: Cast{Convert: convert}})
}

// stableCast is cast for a conversion that depends on the time zone or the catalog.
func stableCast(from, to string, context CastContext, convert converter) {
	addCasts(from, to, CastRule{Context: context, Cast: Cast{convert, Stable}})
}

func addCasts(from, to string, rule CastRule) {
	for source := range strings.FieldsSeq(from) {
		for target := range strings.FieldsSeq(to) {
			r := rule
			r.From, r.To = namedType(source), namedType(target)
			castRules[[2]types.OID{r.From.OID, r.To.OID}] = &r
		}
	}
}

// CanCast reports whether FindCast would succeed.
func CanCast(from, to *types.Type, context CastContext) bool {
	from, to = from.Base(), to.Base()
	if from.Is(to) || from == types.Unknown {
		return true
	}
	if rule := castRules[[2]types.OID{from.OID, to.OID}]; rule != nil {
		return rule.Context <= context
	}
	switch {
	case from.Elem != nil && to.Elem != nil && to.Elem.Array.Is(to):
		return CanCast(from.Elem, to.Elem, context)
	case from.IsRow() && to.IsRow():
		return from.Is(types.Record) || to.Is(types.Record)
	}
	return to.Category == types.CategoryString && context >= Assignment ||
		from.Category == types.CategoryString && context == Explicit
}

// FindCast returns the whole conversion to a type and a modifier: it parses an
// unknown literal, descends into arrays and rows, and checks a domain's constraints.
func FindCast(from, to *types.Type, mod int32, context CastContext) (Cast, bool) {
	if !CanCast(from, to, context) {
		return Cast{}, false
	}
	if from.Is(to) && mod < 0 {
		return Cast{}, true
	}
	base, mod := to.BaseMod(mod)
	c := convert(from.Base(), base, mod, context)
	if step := c.Convert; step != nil || mod >= 0 {
		c.Convert = func(e *env, v value) (_ value, err error) {
			if step != nil && !v.IsNull() {
				if v, err = step(e, v); err != nil {
					return null, err
				}
			}
			return base.ApplyMod(v, mod, context == Explicit)
		}
	}
	if step := c.Convert; to.Kind == types.KindDomain {
		c.Volatility = Stable
		c.Convert = func(e *env, v value) (_ value, err error) {
			if step != nil {
				if v, err = step(e, v); err != nil {
					return null, err
				}
			}
			return v, e.Host.CheckDomain(to, v)
		}
	}
	return c, true
}

// convert returns the step between two base types, for a value that is not NULL.
func convert(from, to *types.Type, mod int32, context CastContext) Cast {
	rule := castRules[[2]types.OID{from.OID, to.OID}]
	switch {
	case from.Is(to) || from.IsRow() && to.Is(types.Record):
		return Cast{}
	case rule != nil && rule.sized != nil:
		return Cast{Convert: by(func(v value) value { return rule.sized(v, mod) })}
	case rule != nil:
		return rule.Cast
	case from.Elem != nil && to.Elem != nil:
		c, _ := FindCast(from.Elem, to.Elem, types.NoMod, context)
		if step := c.Convert; step != nil {
			c.Convert = func(e *env, v value) (value, error) {
				return v.Array().Map(func(elem value) (value, error) { return step(e, elem) })
			}
		}
		return c
	case from.IsRow() && to.IsRow():
		return Cast{Volatility: Stable, Convert: func(e *env, v value) (value, error) { return castRow(e, v.Record(), to, context) }}
	}
	return castThroughText(from, to, mod)
}

func castThroughText(from, to *types.Type, mod int32) (c Cast) {
	if from.StableText() || to.StableText() {
		c.Volatility = Stable
	}
	// Only an interval's modifier affects how it is read. Others are applied afterwards, as the context directs.
	if to != types.Interval && to != types.Interval.Array {
		mod = types.NoMod
	}
	if from == types.Unknown || from.Category == types.CategoryString {
		c.Convert = func(e *env, v value) (value, error) { return to.Parse(e, v.Str(), mod) }
	} else {
		c.Convert = func(e *env, v value) (value, error) { return to.Parse(e, from.Text(e, v), mod) }
	}
	return c
}

func castRow(e *env, row *types.Row, to *types.Type, context CastContext) (value, error) {
	refuse := func() *sqlerr.Error { return sqlerr.New(sqlerr.CannotCoerce, "cannot cast type record to %s", to) }
	switch {
	case len(row.Fields) < len(to.Fields):
		return null, refuse().WithDetail("Input has too few columns.")
	case len(row.Fields) > len(to.Fields):
		return null, refuse().WithDetail("Input has too many columns.")
	}
	fields := slices.Clone(row.Fields)
	for i, f := range to.Fields {
		from := row.Type.Fields[i].Type
		c, ok := FindCast(from, f.Type, f.Mod, context)
		if !ok {
			return null, refuse().WithDetail("Cannot cast type %s to %s in column %d.", from, f.Type, i+1)
		}
		if c.Convert != nil {
			var err error
			if fields[i], err = c.Convert(e, fields[i]); err != nil {
				return null, err
			}
		}
	}
	return types.NewRecord(to, fields), nil
}
