package regex

import (
	"context"
	"slices"
	"strings"
	"unicode/utf8"
)

// Span is a range of bytes. Start is -1 for a group that took no part in a match.
type Span struct{ Start, End int }

// Matcher finds the matches of an expression in one text.
type Matcher struct {
	re     *Regexp
	ctx    context.Context
	text   string
	spans  []Span
	idle   []*run
	behind map[*node][]int // where each lookbehind's matches end
	ticks  int
	err    error
}

// Matcher returns a matcher that gives up when ctx ends.
func (re *Regexp) Matcher(ctx context.Context, text string) *Matcher {
	return &Matcher{re: re, ctx: ctx, text: text}
}

// Matches reports whether the expression matches anywhere.
func (m *Matcher) Matches() (bool, error) {
	if m.re.backref {
		spans, err := m.Find(0)
		return spans != nil, err
	}
	found := false
	m.scan(m.re.root.entry, m.re.root.exit, 0, len(m.text), len(m.text)+1, func(int, int) int { found = true; return 0 })
	return found, m.err
}

// Find returns the first match at or after a position and then each of its groups, or nil.
func (m *Matcher) Find(from int) ([]Span, error) {
	root := m.re.root
	for from <= len(m.text) && m.err == nil {
		first := -1
		m.scan(root.entry, root.exit, from, len(m.text), len(m.text)+1, func(start, _ int) int { first = start; return start })
		if first < 0 {
			break
		}
		m.spans = slices.Repeat([]Span{{-1, -1}}, 1+m.re.groups)
		for _, end := range m.ends(root, first, len(m.text)) {
			if m.dissect(root, first, end) {
				m.spans[0] = Span{first, end}
				return m.spans, m.err
			}
		}
		from = m.After(first)
	}
	return nil, m.err
}

// After returns the position one character on.
func (m *Matcher) After(pos int) int {
	_, width := utf8.DecodeRuneInString(m.text[pos:])
	return pos + max(width, 1)
}

// ends lists where a match of n from a position may end, in order of preference.
func (m *Matcher) ends(n *node, from, limit int) (ends []int) {
	m.scan(n.entry, n.exit, from, limit, from+1, func(_, end int) int { ends = append(ends, end); return from + 1 })
	if n.prefers != shortest {
		slices.Reverse(ends)
	}
	return ends
}

// spansExactly reports whether the automaton can get from entry to exit on just text[from:to].
func (m *Matcher) spansExactly(entry, exit, from, to int) (ok bool) {
	m.scan(entry, exit, from, to, from+1, func(_, end int) int { ok = end == to; return from + 1 })
	return ok
}

func (m *Matcher) looks(n *node, pos int) (found bool) {
	part := n.parts[0]
	if !n.behind {
		m.scan(part.entry, part.exit, pos, len(m.text), pos+1, func(int, int) int { found = true; return 0 })
		return found
	}
	ends, known := m.behind[n]
	if !known {
		limit := len(m.text) + 1
		m.scan(part.entry, part.exit, 0, len(m.text), limit, func(_, end int) int { ends = append(ends, end); return limit })
		if m.behind == nil {
			m.behind = map[*node][]int{}
		}
		m.behind[n] = ends
	}
	_, found = slices.BinarySearch(ends, pos)
	return found
}

// dissect assigns the groups within n, which the automaton has matched to text[from:to].
// It fails only if a back reference does, and then leaves them unset.
func (m *Matcher) dissect(n *node, from, to int) (ok bool) {
	if !n.messy {
		return true
	}
	m.forget(n)
	switch n.op {
	case opGroup:
		ok, m.spans[n.group] = m.dissect(n.parts[0], from, to), Span{from, to}
	case opBackref:
		if s := m.spans[n.group]; s.Start >= 0 {
			captured, text := m.text[s.Start:s.End], m.text[from:to]
			ok = captured == text || m.re.ignoreCase && strings.EqualFold(captured, text)
		}
	case opChoice:
		ok = slices.ContainsFunc(n.parts, func(part *node) bool {
			return m.spansExactly(part.entry, part.exit, from, to) && m.dissect(part, from, to)
		})
	case opSequence:
		ok = m.dissectSequence(n.parts, n.exit, from, to)
	default:
		ok = m.dissectRepeat(n, 0, from, to, map[Span]bool{})
	}
	if !ok {
		m.forget(n)
	}
	return ok
}

func (m *Matcher) forget(n *node) {
	if n.op == opGroup {
		m.spans[n.group] = Span{-1, -1}
	}
	for _, part := range n.parts {
		if part.messy {
			m.forget(part)
		}
	}
}

func (m *Matcher) dissectSequence(parts []*node, exit, from, to int) bool {
	if len(parts) == 1 {
		return m.dissect(parts[0], from, to)
	}
	middles := m.ends(parts[0], from, to)
	return slices.ContainsFunc(middles, func(middle int) bool {
		return (len(middles) == 1 || m.spansExactly(parts[1].entry, exit, middle, to)) &&
			m.dissect(parts[0], from, middle) && m.dissectSequence(parts[1:], exit, middle, to)
	})
}

// maxRepetitions bounds the recursion of dissectRepeat.
const maxRepetitions = 100_000

// dissectRepeat splits what is left after count repetitions. dead holds the positions and counts that led nowhere.
func (m *Matcher) dissectRepeat(n *node, count, from, to int, dead map[Span]bool) bool {
	part := n.parts[0]
	if from == to {
		// Empty repetitions make up the count, and one is preferred to none.
		if count < n.min || count == 0 && part.prefers != shortest {
			return m.spansExactly(part.entry, part.exit, to, to) && m.dissect(part, to, to) || count >= n.min
		}
		return true
	}
	place := Span{from, count}
	if n.max == unbounded {
		place.End = min(count, n.min)
	}
	if count > maxRepetitions {
		m.err = errInvalid("a group is repeated too often")
	}
	if count == n.max || dead[place] || m.err != nil {
		return false
	}
	dead[place] = true
	return slices.ContainsFunc(m.ends(part, from, to), func(end int) bool {
		return end > from && m.dissect(part, from, end) && m.dissectRepeat(n, count+1, end, to, dead)
	})
}
