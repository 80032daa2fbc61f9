package syscat

import (
	"cmp"
	"strings"

	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

// Only a btree has any of the properties that these functions ask about. One that is not known gives NULL.
func init() {
	answer := func(properties map[string]bool, name types.Value, btree bool) (types.Value, error) {
		has, known := properties[strings.ToLower(name.Str())]
		return either(known, boolean(has && btree), types.Null), nil
	}
	isBtree := func(ix *catalog.Index) bool { return cmp.Or(ix.Method, "btree") == "btree" }

	builtin.Define("pg_indexam_has_property(oid, text) bool", func(_ *types.Env, args []types.Value) (types.Value, error) {
		properties := map[string]bool{"can_order": true, "can_unique": true, "can_multi_col": true, "can_include": true, "can_exclude": false}
		return answer(properties, args[1], args[0].OID() == accessMethods["btree"])
	}).Stable()
	builtin.Define("pg_index_has_property(regclass, text) bool", func(env *types.Env, args []types.Value) (types.Value, error) {
		_, ix := resolverOf(env).Catalog.Index(args[0].OID())
		if ix == nil {
			return types.Null, nil
		}
		return answer(map[string]bool{"index_scan": true, "backward_scan": true, "bitmap_scan": false, "clusterable": false}, args[1], isBtree(ix))
	}).Stable()
	builtin.Define("pg_index_column_has_property(regclass, int4, text) bool", func(env *types.Env, args []types.Value) (types.Value, error) {
		_, ix := resolverOf(env).Catalog.Index(args[0].OID())
		if ix == nil || args[1].Int() < 1 || int(args[1].Int()) > len(ix.Keys) {
			return types.Null, nil
		}
		k := ix.Keys[args[1].Int()-1]
		return answer(map[string]bool{
			"asc": !k.Desc, "desc": k.Desc, "nulls_first": k.NullsFirst, "nulls_last": !k.NullsFirst, "orderable": true,
			"distance_orderable": false, "returnable": true, "search_array": true, "search_nulls": true,
		}, args[2], isBtree(ix))
	}).Stable()
}
