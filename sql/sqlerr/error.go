package sqlerr

import (
	"errors"
	"fmt"
)

// Severity says how serious a report is. The zero value is an error.
type Severity uint8

// The severities of the wire protocol.
const (
	SeverityError Severity = iota
	SeverityFatal
	SeverityWarning
	SeverityNotice
	SeverityInfo
	SeverityLog
	SeverityDebug
)

func (s Severity) String() string {
	return [...]string{"ERROR", "FATAL", "WARNING", "NOTICE", "INFO", "LOG", "DEBUG"}[s]
}

// Error is an error or a notice as a client sees it. The With methods change
// the receiver, so an Error is never shared between statements.
type Error struct {
	Severity Severity
	Code     Code
	Message  string
	Detail   string
	Hint     string
	// Position is one more than the byte offset into the query text, or 0 for
	// none. The wire protocol turns it into a count of characters.
	Position int
	// Context is the call stack, innermost first, a line for each frame.
	Context string

	// Routine is PostgreSQL's name for where the error arose. It is set only where drivers act on it.
	Routine string

	Schema, Table, Column, Constraint, DataType string
}

func (e *Error) Error() string { return e.Message + " (SQLSTATE " + string(e.Code) + ")" }

// New returns an error with a formatted message.
func New(code Code, format string, args ...any) *Error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

// Notice returns a report of severity NOTICE.
func Notice(code Code, format string, args ...any) *Error {
	return New(code, format, args...).WithSeverity(SeverityNotice)
}

// Warn returns a report of severity WARNING.
func Warn(code Code, format string, args ...any) *Error {
	return New(code, format, args...).WithSeverity(SeverityWarning)
}

// Unsupported refuses a feature by name.
func Unsupported(feature string, args ...any) *Error {
	return New(FeatureNotSupported, "%s is not supported", fmt.Sprintf(feature, args...))
}

// Syntax returns a syntax error.
func Syntax(format string, args ...any) *Error { return New(SyntaxError, format, args...) }

// Invalid reports an argument or an option whose value is not allowed.
func Invalid(format string, args ...any) *Error { return New(InvalidParameterValue, format, args...) }

// Internal reports a fault of the server's that ends only the statement.
func Internal(format string, args ...any) *Error { return New(InternalError, format, args...) }

// BadInput reports text that does not spell a value of the named type.
func BadInput(typeName, input string) *Error {
	return New(InvalidTextRepresentation, `invalid input syntax for type %s: "%s"`, typeName, input)
}

// WithSeverity sets the severity.
func (e *Error) WithSeverity(s Severity) *Error { e.Severity = s; return e }

// WithDetail sets the detail.
func (e *Error) WithDetail(format string, args ...any) *Error {
	e.Detail = fmt.Sprintf(format, args...)
	return e
}

// WithHint sets the hint.
func (e *Error) WithHint(format string, args ...any) *Error {
	e.Hint = fmt.Sprintf(format, args...)
	return e
}

// WithContext adds an outer frame to the context.
func (e *Error) WithContext(format string, args ...any) *Error {
	if e.Context != "" {
		e.Context += "\n"
	}
	e.Context += fmt.Sprintf(format, args...)
	return e
}

// WithTable names the table that the error concerns.
func (e *Error) WithTable(schema, table string) *Error { e.Schema, e.Table = schema, table; return e }

// WithColumn names the column that the error concerns.
func (e *Error) WithColumn(name string) *Error { e.Column = name; return e }

// WithConstraint names the constraint that was violated.
func (e *Error) WithConstraint(name string) *Error { e.Constraint = name; return e }

// WithDataType names the type that the error concerns.
func (e *Error) WithDataType(schema, name string) *Error {
	e.Schema, e.DataType = schema, name
	return e
}

// At points the error at a parse node's location, a byte offset that is
// negative when unknown. A position already set is more exact, and stays.
func (e *Error) At(location int32) *Error {
	if e.Position == 0 && location >= 0 {
		e.Position = int(location) + 1
	}
	return e
}

// At is [Error.At] for an error of any type, nil included.
func At(err error, location int32) error {
	if e, ok := errors.AsType[*Error](err); ok {
		e.Position = e.At(location).Position
	}
	return err
}

// From returns the Error within err. Any other error becomes an internal one.
func From(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	return Internal("%v", err)
}

// Is reports whether err carries the given SQLSTATE.
func Is(err error, code Code) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.Code == code
}
