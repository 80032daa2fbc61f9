package builtin

import (
	"slices"

	"github.com/meridian-sql/meridian/sql/types"
)

// A Signature names a built-in function in a way that holds across releases, which its OID does not.
type Signature struct {
	Schema, Name string
	Kind         Kind
	Params       []types.OID
}

// Signature returns that of the function called, and whether Signature.Call would give the same call.
func (c *Call) Signature() (Signature, bool) {
	f := c.Func
	s := Signature{Schema: f.Schema, Name: f.Name, Kind: f.Kind}
	for _, t := range f.Params {
		s.Params = append(s.Params, t.OID)
	}
	alike := func(t, u *types.Type) bool {
		return t == u || t.Over == u.Over && t.Collation != "" && t.Collation == u.Collation
	}
	return s, s.find() == f && c.source == nil && !c.Spread && c.Strict == f.Strict && slices.EqualFunc(c.Params, c.Args, alike)
}

func (s Signature) find() *Func {
	named := functions[s.Name]
	if s.Kind == Operator {
		named = operators[s.Name]
	}
	for _, f := range named {
		if f.Schema == s.Schema && f.Kind == s.Kind && slices.EqualFunc(f.Params, s.Params, func(t *types.Type, oid types.OID) bool { return t.OID == oid }) {
			return f
		}
	}
	return nil
}

// Call returns a call with arguments and a result of some types, or nil if there is no such function.
func (s Signature) Call(args []*types.Type, result *types.Type) *Call {
	f := s.find()
	if f == nil {
		return nil
	}
	return &Call{Func: f, Args: args, Params: args, given: args, Result: result, Strict: f.Strict}
}
