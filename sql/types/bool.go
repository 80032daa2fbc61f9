package types

import (
	"strings"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

var boolCodec, voidCodec, valuelessCodec codec

func init() {
	boolCodec = codec{
		parse: func(t *Type, _ *Env, s string, _ int32) (Value, error) {
			b, ok := ParseBool(trimSpace(s))
			if !ok {
				return Null, sqlerr.BadInput(t.String(), s)
			}
			return NewBool(b), nil
		},
		format: func(_ *Type, _ *Env, dst []byte, v Value) []byte { return append(dst, "ft"[v.a]) },
		recv: func(t *Type, env *Env, b []byte) (Value, error) {
			v, err := recvInt(t, env, b)
			return NewBool(v.Bool()), err
		},
		send:  sendInt,
		order: &intOrder,
	}

	nothing := func(_ *Type, _ *Env, dst []byte, _ Value) []byte { return dst }
	voidCodec = codec{
		parse:  func(*Type, *Env, string, int32) (Value, error) { return VoidValue, nil },
		recv:   func(*Type, *Env, []byte) (Value, error) { return VoidValue, nil },
		format: nothing, send: nothing,
	}
	refuse := func(t *Type) (Value, error) { return Null, sqlerr.Unsupported("input of type %s", t) }
	valuelessCodec = codec{
		parse:  func(t *Type, _ *Env, _ string, _ int32) (Value, error) { return refuse(t) },
		recv:   func(t *Type, _ *Env, _ []byte) (Value, error) { return refuse(t) },
		format: nothing, send: nothing,
	}
}

// VoidValue is what a function of type void returns.
var VoidValue = NewText("")

// ParseBool reads any spelling of a boolean that PostgreSQL takes, in values and in settings.
func ParseBool(s string) (value, ok bool) {
	switch s = strings.ToLower(s); {
	case s == "":
		return false, false
	case s == "1" || s == "on" || strings.HasPrefix("true", s) || strings.HasPrefix("yes", s):
		return true, true
	}
	return false, s == "0" || s == "of" || s == "off" || strings.HasPrefix("false", s) || strings.HasPrefix("no", s)
}
