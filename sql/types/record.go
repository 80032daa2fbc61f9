package types

import (
	"cmp"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

var recordCodec codec

func init() {
	recordCodec = codec{
		parse: parseRecord, format: formatRecord, recv: recvRecord, send: sendRecord, stable: true,
		order: &ordering{compare: compareRecords, appendKey: appendRecordKey, decodeKey: decodeRecordKey, lossy: true},
	}
}

func errAnonymousInput() error { return sqlerr.Unsupported("input of anonymous composite types") }

func parseRecord(t *Type, env *Env, input string, _ int32) (Value, error) {
	if t.Is(Record) {
		return Null, errAnonymousInput()
	}
	malformed := func(detail string) (Value, error) {
		return Null, sqlerr.New(sqlerr.InvalidTextRepresentation, `malformed record literal: "%s"`, input).WithDetail("%s", detail)
	}
	s := trimSpace(input)
	if s == "" || s[0] != '(' {
		return malformed("Missing left parenthesis.")
	}
	s = s[1:]
	fields := make([]Value, len(t.Fields))
	for i, f := range t.Fields {
		if i > 0 {
			if s[0] != ',' {
				return malformed("Too few columns.")
			}
			s = s[1:]
		}
		text, rest := cutRecordField(s)
		if rest == "" {
			return malformed("Unexpected end of input.")
		}
		var err error
		if fields[i], err = f.Type.parseItem(env, text, len(rest) == len(s), f.Mod); err != nil {
			return Null, err
		}
		s = rest
	}
	switch {
	case s == "" || s[0] != ')':
		return malformed("Too many columns.")
	case len(s) > 1:
		return malformed("Junk after right parenthesis.")
	}
	return NewRecord(t, fields), nil
}

// cutRecordField reads up to a comma or a closing parenthesis that is not quoted.
func cutRecordField(s string) (field, rest string) {
	var text []byte
	quoted := false
	for i := 0; i < len(s); i++ {
		switch c := s[i]; {
		case i+1 < len(s) && (c == '\\' || quoted && c == '"' && s[i+1] == '"'):
			i++
			text = append(text, s[i])
		case c == '"':
			quoted = !quoted
		case !quoted && (c == ',' || c == ')'):
			return string(text), s[i:]
		default:
			text = append(text, c)
		}
	}
	return "", ""
}

func formatRecord(_ *Type, env *Env, dst []byte, v Value) []byte {
	row := v.Record()
	dst = append(dst, '(')
	for i, field := range row.Fields {
		if i > 0 {
			dst = append(dst, ',')
		}
		if start := len(dst); !field.IsNull() {
			if dst = row.Type.Fields[i].Type.AppendText(env, dst, field); needsQuotes(dst[start:], "()") {
				dst = quoteTail(dst, start, '"')
			}
		}
	}
	return append(dst, ')')
}

func sendRecord(_ *Type, env *Env, dst []byte, v Value) []byte {
	row := v.Record()
	dst = appendInt32(dst, len(row.Fields))
	for i, f := range row.Type.Fields {
		dst = appendFramed(f.Type, env, appendInt32(dst, int(f.Type.OID)), row.Fields[i])
	}
	return dst
}

func recvRecord(t *Type, env *Env, b []byte) (Value, error) {
	if t.Is(Record) {
		return Null, errAnonymousInput()
	}
	r := wireReader{b: b}
	if n := r.int32(); n != len(t.Fields) {
		return Null, sqlerr.New(sqlerr.DatatypeMismatch, "wrong number of columns: %d, expected %d", n, len(t.Fields))
	}
	fields := make([]Value, len(t.Fields))
	for i, f := range t.Fields {
		if oid := OID(r.int32()); oid != f.Type.OID && oid < FirstUserOID && f.Type.OID < FirstUserOID {
			return Null, sqlerr.New(sqlerr.DatatypeMismatch, "binary data has type %d instead of expected %d (%s) in record column %d", oid, f.Type.OID, f.Type, i+1)
		}
		var err error
		if fields[i], err = r.framed(f.Type, env, f.Mod); err != nil {
			return Null, err
		}
	}
	if r.failed || len(r.b) > 0 {
		return Null, errBinary(t)
	}
	return NewRecord(t, fields), nil
}

// compareRecords must give some order to rows of different shapes, which the comparison operators refuse.
func compareRecords(_ *Type, a, b Value) int {
	x, y := a.Record(), b.Record()
	for i := range min(len(x.Fields), len(y.Fields)) {
		t, u := x.Type.Fields[i].Type, y.Type.Fields[i].Type
		if t.order != u.order {
			return cmp.Compare(t.OID, u.OID)
		}
		if c := t.Compare(x.Fields[i], y.Fields[i]); c != 0 {
			return c
		}
	}
	return cmp.Compare(len(x.Fields), len(y.Fields))
}

func appendRecordKey(_ *Type, dst []byte, v Value) []byte {
	row := v.Record()
	for i, f := range row.Type.Fields {
		dst = f.Type.AppendKey(dst, row.Fields[i], Order{})
	}
	return append(dst, keyEnd)
}

func decodeRecordKey(t *Type, r *keyReader) Value {
	fields := make([]Value, len(t.Fields))
	for i, f := range t.Fields {
		if len(r.b) > 0 && r.b[0]^r.mask == keyEnd {
			// Version 1 left keys as they were when their type gained attributes,
			// and such a row must be read to be mended.
			break
		}
		fields[i] = r.element(f.Type)
	}
	if r.byte() != keyEnd {
		r.failed = true
	}
	return NewRecord(t, fields)
}
