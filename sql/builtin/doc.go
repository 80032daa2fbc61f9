// Package builtin is the registry of functions, operators, aggregates and
// casts, with PostgreSQL's rules for choosing among them.
//
// The binder asks [ResolveFunc] or [ResolveOperator] for a [Call], casts each
// argument to the type that the call names, and compiles the call once. Named
// arguments, defaults, variadics and polymorphism are all dealt with here.
//
// The registry is filled by init functions, here and in packages above, and is
// read-only afterwards. A function is one entry and its body, in the file for its family.
package builtin
