package planner

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/charset"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// maxResultRowLen bounds a row as a client receives it.
const maxResultRowLen = 1 << 30

// holdsText reports whether a type's binary format has characters in it.
func holdsText(t *types.Type) bool {
	switch t = t.Base(); {
	case t.Elem != nil:
		return holdsText(t.Elem)
	case t.IsRow():
		return t.Fields == nil || slices.ContainsFunc(t.Fields, func(f types.Field) bool { return holdsText(f.Type) })
	}
	return t.Category == types.CategoryString || t.Kind == types.KindEnum || t == types.JSON || t == types.JSONB || t == types.RefCursor
}

// transcode converts a value's bytes, if they are characters.
func transcode(c charset.Charset, convert func(charset.Charset, []byte) ([]byte, error), t *types.Type, data []byte, binary bool) ([]byte, error) {
	if binary && !holdsText(t) {
		return data, nil
	}
	if binary && (t.IsArray() || t.IsRow()) {
		return nil, sqlerr.Unsupported("the binary format of %s under client_encoding %s", t, c.Name)
	}
	return convert(c, data)
}

// decodeValue reads a value as a client sends it, nil for NULL, and keeps no reference to data.
func decodeValue(env *types.Env, c charset.Charset, t *types.Type, mod int32, data []byte, binary bool) (_ types.Value, err error) {
	if data == nil {
		if t.Kind == types.KindDomain {
			err = env.Host.CheckDomain(t, types.Null)
		}
		return types.Null, err
	}
	if c.Converts() {
		if data, err = transcode(c, charset.Charset.Decode, t, data, binary); err != nil {
			return types.Null, err
		}
	}
	if binary {
		return t.ParseBinary(env, data, mod)
	}
	text := string(data)
	if err := types.CheckText(text); err != nil {
		return types.Null, err
	}
	return t.Parse(env, text, mod)
}

// appendValue appends a value that is not NULL as a client receives it.
func appendValue(env *types.Env, c charset.Charset, dst []byte, t *types.Type, v types.Value, binary bool) ([]byte, error) {
	start := len(dst)
	if binary {
		dst = t.AppendBinary(env, dst, v)
	} else {
		dst = t.AppendText(env, dst, v)
	}
	if len(dst) > maxResultRowLen {
		return nil, sqlerr.New(sqlerr.ProgramLimitExceeded, "a row of the result is beyond %d bytes", maxResultRowLen)
	}
	if !c.Converts() {
		return dst, nil
	}
	converted, err := transcode(c, charset.Charset.Encode, t, dst[start:], binary)
	return dst[:start+len(converted)], err
}

// decodeText converts the text of a query.
func (s *Session) decodeText(text string) (string, error) {
	if !s.settings.Charset.Converts() {
		return text, nil
	}
	decoded, err := s.settings.Charset.Decode([]byte(text))
	return string(decoded), err
}

// Encode converts a name or a message for the client. What its encoding lacks becomes a question mark.
func (s *Session) Encode(text string) string {
	if s == nil || !s.settings.Charset.Converts() {
		return text
	}
	encoded, _ := s.settings.Charset.Encode([]byte(text))
	return string(encoded)
}
