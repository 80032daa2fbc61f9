// Package routine calls what users write: functions, procedures, triggers and
// DO blocks. It runs SQL bodies itself, and hands PL/pgSQL to package plpgsql.
//
// A body is compiled for each session, and again for each set of types that a
// polymorphic function is called with or table that a trigger is on.
package routine
