package catalog

import "strings"

// Function is a function or a procedure that a user wrote.
type Function struct {
	Header
	Procedure bool     `json:"procedure,omitempty"`
	Params    []*Param `json:"params,omitempty"`
	// Result is record where there are several outputs, and void for a procedure with none.
	Result   Typed  `json:"result"`
	Set      bool   `json:"set,omitempty"`
	Language string `json:"language"` // sql or plpgsql
	Body     string `json:"body,omitempty"`
	// Atomic stands in for Body where that was written as RETURN or BEGIN ATOMIC.
	Atomic          *Expr   `json:"atomic,omitempty"`
	Volatility      string  `json:"volatility"` // immutable, stable or volatile
	Strict          bool    `json:"strict,omitempty"`
	SecurityDefiner bool    `json:"security_definer,omitempty"`
	Leakproof       bool    `json:"leakproof,omitempty"`
	Parallel        string  `json:"parallel,omitempty"` // safe, restricted or unsafe
	Cost            float64 `json:"cost,omitempty"`
	Rows            float64 `json:"rows,omitempty"`
	// Settings are in force while the function runs.
	Settings map[string]string `json:"settings,omitempty"`
}

// ParamMode is a letter of pg_proc.proargmodes.
type ParamMode string

// The modes of a parameter.
const (
	In       ParamMode = "i"
	Out      ParamMode = "o"
	InOut    ParamMode = "b"
	Variadic ParamMode = "v"
	TableOut ParamMode = "t"
)

// Param is a parameter of a function.
type Param struct {
	Name string `json:"name,omitempty"`
	Typed
	Mode    ParamMode `json:"mode"`
	Default *Expr     `json:"default,omitempty"`
}

// IsInput reports whether a caller passes p.
func (p *Param) IsInput() bool { return p.Mode != Out && p.Mode != TableOut }

// IsOutput reports whether p is part of the result.
func (p *Param) IsOutput() bool { return p.Mode != In && p.Mode != Variadic }

// Inputs returns the parameters that tell f from its overloads.
func (f *Function) Inputs() []*Param { return filter(f.Params, (*Param).IsInput) }

// Outputs returns the parameters that make up f's result.
func (f *Function) Outputs() []*Param { return filter(f.Params, (*Param).IsOutput) }

// Signature spells f as messages do: name(integer,text).
func (f *Function) Signature() string {
	var args []string
	for _, p := range f.Inputs() {
		args = append(args, p.Type.String())
	}
	return f.Name + "(" + strings.Join(args, ",") + ")"
}

func (f *Function) names() []name {
	return []name{{overloadPrefix(f.Parent, f.Name) + formatOID(f.OID), f.OID}}
}

func (f *Function) visit(v visitor) {
	v.typed(&f.Result)
	v.expr(f.Atomic)
	for _, p := range f.Params {
		v.typed(&p.Typed)
		v.expr(p.Default)
	}
}
