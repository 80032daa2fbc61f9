package scram

import "testing"

func TestPasswordsArePreparedAsLibpqDoes(t *testing.T) {
	for password, want := range map[string]string{
		"pass": "pass", "pa\u0308ss": "p\u00e4ss", "I\u00adX": "IX", "\u2168": "IX", "pa\u200bss": "pa ss",
		// These are left alone: prohibited or unassigned before normalisation, of mixed direction, or empty.
		"a\u0340b": "a\u0340b", "pa\u1d2css": "pa\u1d2css", "\u0627\u2168": "\u0627\u2168", "\u00ad": "\u00ad",
	} {
		if got := prepare(password); got != want {
			t.Errorf("%+q: got %+q, want %+q", password, got, want)
		}
		stored := derive(prepareByRFC(password), []byte("salt"), 1)
		if !New(password).Matches(password) || !stored.Matches(password) || stored.Matches(password+"x") {
			t.Errorf("%+q does not match just its own secrets", password)
		}
	}
}
