package parser

import "github.com/meridian-sql/meridian/sql/sqlerr"

const (
	// maxDepth keeps a tree within what package proto will read.
	maxDepth = 3000
	// bracketDepth is what a bracket counts for, since a subquery is several nodes deep.
	bracketDepth = 4
	// maxTokens bounds the memory of a tree, which takes a few hundred bytes for each.
	maxTokens = 4_000_000
)

// level estimates from above the depth of the tree within one pair of brackets, or one CASE.
type level struct {
	isCase   bool
	clauses  int // set operations and joins, which nest across commas
	deepest  int // of the items that have ended
	chain    int // operators in the present item
	inner    int // the deepest bracket in the present item
	betweens int // BETWEENs that await their AND
}

func (l *level) depth() int { return l.clauses + max(l.deepest, l.chain+l.inner) }

// endItem is for the separators that the grammar makes flat lists of.
func (l *level) endItem() { l.deepest, l.chain, l.inner = max(l.deepest, l.chain+l.inner), 0, 0 }

func (l *level) word(t Token) {
	switch {
	case t.Is("and") && l.betweens > 0:
		l.betweens--
	case t.Is("and"), t.Is("or"), l.isCase && t.Is("when"):
		l.endItem()
	case t.Is("between"):
		l.betweens++
		l.chain++
	case isAny(t, "not", "is", "isnull", "notnull", "in", "like", "ilike", "similar", "collate", "at", "operator", "begin"):
		l.chain++
	}
}

func isAny(t Token, texts ...string) bool {
	for _, text := range texts {
		if t.Is(text) {
			return true
		}
	}
	return false
}

// checkDepth refuses text whose tree would be too deep or too large. The stack does not rest on this
// estimate, but time does: the library takes the square of a tree's depth to write it out.
func checkDepth(text string) error {
	if len(text)*bracketDepth/2 < maxDepth {
		return nil
	}
	stack := []level{{}}
	var previous Token
	for s, tokens := NewScanner(text), 0; ; tokens++ {
		t, top := s.Next(), &stack[len(stack)-1]
		keyword := t.Kind == Word && !previous.Is(".") && !previous.Is("as")
		switch {
		case t.Kind == EOF:
			return nil // brackets still open are a syntax error, and then no tree is walked
		case tokens == maxTokens:
			return sqlerr.New(sqlerr.ProgramLimitExceeded, "the query has more than %d tokens", maxTokens).
				WithHint("Send it in parts, or use COPY or an array parameter.")
		case t.Is("(") || t.Is("[") || keyword && t.Is("case"):
			stack = append(stack, level{isCase: keyword})
		case t.Is(")") || t.Is("]") || keyword && top.isCase && t.Is("end"):
			stack = closeLevel(stack, keyword)
		case t.Is(";") && len(stack) == 1:
			*top = level{}
		case t.Is(","):
			top.endItem()
		case t.Kind == Operator:
			top.chain++
		case isAny(t, "union", "intersect", "except", "join") && !previous.Is("."):
			enclosing(stack).clauses++
		case keyword || t.Kind == Word && previous.Is("as") && !isAny(t, "and", "or", "when"):
			// The word AS may itself have been a label, so what follows it counts unless it would end an item.
			top.word(t)
		}
		if max(stack[len(stack)-1].depth(), enclosing(stack).clauses)+len(stack)*bracketDepth > maxDepth {
			return sqlerr.New(sqlerr.StatementTooComplex, "stack depth limit exceeded").
				WithHint("The statement is nested too deeply.").At(int32(t.Start))
		}
		previous = t
	}
}

// enclosing returns the innermost level that a bracket opened. A set operation or a join is never directly
// within a CASE, so one that seems to be follows a column whose label is that word.
func enclosing(stack []level) *level {
	at := len(stack) - 1
	for stack[at].isCase {
		at--
	}
	return &stack[at]
}

// closeLevel folds the innermost level into its parent. A bracket also closes
// the levels that a CASE used as a column label opened.
func closeLevel(stack []level, isCase bool) []level {
	for len(stack) > 1 {
		closed := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		parent := &stack[len(stack)-1]
		parent.inner = max(parent.inner, closed.depth()+bracketDepth)
		if isCase || !closed.isCase {
			break
		}
	}
	return stack
}
