package types

import "github.com/meridian-sql/meridian/sql/sqlerr"

// NoMod is the modifier of a type that was given none. Others are encoded as
// in pg_attribute.atttypmod.
const NoMod int32 = -1

// modifiers is the behaviour of a type that takes arguments, such as varchar(10).
type modifiers struct {
	parse func(t *Type, args []int32) (int32, error)
	spell func(t *Type, mod int32) string
	apply func(t *Type, v Value, mod int32, explicit bool) (Value, error)
}

// ParseMod checks and encodes the arguments that follow a type's name. An
// array takes its element's.
func (t *Type) ParseMod(args []int32) (int32, error) {
	switch {
	case len(args) == 0:
		return NoMod, nil
	case t.Elem != nil:
		return t.Elem.ParseMod(args)
	case t.modifiers == nil || t.Kind == KindDomain:
		return NoMod, sqlerr.Syntax(`type modifier is not allowed for type "%s"`, t.Name)
	}
	return t.modifiers.parse(t, args)
}

// Format spells the type with its modifier, as format_type does, but never with a schema.
func (t *Type) Format(mod int32) string {
	switch {
	case t.Collation != "":
		return t.Over.Format(mod)
	case t.Elem != nil && t.sqlName == "":
		return t.Elem.Format(mod) + "[]"
	case mod < 0 && t == Bpchar:
		return "bpchar" // character alone would mean character(1)
	case mod < 0 && t == Bit:
		return `"bit"`
	case mod < 0 || t.modifiers == nil || t.Kind == KindDomain:
		return t.String()
	}
	return t.modifiers.spell(t, mod)
}

// ApplyMod rounds, pads or refuses v, which may be NULL, to fit a modifier.
// An explicit cast truncates a string where an assignment fails.
func (t *Type) ApplyMod(v Value, mod int32, explicit bool) (Value, error) {
	if mod < 0 || v.IsNull() || t.modifiers == nil {
		return v, nil
	}
	return t.modifiers.apply(t.Base(), v, mod, explicit)
}
