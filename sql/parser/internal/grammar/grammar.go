package grammar

// #include "call.h"
import "C"

import (
	"errors"
	"sync"
	"unsafe"

	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// The stack that a call may need. A test shows that the costliest inputs known fit in half of it.
const (
	// baseBytes is for what does not depend on the depth, such as the first stacks of the generated parser.
	baseBytes = 128 << 10
	// bytesPerStep is for the levels of tree that one word or symbol can add.
	bytesPerStep = 2 << 10
	// bytesPerMessage is for one level of a tree that is deparsed.
	bytesPerMessage = 4 << 10
)

// threadBytes is what a call may use of a thread's own stack, which spares it the mapping of another.
var threadBytes = int(C.grammar_thread_stack()) / 2

// ErrNoStack says that the process has no address space left for the stack that an input could need.
var ErrNoStack = errors.New("no room for the parser's stack")

// An Error is the library's refusal of its input.
type Error struct {
	Message string
	// Position counts characters from 1, or is zero.
	Position int
}

func (e *Error) Error() string { return e.Message }

// Parse parses any number of statements. It fails for a tree that is deeper than package proto will read.
func Parse(text string) (*pg.ParseResult, error) {
	stack := stackToParse(text)
	if stack <= threadBytes {
		stack = 0
	}
	return parse(text, stack)
}

func parse(text string, stack int) (*pg.ParseResult, error) {
	call := &C.grammar_call{input: C.CString(text)}
	defer C.grammar_free(call)
	output, err := run(call, stack)
	if err != nil {
		return nil, err
	}
	tree := &pg.ParseResult{}
	return tree, proto.Unmarshal(output, tree)
}

// treeVersion is the version that the library stamps its trees with, and wants them back with.
var treeVersion = sync.OnceValue(func() int32 {
	empty, _ := Parse("")
	return empty.GetVersion()
})

// Deparse spells a statement as SQL.
func Deparse(statement *pg.Node) (string, error) {
	return deparse(statement, stackToDeparse(statement))
}

func deparse(statement *pg.Node, stack int) (string, error) {
	tree, err := proto.Marshal(&pg.ParseResult{Version: treeVersion(), Stmts: []*pg.RawStmt{{Stmt: statement}}})
	if err != nil {
		return "", err
	}
	call := &C.grammar_call{input: (*C.char)(C.CBytes(tree)), input_len: C.size_t(len(tree)), deparse: 1}
	defer C.grammar_free(call)
	output, err := run(call, stack)
	return string(output), err
}

// run makes a call on a new stack of so many bytes, or with zero on the thread's.
// The output lasts until the call is freed.
func run(call *C.grammar_call, stack int) ([]byte, error) {
	if C.grammar_run(call, C.size_t(stack)) != 0 {
		return nil, ErrNoStack
	}
	if call.message != nil {
		return nil, &Error{Message: C.GoString(call.message), Position: int(call.position)}
	}
	return unsafe.Slice((*byte)(unsafe.Pointer(call.output)), call.output_len), nil
}

func stackToParse(text string) int {
	return baseBytes + steps(text)*bytesPerStep
}

func stackToDeparse(statement *pg.Node) int {
	return baseBytes + depth(statement.ProtoReflect())*bytesPerMessage
}

// inert marks the bytes that can only separate, quote or close what other tokens have begun, or be part of a number.
var inert = func() (set [256]bool) {
	for _, c := range []byte(" \t\r\n,;)]'\"0123456789") {
		set[c] = true
	}
	return set
}()

// steps bounds how often the grammar can nest. Each rule that does so takes a keyword, an operator or an opening
// bracket, so this counts every run of letters and every symbol. It counts them within strings and comments too,
// because it would otherwise have to agree with the library's lexer on where those end.
func steps(text string) (n int) {
	inWord := false
	for i := range len(text) {
		c := text[i]
		letter := 'a' <= c|0x20 && c|0x20 <= 'z' || c == '_' || c >= 0x80
		if letter && !inWord || !letter && !inert[c] {
			n++
		}
		inWord = letter
	}
	return n
}

// depth returns the greatest number of messages on a path from m to a leaf.
func depth(m protoreflect.Message) int {
	below := 0
	m.Range(func(field protoreflect.FieldDescriptor, v protoreflect.Value) bool {
		switch {
		case field.Message() == nil:
		case field.IsList():
			for i := range v.List().Len() {
				below = max(below, depth(v.List().Get(i).Message()))
			}
		default:
			below = max(below, depth(v.Message()))
		}
		return true
	})
	return below + 1
}
