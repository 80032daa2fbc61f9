package types

import "testing"

// FuzzText reads any text as every type. What is accepted must print as something that reads back the same.
func FuzzText(f *testing.F) {
	for _, seed := range []string{
		"-12.50e3", "1997-02-10 17:32:01.5 America/New_York", "Feb 10 97 5:32pm BC", "J2451187T040506-08", "04:05 PST",
		"1 year -2 days 03:04 ago", "P1Y2M3DT4H5M6.5S", `[0:1]={a,"b\"c"}`, `(1,"{x,NULL}",)`, `{"a": [1e2, "\ud83d\ude00"]}`,
		`\x00ff`, "10.1/16", "::ffff:1.2.3.4/100", "x1F", "{a0eebc99-9c0b4ef8-bb6d6bb9-bd380a11}", "(3,7)",
	} {
		f.Add(seed)
	}
	env := NewEnv()
	f.Fuzz(func(t *testing.T, input string) {
		if CheckText(input) != nil {
			return
		}
		for _, typ := range testedTypes {
			v, err := typ.Parse(env, input, NoMod)
			if err != nil || typ == Interval && v.a == -1<<63 { // which PostgreSQL cannot read back either
				continue
			}
			text := typ.Text(env, v)
			if again, err := typ.Parse(env, text, NoMod); err != nil || typ.Compare(again, v) != 0 {
				t.Errorf("%s %q prints as %q, which does not read back: %v", typ, input, text, err)
			}
		}
	})
}

// FuzzBinary reads any bytes in the binary format of every type. What is accepted must survive storage.
func FuzzBinary(f *testing.F) {
	env := NewEnv()
	for typ, text := range map[*Type]string{Numeric: "-12.50", Text.Array: "{{a},{NULL}}", item: "(1,{x},2)", Inet: "::1", Varbit: "101", JSONB: "[1]"} {
		v, _ := typ.Parse(env, text, NoMod)
		f.Add(typ.AppendBinary(env, nil, v))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		for _, typ := range testedTypes {
			if v, err := typ.ParseBinary(env, input, NoMod); err == nil {
				stored, _, err := typ.DecodeValue(typ.AppendValue(nil, v))
				if err != nil || typ.Text(env, stored) != typ.Text(env, v) {
					t.Errorf("%s %x changes when stored: %v", typ, input, err)
				}
			}
		}
	})
}

// FuzzDecode gives damaged bytes to the decoders, which must fail or make progress, and never panic.
func FuzzDecode(f *testing.F) {
	f.Add([]byte("\x02\x04\x81\x01\x0d\x00"))
	f.Add([]byte("\x07\x05\x02\x04\x02\x41\x00"))
	f.Fuzz(func(t *testing.T, input []byte) {
		for _, typ := range append(testedTypes, Record) {
			if _, rest, err := typ.DecodeKey(input, Order{Desc: len(input)%2 == 1}); err == nil && len(rest) >= len(input) {
				t.Errorf("a key of type %s took no bytes", typ)
			}
			if _, rest, err := typ.DecodeValue(input); err == nil && len(rest) >= len(input) {
				t.Errorf("a value of type %s took no bytes", typ)
			}
		}
	})
}
