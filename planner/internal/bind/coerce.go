package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func orText(t *types.Type) *types.Type {
	if t == types.Unknown {
		return types.Text
	}
	return t
}

// known returns e, as text if it has no type yet.
func (b *binder) known(e *plan.Expr) *plan.Expr {
	if e.Type != types.Unknown {
		return e
	}
	return b.implicit(e, types.Text)
}

func (b *binder) resolveUnknowns(r *result) {
	for i, e := range r.Exprs {
		r.Exprs[i] = b.known(e)
	}
}

// coerce converts e to a type, or returns nil if the context does not allow it.
func (b *binder) coerce(e *plan.Expr, to *types.Type, mod int32, ctx builtin.CastContext) *plan.Expr {
	switch {
	case e.Type.Is(to) && (mod < 0 || mod == e.Mod):
		if to.Collation != "" && to.Collation != e.Type.Collation {
			return relabel(e, to, e.Mod)
		}
		return e
	case to == types.Any || to.IsPolymorphic() && e.Type != types.Unknown:
		return e
	case to.Is(types.Record) && e.Type.IsRow():
		return e
	case e.Type == types.Unknown && e.Op == plan.OpParam:
		return b.coerce(b.inferParam(e, to), to, mod, ctx)
	case e.Type == types.Unknown && e.Op == plan.OpConst:
		return b.coerce(b.literal(e, to, mod), to, mod, ctx)
	case e.Op == plan.OpRow && e.Type.Is(types.Record) && to.Base().Kind == types.KindComposite:
		return b.coerce(b.coerceRow(e, to.Base(), ctx), to, mod, ctx)
	}
	return castExpr(e, to, mod, ctx)
}

func castExpr(e *plan.Expr, to *types.Type, mod int32, ctx builtin.CastContext) *plan.Expr {
	cast, ok := builtin.FindCast(e.Type, to, mod, ctx)
	if !ok {
		return nil
	}
	return &plan.Expr{Op: plan.OpCast, Type: to, Mod: mod, Pos: e.Pos, Args: []*plan.Expr{e}, Cast: &cast, N: int(ctx)}
}

// relabel changes what is said of a value, and not the value.
func relabel(e *plan.Expr, to *types.Type, mod int32) *plan.Expr {
	return &plan.Expr{Op: plan.OpCast, Type: to, Mod: mod, Pos: e.Pos, Args: []*plan.Expr{e}, Cast: new(builtin.Cast)}
}

// literal reads a string literal as the type beneath to. Modifiers and domains
// are left to a cast, since they fail only if the value is used.
func (b *binder) literal(e *plan.Expr, to *types.Type, mod int32) *plan.Expr {
	base, mod := to.BaseMod(mod)
	if base != types.Interval { // whose modifier says what a bare number means
		mod = types.NoMod
	}
	typed := &plan.Expr{Op: plan.OpConst, Type: base, Mod: mod, Pos: e.Pos}
	if e.Value.IsNull() {
		return typed
	}
	if base == types.RegClass {
		if oid := b.relationOID(e.Value.Str()); oid != 0 {
			typed.Value = types.NewOID(oid)
			return typed
		}
	}
	var err error
	typed.Value, err = base.Parse(b.Env, e.Value.Str(), mod)
	check(err, e.Pos)
	if !base.StableText() {
		return typed
	}
	if !b.stored && !base.IsReg() && (base.Elem == nil || !base.Elem.IsReg()) {
		b.respell(e.Pos, typed)
	}
	return castExpr(e, base, mod, builtin.Explicit)
}

// Literal is a string literal as it reads under the default settings, and the type that it was given.
type Literal struct {
	Text string
	Type *types.Type
}

func (b *binder) respell(pos int32, literal *plan.Expr) {
	if b.out.Literals == nil {
		b.out.Literals, b.plain = map[int32]Literal{}, types.NewEnv()
		b.plain.Host = b.Env.Host
	}
	b.out.Literals[pos] = Literal{literal.Type.Text(b.plain, literal.Value), literal.Type}
}

// relationOID finds a relation through the resolver, so that a stored expression follows it when it is renamed.
func (b *binder) relationOID(text string) types.OID {
	parts, err := parser.SplitName(text)
	if err != nil {
		return 0
	}
	schema, name, err := b.names.Split(parts)
	if err != nil {
		return 0
	}
	if t, err := b.names.Table(schema, name); err == nil {
		return t.OID
	}
	return b.names.FindRelation(schema, name)
}

func (b *binder) coerceRow(row *plan.Expr, to *types.Type, ctx builtin.CastContext) *plan.Expr {
	refusal := func() *sqlerr.Error {
		return sqlerr.New(sqlerr.CannotCoerce, "cannot cast type record to %s", to).At(row.Pos)
	}
	if len(row.Args) < len(to.Fields) {
		fail(refusal().WithDetail("Input has too few columns."))
	}
	if len(row.Args) > len(to.Fields) {
		fail(refusal().WithDetail("Input has too many columns."))
	}
	typed := row.WithArgs(slices.Clone(row.Args)...)
	typed.Type = to
	for i, f := range to.Fields {
		if typed.Args[i] = b.coerce(row.Args[i], f.Type, f.Mod, ctx); typed.Args[i] == nil {
			fail(refusal().WithDetail("Cannot cast type %s to %s in column %d.", row.Args[i].Type, f.Type, i+1))
		}
	}
	return typed
}

func (b *binder) mustCoerce(e *plan.Expr, to *types.Type, mod int32, ctx builtin.CastContext, pos int32) *plan.Expr {
	coerced := b.coerce(e, to, mod, ctx)
	if coerced == nil {
		failAt(pos, sqlerr.CannotCoerce, "cannot cast type %s to %s", e.Type, to)
	}
	return coerced
}

func (b *binder) implicit(e *plan.Expr, to *types.Type) *plan.Expr {
	return b.mustCoerce(e, to, types.NoMod, builtin.Implicit, e.Pos)
}

func (b *binder) explicit(e *plan.Expr, to *types.Type) *plan.Expr {
	return b.mustCoerce(e, to, types.NoMod, builtin.Explicit, e.Pos)
}

// argument converts the argument of a construct such as WHERE or LIMIT to the type that it takes.
func (b *binder) argument(e *plan.Expr, to *types.Type, construct string) *plan.Expr {
	coerced := b.coerce(e, to, types.NoMod, builtin.Assignment)
	if coerced == nil {
		failAt(e.Pos, sqlerr.DatatypeMismatch, "argument of %s must be type %s, not type %s", construct, to, e.Type)
	}
	return coerced
}

// boolean binds an operand that must be a condition.
func (b *binder) boolean(n *pg.Node, s *scope, construct string) *plan.Expr {
	e := b.argument(b.expr(n, s), types.Bool, construct)
	if s.hasSets(e) {
		failAt(e.Pos, sqlerr.DatatypeMismatch, "argument of %s must not return a set", construct)
	}
	return e
}

// condition binds a clause that is a condition, and returns nil if it is absent.
func (b *binder) condition(n *pg.Node, s *scope, clause Clause, construct string) *plan.Expr {
	if n == nil {
		return nil
	}
	defer s.enter(clause)()
	return b.boolean(n, s, construct)
}

// assign converts a value for storing in a column.
func (b *binder) assign(e *plan.Expr, to *types.Type, mod int32, column string) *plan.Expr {
	coerced := b.coerce(e, to, mod, builtin.Assignment)
	if coerced == nil {
		fail(sqlerr.New(sqlerr.DatatypeMismatch, `column "%s" is of type %s but expression is of type %s`, column, to, e.Type).
			WithHint("You will need to rewrite or cast the expression.").At(e.Pos))
	}
	return coerced
}

func typesOf(exprs []*plan.Expr) []*types.Type {
	ts := make([]*types.Type, len(exprs))
	for i, e := range exprs {
		ts[i] = e.Type
	}
	return ts
}

// unify converts exprs, in place, to their common type, and returns it with any modifier that they share.
func (b *binder) unify(construct string, exprs []*plan.Expr) (*types.Type, int32) {
	t, err := builtin.CommonType(construct, typesOf(exprs))
	check(err, exprs[len(exprs)-1].Pos)
	t = collated(t, collationOf(exprs))
	for i, e := range exprs {
		if exprs[i] = b.coerce(e, t, types.NoMod, builtin.Implicit); exprs[i] == nil {
			failAt(e.Pos, sqlerr.CannotCoerce, "%s could not convert type %s to %s", construct, e.Type, t)
		}
	}
	mod := exprs[0].Mod
	for _, e := range exprs {
		if e.Mod != mod {
			mod = types.NoMod
		}
		if t.Is(types.Record) && !sameFields(t, e.Type) {
			t = types.Record
		}
	}
	return t, mod
}

func sameFields(t, u *types.Type) bool {
	return slices.EqualFunc(t.Fields, u.Fields, func(f, g types.Field) bool { return f.Type.Is(g.Type) })
}

func (b *binder) typeCast(n *pg.TypeCast, s *scope) *plan.Expr {
	to, mod, err := b.names.TypeName(n.TypeName)
	check(err, n.Location)
	var e *plan.Expr
	if array := n.Arg.GetAArrayExpr(); array != nil && to.IsArray() {
		base, baseMod := to.BaseMod(mod)
		e = b.array(array, s, base, baseMod)
	} else {
		e = b.expr(n.Arg, s)
	}
	if e = b.mustCoerce(e, to, mod, builtin.Explicit, n.Location); e.Mod != mod && e.Type.Is(to) {
		return relabel(e, e.Type, mod)
	}
	return e
}

// A collation travels in the type of an expression. One given by COLLATE is
// marked by a cast in this context, and prevails over those of columns.
const collateContext = -1

func (b *binder) collate(n *pg.CollateClause, s *scope) *plan.Expr {
	e := b.expr(n.Arg, s)
	t, err := e.Type.Collate(lastName(n.Collname))
	check(err, n.Location)
	if e.Type == types.Unknown && t == types.Unknown {
		return e
	}
	e = relabel(b.known(e), t, e.Mod)
	e.N = collateContext
	return e
}

// collationOf returns the collation that governs an operation on exprs, or "" for the default.
func collationOf(exprs []*plan.Expr) string {
	var stated, implied *plan.Expr
	for _, e := range exprs {
		if e.Op == plan.OpCast && e.N == collateContext {
			if stated != nil && stated.Type.Collation != e.Type.Collation {
				failAt(e.Pos, sqlerr.CollationMismatch, "collation mismatch between explicit collations")
			}
			stated = e
		} else if e.Type.Collation != "" && implied == nil {
			implied = e
		}
	}
	switch {
	case stated != nil:
		return stated.Type.Collation
	case implied != nil:
		return implied.Type.Collation
	}
	return ""
}

// collated returns t with a collation, if it can take one.
func collated(t *types.Type, collation string) *types.Type {
	if collation == "" && t.Collation == "" {
		return t
	}
	if collation == "" {
		return t.Over
	}
	if c, err := t.Collate(collation); err == nil {
		return c
	}
	return t
}
