package types

import "github.com/meridian-sql/meridian/sql/sqlerr"

const (
	// MaxValueLen bounds a value that a statement computes. An array or a row counts with all its parts.
	MaxValueLen = 512 << 20
	// maxValueDepth bounds rows and arrays within each other, which a loop can nest without end.
	maxValueDepth = 1000
)

// CheckLength refuses a value of n bytes if that is too many.
func CheckLength(n int) error {
	if n > MaxValueLen {
		return sqlerr.New(sqlerr.ProgramLimitExceeded, "requested length too large").WithDetail("A value may have %d bytes.", MaxValueLen)
	}
	return nil
}

// CheckSize refuses values that are together too large or too deep. The parts of an array or a row may
// share memory, so one that is cheap to make can be ruinous to copy or to print, and is checked when it is made.
func CheckSize(values ...Value) error {
	size, ok := measure(values, 0, 0)
	if !ok {
		return sqlerr.New(sqlerr.StatementTooComplex, "stack depth limit exceeded").WithDetail("Rows and arrays may nest %d deep.", maxValueDepth)
	}
	return CheckLength(size)
}

// measure adds to size until that passes the limit. It reports false if the values are too deep.
func measure(values []Value, size, depth int) (_ int, ok bool) {
	ok = depth <= maxValueDepth
	for i := 0; ok && i < len(values) && size <= MaxValueLen; i++ {
		switch v := values[i]; v.holds() {
		case holdsArray:
			size, ok = measure(v.Array().Elems, size+Null.Size(), depth+1)
		case holdsRecord:
			size, ok = measure(v.Record().Fields, size+Null.Size(), depth+1)
		default:
			size += v.Size()
		}
	}
	return size, ok
}

// Overflow is the panic of an output function whose text has grown beyond bounds, as quotes within quotes double at each level.
type Overflow struct{ *sqlerr.Error }

// checkEscapes bounds the characters that are to be escaped in one field.
func checkEscapes(n int) {
	if n > MaxValueLen/16 {
		panic(Overflow{sqlerr.New(sqlerr.ProgramLimitExceeded, "the text of a row or an array has too many quotes within quotes")})
	}
}
