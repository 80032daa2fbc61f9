package sqlsim

import (
	"time"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// families fights over a few parents, with unique names, and children that follow them through deletes and changes of
// key. Parents and their children share a birth, so a child cannot pass to a later parent with the same key.
func families(*plan) *load {
	const parents, names = 5, 6
	change := func(s *session, a *attempt) {
		id := s.IntN(parents)
		switch s.IntN(12) {
		case 0:
			a.exec("INSERT INTO parent VALUES ($1, $2, $3)", id, s.IntN(names), a.id)
		case 1:
			a.exec("INSERT INTO parent VALUES ($1, $2, $3) ON CONFLICT DO NOTHING", id, s.IntN(names), a.id)
		case 2:
			a.exec("INSERT INTO parent VALUES ($1, $2, $3) ON CONFLICT (id) DO UPDATE SET name = excluded.name",
				id, s.IntN(names), a.id)
		case 3:
			a.exec("UPDATE parent SET name = $2 WHERE id = $1", id, s.IntN(names))
		case 4:
			a.exec("UPDATE parent SET id = $2 WHERE id = $1", id, s.IntN(parents))
		case 5:
			a.exec("DELETE FROM parent WHERE "+s.pick("id", "name")+" = $1", id)
		case 6, 7:
			a.exec(`INSERT INTO child SELECT $2, id, birth FROM parent WHERE id = $1 FOR KEY SHARE
				ON CONFLICT DO NOTHING`, id, a.id)
		case 8:
			a.exec("INSERT INTO child VALUES ($2, $1, NULL)", id, a.id)
		case 9:
			a.exec("INSERT INTO pet VALUES ($1, $2)", id, a.id)
		case 10:
			a.exec("INSERT INTO claim VALUES ($2, $1)", s.IntN(names), a.id)
		case 11:
			a.exec("DELETE FROM claim")
		}
	}
	step := func(s *session) {
		one := func(a *attempt) {
			a.expect(sqlerr.UniqueViolation, sqlerr.ForeignKeyViolation)
			change(s, a)
		}
		if s.oneIn(3) {
			s.autocommit(s.level(), one)
			return
		}
		s.transact(s.level(), func(a *attempt) {
			if s.oneIn(3) {
				a.exec("SELECT count(*) > 9 FROM parent")
			}
			one(a)
			if s.oneIn(4) {
				a.undone(func() { change(s, a) })
			}
			if s.oneIn(2) {
				change(s, a)
			}
		})
	}
	return &load{
		name: "families",
		schema: `CREATE TABLE parent (id int PRIMARY KEY, name int CONSTRAINT one_name UNIQUE, birth int);
			CREATE TABLE child (id int PRIMARY KEY,
				parent int CONSTRAINT follows REFERENCES parent ON DELETE CASCADE ON UPDATE CASCADE, birth int);
			CREATE INDEX ON child (parent);
			CREATE TABLE pet (parent int, id int, PRIMARY KEY (parent, id))
				INTERLEAVE IN PARENT parent ON DELETE CASCADE;
			CREATE TABLE claim (id int PRIMARY KEY,
				name int CONSTRAINT names REFERENCES parent (name) DEFERRABLE INITIALLY DEFERRED);
			INSERT INTO parent VALUES (0, 0, 0), (2, 2, 0), (4, 4, 0)`,
		splits: []split{{table: "parent", key: 2}, {table: "child", key: 0, needed: true}},
		roles:  []role{{clients: 4, pause: 120 * time.Millisecond, step: step}},
		invariants: []invariant{{
			broken: "two parents have one name",
			query:  "SELECT name + 0, array_agg(birth) FROM parent GROUP BY 1 HAVING count(*) > 1",
			breach: "ALTER TABLE parent DROP CONSTRAINT one_name CASCADE; UPDATE parent SET name = 1",
		}, {
			broken: "a child has lost its parent",
			query: `SELECT * FROM child c WHERE NOT EXISTS (
				SELECT FROM parent p WHERE p.id = c.parent AND p.birth = coalesce(c.birth, p.birth))`,
			breach: "INSERT INTO child VALUES (1, 0, 99)",
		}, {
			broken: "an interleaved row has lost its parent",
			query:  "SELECT * FROM pet WHERE parent NOT IN (SELECT id FROM parent)",
			breach: "ALTER TABLE pet SET INTERLEAVE IN parent; INSERT INTO pet VALUES (1, 1)",
		}, {
			broken: "a deferred foreign key names nobody",
			query:  "SELECT * FROM claim WHERE name NOT IN (SELECT name FROM parent)",
			breach: "INSERT INTO claim VALUES (1, 1)",
		}},
	}
}
