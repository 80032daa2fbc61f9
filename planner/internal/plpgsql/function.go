package plpgsql

import (
	"errors"
	"fmt"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// Param is a variable that exists before the body begins.
type Param struct {
	Name   string
	Type   *types.Type
	Output bool
}

// Signature is what a body is compiled for. No type in it is polymorphic.
type Signature struct {
	// Name is the label of the parameters, and Title is how errors speak of the function.
	Name, Title string
	Params      []Param
	// Implicit are further variables, such as a trigger's, which have no number.
	Implicit []Param
	// Result has Fields if they are known.
	Result                   *types.Type
	Set, Procedure, ReadOnly bool
	// Polymorphic gives the body a variable $0 of the result's type.
	Polymorphic bool
	Transitions map[string]*catalog.Table
	// Conflict is the setting plpgsql.variable_conflict.
	Conflict string
}

// Function is a compiled body.
type Function struct {
	Signature
	body       action
	slots      int
	paramTypes []*types.Type
	outputs    []*variable
	found      *variable
	precedence bind.Precedence
	// shadowing names the declarations that hide another variable.
	shadowing []string
}

// flow says where control goes after a statement.
type flow struct {
	kind flowKind
	// to is the block or loop that EXIT or CONTINUE names.
	to *name
}

type flowKind uint8

const (
	onward flowKind = iota
	exiting
	continuing
	returning
)

// action runs a statement, or a list of them.
type action func(*frame) (flow, error)

// simple makes an action of a statement after which control always goes onward.
func simple(do func(*frame) error) action {
	return func(f *frame) (flow, error) { return flow{}, do(f) }
}

// Compile compiles a body. The types of its variables are looked up with r.
func Compile(body string, signature Signature, r *catalog.Resolver) (fn *Function, err error) {
	fn = &Function{Signature: signature}
	c := &compiler{fn: fn, source: body, tokens: parser.Tokens(body), resolver: r}
	defer func() {
		switch failure := recover().(type) {
		case nil:
		case compileError:
			failure.err.Position = 0
			fn, err = nil, failure.err.WithContext(`compilation of PL/pgSQL function "%s" near line %d`, signature.Name, c.line())
		default:
			panic(failure)
		}
	}()
	c.function()
	return fn, nil
}

// Stack is the PL/pgSQL calls that a session is within. The zero value is empty.
type Stack struct{ top *frame }

// frame is one call of a function.
type frame struct {
	*Function
	session     statement.Session
	env         *types.Env
	caller      *frame
	values      []types.Value
	transitions map[string][]exec.Row

	at       *position
	rowCount int64
	// handling is the error whose handler is running.
	handling *sqlerr.Error
	result   types.Value
	rows     []types.Value
}

// position is a statement as the context of an error names it.
type position struct {
	line int
	what string
}

func (f *frame) context() string {
	if f.at == nil {
		return "PL/pgSQL function " + f.Title
	}
	return fmt.Sprintf("PL/pgSQL function %s line %d at %s", f.Title, f.at.line, f.at.what)
}

// locate adds the statement that is running to an error's context.
func (f *frame) locate(err error) error {
	if e, ok := errors.AsType[*sqlerr.Error](err); ok && f.at != nil {
		e.Position = 0
		e.Context = e.WithContext("%s", f.context()).Context
		f.at = nil
	}
	return err
}

// Call runs the function with a value for each of Params and Implicit. It returns its result, or the members of its set.
func (fn *Function) Call(s statement.Session, stack *Stack, args []types.Value, transitions map[string][]exec.Row) (types.Value, []types.Value, error) {
	f := &frame{Function: fn, session: s, env: s.Env(), caller: stack.top, values: make([]types.Value, fn.slots), transitions: transitions}
	copy(f.values, args)
	f.setFound(false)
	stack.top = f
	defer func() { stack.top = f.caller }()
	end, err := fn.body(f)
	switch {
	case err != nil:
		return types.Null, nil, f.locate(err)
	case fn.Set:
		return types.Null, f.rows, nil
	case fn.outputs != nil:
		return f.outputRow(), nil, nil
	case fn.Result == types.Void:
		return types.VoidValue, nil, nil
	case end.kind != returning:
		return types.Null, nil, sqlerr.New(sqlerr.FunctionExecutedNoReturnStatement, "control reached end of function without RETURN").
			WithContext("PL/pgSQL function %s", fn.Title)
	}
	return f.result, nil, nil
}

func (f *frame) setFound(found bool) { f.values[f.found.slot] = types.NewBool(found) }

func (f *frame) outputRow() types.Value {
	if len(f.outputs) == 1 && !f.Procedure {
		return f.values[f.outputs[0].slot]
	}
	fields := make([]types.Value, len(f.outputs))
	for i, v := range f.outputs {
		fields[i] = f.values[v.slot]
	}
	return types.NewRecord(f.Result, fields)
}
