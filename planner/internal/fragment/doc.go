// Package fragment turns part of a plan into bytes, and back again on another node.
//
// A fragment stands alone: it describes the tables and types that it uses, so the
// node that runs it consults neither a catalog nor a session. Functions go by name
// and signature, since their OIDs differ between releases. Whatever cannot be
// described or rebuilt exactly is refused, and the sender then does that work itself.
package fragment
