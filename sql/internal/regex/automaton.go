package regex

import (
	"context"
	"unicode/utf8"
)

// state is a state of the automaton. It moves to those in next, having passed the condition of its node if it has one.
type state struct {
	node *node
	next []int
}

// Regexp is a compiled expression, safe for concurrent use.
type Regexp struct {
	root       *node
	states     []state
	groups     int
	backref    bool
	ignoreCase bool
}

// Compile reads an expression.
func Compile(pattern string, options Options) (*Regexp, error) {
	p := parser{Options: options, rest: []rune(pattern)}
	root := p.expression()
	if p.err != nil {
		return nil, p.err
	}
	re := &Regexp{root: root, groups: len(p.closed), backref: p.backref, ignoreCase: p.IgnoreCase}
	if re.build(root, re.add(nil, -1)); len(re.states) > maxStates {
		return nil, errInvalid("regular expression is too complex")
	}
	return re, nil
}

// Groups returns the number of capturing groups.
func (re *Regexp) Groups() int { return re.groups }

// add appends a state that follows another, or none if that is negative.
func (re *Regexp) add(n *node, after int) int {
	re.states = append(re.states, state{node: n})
	if after >= 0 {
		re.link(after, len(re.states)-1)
	}
	return len(re.states) - 1
}

func (re *Regexp) link(from, to int) { re.states[from].next = append(re.states[from].next, to) }

var anything = &node{op: opChar, test: func(rune) bool { return true }}

// build appends a copy of n after a state, and returns the copy's exit, to which nothing outside it leads.
func (re *Regexp) build(n *node, after int) int {
	if len(re.states) > maxStates {
		return after
	}
	var entry, exit int
	switch n.op {
	case opChar, opAssert, opLook:
		if n.op == opLook && n.entry == 0 {
			re.build(n.parts[0], -1)
		}
		entry = re.add(n, after)
		exit = re.add(nil, entry)
	case opBackref:
		entry = re.add(nil, after)
		re.link(re.add(anything, entry), entry)
		exit = re.add(nil, entry)
	case opChoice:
		entry, exit = re.add(nil, after), re.add(nil, -1)
		for _, part := range n.parts {
			re.link(re.build(part, entry), exit)
		}
	case opRepeat:
		entry, exit = re.add(nil, after), re.add(nil, -1)
		re.buildRepeat(n, entry, exit)
	default:
		entry = re.add(nil, after)
		exit = entry
		for _, part := range n.parts {
			exit = re.build(part, exit)
		}
	}
	if n.entry == 0 {
		n.entry, n.exit = entry, exit
	}
	return exit
}

func (re *Regexp) buildRepeat(n *node, last, exit int) {
	for i := range max(n.min, n.max) {
		if i >= n.min {
			re.link(last, exit)
		}
		last = re.build(n.parts[0], last)
	}
	if n.max == unbounded {
		last = re.add(nil, last)
		re.link(re.build(n.parts[0], last), last)
	}
	re.link(last, exit)
}

// thread is a state that waits for a character, and where its match began.
type thread struct{ state, start int }

// run is one pass of the automaton over the text.
type run struct {
	m             *Matcher
	exit          int
	pos           int
	before, after rune
	visited       []int // for each state, the step at which it was last reached
	step          int
	threads, old  []thread
	startLimit    int // threads that began here or later are of no more interest
	accepted      int // the earliest start of a match that ends at pos, or -1
}

// scan runs the automaton from entry over text[from:to], for matches that begin before startLimit.
// It tells accept of each one, and takes the result for a new limit.
func (m *Matcher) scan(entry, exit, from, to, startLimit int, accept func(start, end int) int) {
	r := m.borrowRun()
	defer func() { m.idle = append(m.idle, r) }()
	r.exit, r.threads, r.after, r.startLimit = exit, r.threads[:0], noRune, startLimit
	if from > 0 {
		r.after, _ = utf8.DecodeLastRuneInString(m.text[:from])
	}
	for r.pos = from; m.tick(); {
		width := r.advance()
		if r.pos < r.startLimit {
			r.follow(entry, r.pos)
		}
		if r.accepted >= 0 {
			r.startLimit = accept(r.accepted, r.pos)
		}
		if r.pos >= to || len(r.threads) == 0 && r.pos >= r.startLimit {
			return
		}
		r.pos += width
	}
}

// advance moves the threads over the character before pos, and returns the width of the one after.
func (r *run) advance() (width int) {
	r.before, r.after = r.after, noRune
	if r.pos < len(r.m.text) {
		r.after, width = utf8.DecodeRuneInString(r.m.text[r.pos:])
	}
	r.step++
	r.old, r.threads, r.accepted = r.threads, r.old[:0], -1
	for _, t := range r.old {
		if s := &r.m.re.states[t.state]; t.start < r.startLimit && s.node.test(r.before) {
			r.follow(s.next[0], t.start)
		}
	}
	return width
}

// follow takes every move from a state that needs no character.
func (r *run) follow(id, start int) {
	if r.visited[id] == r.step {
		return
	}
	r.visited[id] = r.step
	switch s := &r.m.re.states[id]; {
	case id == r.exit:
		r.accepted = start
	case s.node != nil && s.node.op == opChar:
		r.threads = append(r.threads, thread{id, start})
	case s.node != nil && s.node.op == opAssert && !s.node.holds(r.before, r.after):
	case s.node != nil && s.node.op == opLook && r.m.looks(s.node, r.pos) == s.node.negate:
	default:
		for _, next := range s.next {
			r.follow(next, start)
		}
	}
}

func (m *Matcher) borrowRun() *run {
	if len(m.idle) == 0 {
		return &run{m: m, visited: make([]int, len(m.re.states))}
	}
	r := m.idle[len(m.idle)-1]
	m.idle = m.idle[:len(m.idle)-1]
	return r
}

// tick reports whether to go on, and now and then asks if the statement was cancelled.
func (m *Matcher) tick() bool {
	if m.ticks++; m.ticks%4096 == 0 && m.err == nil {
		m.err = context.Cause(m.ctx)
	}
	return m.err == nil
}
