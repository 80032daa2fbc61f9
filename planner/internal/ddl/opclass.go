package ddl

import (
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// checkOpClass checks that an index's method can take a key, under its operator
// class if it names one. Every class orders a type as its default one does: text
// sorts by code point, which is all that the classes for patterns ask for.
func checkOpClass(ix *catalog.Index, key *catalog.IndexKey) error {
	t, method := key.Type.Base(), ix.Method
	if method == "" {
		method = "btree"
	}
	if key.OpClass == "" {
		if method == "gin" && (t.Elem != nil || t == types.JSONB) || method != "gin" && t.Comparable() {
			return nil
		}
		return sqlerr.New(sqlerr.UndefinedObject, `data type %s has no default operator class for access method "%s"`, key.Type, method)
	}
	// A class is named for its type, as text_pattern_ops and int4_minmax_ops are.
	word, _, _ := strings.Cut(key.OpClass, "_")
	of := types.ByName(word)
	families := map[string]bool{"array": t.Elem != nil, "enum": t.Kind == types.KindEnum, "record": t.IsRow()}
	accepts, isFamily := families[word]
	variant := strings.TrimPrefix(key.OpClass, word)
	switch {
	case of == nil && !isFamily || !slices.Contains([]string{"_ops", "_pattern_ops", "_path_ops", "_minmax_ops", "_minmax_multi_ops", "_bloom_ops"}, variant):
		return sqlerr.New(sqlerr.UndefinedObject, `operator class "%s" does not exist for access method "%s"`, key.OpClass, method)
	case isFamily && !accepts || !isFamily && !of.Is(t) && (of.Category != types.CategoryString || !types.SameOrder(of, t)) || !t.Comparable():
		return sqlerr.New(sqlerr.DatatypeMismatch, `operator class "%s" does not accept data type %s`, key.OpClass, key.Type)
	}
	return nil
}
