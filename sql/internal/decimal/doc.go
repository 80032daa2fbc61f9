// Package decimal is the arithmetic of SQL's numeric type. A number is an
// integer coefficient and a count of digits after the point; the coefficient is
// an int64 whenever it fits, so everyday sums and products allocate nothing.
//
// The scale of each result is the one PostgreSQL 15 chooses, since clients see it.
package decimal
