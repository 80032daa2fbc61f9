package scram

import (
	"errors"
	"strings"
	"testing"
)

// The exchange of RFC 7677, section 3.
const (
	clientFirst = "n,,n=user,r=rOprNGfwEbeRWgbNEkqO"
	nonce       = "r=rOprNGfwEbeRWgbNEkqO%hvYDpWUa2RaTCAfuxFIlj)hNlF$k0"
	salt        = "W22ZaJ0SNY7soEsUEjb6gQ=="
	proof       = ",p=dHzbZapWIk4jUhN+Ute9ytag9zjfMHgsqmmiz7AndVQ="
	serverFinal = "v=6rriTRBi23WpRR/wtup+mMhUZUn/dB5nLTJRsjl95G4="
)

func challenged(t *testing.T, password string) *Exchange {
	decoded, _ := encoding.DecodeString(salt)
	x := &Exchange{Secret: Parse(derive(password, decoded, 4096).String())}
	if _, err := x.Challenge(Mechanism, clientFirst); err != nil {
		t.Fatal(err)
	}
	x.transcript, x.nonce = strings.Replace(x.transcript, ","+x.nonce, ","+nonce, 1), nonce
	return x
}

func TestExchange(t *testing.T) {
	if got, err := challenged(t, "pencil").Verify("c=biws," + nonce + proof); got != serverFinal {
		t.Errorf("got %q, %v", got, err)
	}
	if _, err := challenged(t, "crayon").Verify("c=biws," + nonce + proof); !errors.Is(err, ErrWrongPassword) {
		t.Errorf("another password: %v", err)
	}
	for _, final := range []string{"", "c=biws," + nonce, "c=eSws," + nonce + proof, "c=biws,r=replayed" + proof, "c=biws," + nonce + ",p=AAAA"} {
		if _, err := challenged(t, "pencil").Verify(final); err == nil || errors.Is(err, ErrWrongPassword) {
			t.Errorf("%q: %v", final, err)
		}
	}
}

func TestChannelBindingCannotBeDropped(t *testing.T) {
	const bound = "p=tls-server-end-point"
	for _, c := range []struct {
		tls             bool
		mechanism, flag string
		ok              bool
	}{
		{true, BoundMechanism, bound, true}, {true, Mechanism, "n", true}, {false, Mechanism, "y", true},
		{true, Mechanism, "y", false}, {true, Mechanism, bound, false}, {true, BoundMechanism, "n", false},
		{true, BoundMechanism, "p=tls-unique", false}, {false, BoundMechanism, bound, false}, {false, "PLAIN", "n", false},
	} {
		x := &Exchange{Secret: Decoy("name", "seed")}
		if c.tls {
			x.Binding = []byte("hash")
		}
		if _, err := x.Challenge(c.mechanism, c.flag+",,n=,r=nonce"); (err == nil) != c.ok {
			t.Errorf("%+v: %v", c, err)
		}
	}
}

func TestSecrets(t *testing.T) {
	// RFC 4013 drops a soft hyphen, and spells a roman numeral with letters.
	if secret := New("I\u00adX"); !secret.Matches("\u2168") || secret.Matches("ix") || secret.String() == New("IX").String() {
		t.Error("passwords are not normalised, or not salted")
	}
	if decoy := Decoy("a", "seed"); decoy.Matches("") || decoy.String() != Decoy("a", "seed").String() || decoy.String() == Decoy("b", "seed").String() {
		t.Error("a decoy can be told from a secret")
	}
	good := New("x").String()
	for _, text := range []string{"", "x", good[:len(good)-4], strings.Replace(good, "$4096", "$0", 1), strings.Replace(good, "$4096", "$999999999", 1)} {
		if Parse(text) != nil {
			t.Errorf("%q was taken for a secret", text)
		}
	}
}

func FuzzExchange(f *testing.F) {
	f.Add(clientFirst, "c=biws,"+nonce+proof)
	f.Add("p=tls-server-end-point,a=x,n=,r=,", ",p=")
	secret := derive("pencil", []byte("salt"), 1)
	f.Fuzz(func(t *testing.T, first, final string) {
		for _, mechanism := range []string{Mechanism, BoundMechanism} {
			x := &Exchange{Secret: secret, Binding: []byte("hash")}
			if _, err := x.Challenge(mechanism, first); err != nil {
				continue
			}
			// The server's nonce is new, so no message made beforehand can prove anything.
			if _, err := x.Verify(strings.Replace(final, nonce, x.nonce, 1)); err == nil {
				t.Errorf("%q and %q were let in", first, final)
			}
		}
	})
}
