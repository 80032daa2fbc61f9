package parser

import "regexp"

// setsPassword is loose, so that it also finds a statement that is built within a string, or that does not parse.
var setsPassword = regexp.MustCompile(`(?is)\b(create|alter)\b.*\b(role|user|group)\b.*\bpassword\b`)

// SetsPassword reports whether text may give a role a password.
func SetsPassword(text string) bool { return setsPassword.MatchString(text) }

// Redact returns text that may be logged or shown to others. If it may set a role's
// password, it ends before its first string, and after the word PASSWORD at the latest.
func Redact(text string) string {
	if !SetsPassword(text) {
		return text
	}
	for s := NewScanner(text); ; {
		switch t := s.Next(); {
		case t.Kind == EOF:
			return text[:setsPassword.FindStringIndex(text)[1]] + " <redacted>" // the words are in a comment
		case t.Kind == String:
			return text[:t.Start] + "<redacted>"
		case t.Is("password"):
			return text[:t.End()] + " <redacted>"
		}
	}
}
