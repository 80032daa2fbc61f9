// Package plpgsql compiles and runs PL/pgSQL.
//
// The compiler reads the body once and yields a tree of closures. Each file
// holds one family of statements: how it is read, and what it does.
//
// Variables are slots of a frame. The SQL within a body is parsed by the
// compiler and planned when first reached, with each variable that it names as a
// parameter, so the frame's slots are the arguments of every statement. A plan
// that reads a record variable is made again when the record changes shape.
//
// A compiled [Function] holds plans, and so belongs to one session.
package plpgsql
