package main

import (
	"os"
	"testing"
)

const formats = "../../testdata/formats/"

func readSample(t *testing.T, name string) string {
	text, err := os.ReadFile(formats + name)
	must(t, err)
	return string(text)
}

// checkSample checks that a database is as sample.sql and then change.sql left one, and that all of it still works.
func checkSample(c conn) {
	c.Helper()
	c.query("SET timezone = 'UTC'")
	c.expect("SELECT * FROM users ORDER BY uid", "1|Ann@example.com|happy|30|7\n2|bo@example.com|sad|41|7\n200|far@example.com|happy|50|")
	c.expect("SELECT * FROM app.sizes ORDER BY email", "Ann@example.com|7\nbo@example.com|1")
	c.expect("SELECT * FROM app.log", "1|sea|\n1|snow|\n2|é|\n|gone|\n|twin|{\"(albums,here)\"}\n|twin|{\"(albums,here)\"}")
	c.expect("SELECT * FROM app.kinds ORDER BY k", `-1000000000000000000000000000000||||||||\x||||`+"\n"+
		`1.50|t|NaN|0044-03-15 BC|2020-02-29 12:00:00.000001+00|1 mon -2 days|a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11|{"a": [1000, null]}|\x00ff|{{1,NULL},{3,4}}|::1/64|101|users`)
	c.expect("SELECT users, obj_description('users'::regclass) FROM app.counts", "3|people")

	c.expect("SELECT uid FROM users WHERE email = 'ANN@example.com'", "1")
	c.expect("SELECT uid FROM users WHERE app.rank(age) = 83 AND age > 1", "2")
	c.expect("SELECT name FROM albums WHERE uid = 1 AND name < 'sf'", "sea")
	c.expect("SELECT bool_and(pg_relation_size(indexrelid) > 0), count(*) FROM pg_index WHERE NOT indisprimary", "t|4")
	c.expect("INSERT INTO app.kinds (k, t) VALUES (9, 'users')", "23505")
	c.expect("INSERT INTO users (email, age) VALUES ('young', 17)", "23514")
	c.expect("INSERT INTO albums (uid) VALUES (9)", "23503")
	c.expect("DROP FUNCTION app.rank", "2BP01")

	c.expect("SELECT rolcanlogin, rolpassword LIKE 'SCRAM%' FROM pg_authid WHERE rolname = 'ann'", "t|t")
	c.expect("SET LOCAL ROLE ann; SELECT count(email), (SELECT count(*) FROM app.log) FROM users", "3|6")
	c.expect("SET LOCAL ROLE ann; SELECT age FROM users", "42501")
	c.expect("SELECT home, regions FROM app.homes JOIN meridian.placements ON name = home", "europe|{eu-west}")
	c.expect("SELECT count(*) FROM pg_description WHERE description ~ 'PLACEMENT europe|TTL INTERVAL'", "2")
	c.expect("DROP PLACEMENT europe", "2BP01")
	c.expect("DROP ROLE readers", "2BP01")

	before := c.query("SELECT latest FROM meridian.truetime()")
	c.expect("INSERT INTO users (email) VALUES ('new') RETURNING uid BETWEEN 4 AND 199, nextval('app.spread') <> 1::int8 << 62", "t|t")
	c.expect("INSERT INTO albums (uid, name) VALUES (2, 'more') RETURNING aid > 4, size", "t|4")
	c.expect("DELETE FROM users WHERE uid = 1; SELECT (SELECT count(*) FROM albums), count(uid) FROM app.log", "2|2")
	c.expect("SELECT count(*) FROM meridian.changes('everything', '"+before+"', NULL)", "8")
}
