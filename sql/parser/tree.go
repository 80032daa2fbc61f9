package parser

import (
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// Names returns the strings of a list of String nodes. A star is empty.
func Names(nodes []*pg.Node) []string {
	names := make([]string, len(nodes))
	for i, node := range nodes {
		names[i] = node.GetString_().GetSval()
	}
	return names
}

// Constant returns the text of a literal, or of the bare value of an option.
func Constant(node *pg.Node) (string, bool) {
	c := node.GetAConst()
	switch {
	case c.GetIval() != nil || node.GetInteger() != nil:
		return strconv.Itoa(int(c.GetIval().GetIval() + node.GetInteger().GetIval())), true
	case c.GetFval() != nil || node.GetFloat() != nil:
		return c.GetFval().GetFval() + node.GetFloat().GetFval(), true
	case c.GetSval() != nil || node.GetString_() != nil:
		return c.GetSval().GetSval() + node.GetString_().GetSval(), true
	case c.GetBoolval() != nil || node.GetBoolean() != nil:
		return strconv.FormatBool(c.GetBoolval().GetBoolval() || node.GetBoolean().GetBoolval()), true
	case node.GetTypeName() != nil:
		return strings.Join(Names(node.GetTypeName().Names), "."), true
	}
	return "", false
}

// Walk calls visit for each message of a tree, parents first. It skips the
// children of one for which visit returns false.
func Walk(tree proto.Message, visit func(proto.Message) bool) {
	m := tree.ProtoReflect()
	if !m.IsValid() || !visit(tree) {
		return
	}
	m.Range(func(field protoreflect.FieldDescriptor, v protoreflect.Value) bool {
		switch {
		case field.Message() == nil:
		case field.IsList():
			for i := range v.List().Len() {
				Walk(v.List().Get(i).Message().Interface(), visit)
			}
		default:
			Walk(v.Message().Interface(), visit)
		}
		return true
	})
}

// Each calls visit for each T in a tree.
func Each[T proto.Message](tree proto.Message, visit func(T)) {
	Walk(tree, func(m proto.Message) bool {
		if node, ok := m.(T); ok {
			visit(node)
		}
		return true
	})
}

// Clone returns a copy of a tree that may be changed.
func Clone[T proto.Message](tree T) T { return proto.Clone(tree).(T) }

// Same reports whether two trees differ only in their locations.
func Same(a, b *pg.Node) bool { return proto.Equal(unlocated(a), unlocated(b)) }

func unlocated(tree *pg.Node) *pg.Node {
	tree = Clone(tree)
	Walk(tree, func(m proto.Message) bool {
		r := m.ProtoReflect()
		if field := r.Descriptor().Fields().ByName("location"); field != nil {
			r.Clear(field)
		}
		return true
	})
	return tree
}

// Select returns the tree of a SELECT of some expressions from nothing.
func Select(exprs ...*pg.Node) *pg.Node {
	s := &pg.SelectStmt{Op: pg.SetOperation_SETOP_NONE, LimitOption: pg.LimitOption_LIMIT_OPTION_DEFAULT}
	for _, expr := range exprs {
		s.TargetList = append(s.TargetList, pg.MakeResTargetNodeWithVal(expr, -1))
	}
	return &pg.Node{Node: &pg.Node_SelectStmt{SelectStmt: s}}
}
