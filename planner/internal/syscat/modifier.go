package syscat

import (
	"strings"

	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/types"
)

// These functions take a type's modifier apart for information_schema. Drivers call them too.
func init() {
	define := func(name, result string, measure func(t *types.Type, mod int32) types.Value) {
		builtin.Define("information_schema._pg_"+name+"(oid, int4) "+result, func(_ *types.Env, args []types.Value) (types.Value, error) {
			if t := types.ByOID(args[0].OID()); t != nil {
				return measure(t, int32(args[1].Int())), nil
			}
			return types.Null, nil
		})
	}
	when := func(condition bool, n int) types.Value { return either(condition, integer(n), types.Null) }
	binaryDigits := map[*types.Type]int{types.Int2: 16, types.Int4: 32, types.Int8: 64, types.Float4: 24, types.Float8: 53}

	define("char_max_length", "int4", func(t *types.Type, mod int32) types.Value {
		return when(mod >= 0 && (t == types.Varchar || t == types.Bpchar || t.Category == types.CategoryBitString), t.DeclaredLength(mod))
	})
	define("char_octet_length", "int4", func(t *types.Type, mod int32) types.Value {
		return when(t == types.Text || t == types.Varchar || t == types.Bpchar, either(mod < 0, 1<<30, 4*t.DeclaredLength(mod)))
	})
	define("numeric_precision", "int4", func(t *types.Type, mod int32) types.Value {
		precision, _ := types.NumericMod(mod)
		return either(t == types.Numeric, when(mod >= 0, precision), when(binaryDigits[t] != 0, binaryDigits[t]))
	})
	define("numeric_precision_radix", "int4", func(t *types.Type, _ int32) types.Value {
		return either(t == types.Numeric, integer(10), when(binaryDigits[t] != 0, 2))
	})
	define("numeric_scale", "int4", func(t *types.Type, mod int32) types.Value {
		_, scale := types.NumericMod(mod)
		return either(t == types.Numeric, when(mod >= 0, scale), when(t.IsInteger(), 0))
	})
	define("datetime_precision", "int4", func(t *types.Type, mod int32) types.Value {
		return when(t.Category == types.CategoryDateTime || t == types.Interval, either(t == types.Date, 0, min(int(mod&0xffff), 6)))
	})
	define("interval_type", "text", func(t *types.Type, mod int32) types.Value {
		_, fields, _ := strings.Cut(t.Format(mod), "interval ")
		return orNull(strings.ToUpper(fields))
	})
}
