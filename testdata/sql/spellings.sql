-- A boolean literal may be quoted wherever an expression is stored.
CREATE TABLE doors (id int PRIMARY KEY, open boolean DEFAULT 'f', locked boolean DEFAULT '1' NOT NULL, zone text, shut_at timestamptz);
ALTER TABLE doors ADD COLUMN oiled boolean NOT NULL DEFAULT 'yes';
ALTER TABLE doors ADD CONSTRAINT either CHECK (locked <> 't'::boolean OR NOT open);
CREATE INDEX doors_open ON doors (id) WHERE open = 't'::boolean;
CREATE DOMAIN flag AS boolean DEFAULT 'off';
CREATE FUNCTION flagged(live boolean DEFAULT 't') RETURNS boolean LANGUAGE sql AS 'SELECT live';
CREATE VIEW flags AS SELECT 't'::boolean, 'f'::bool AS no, flagged();
INSERT INTO doors (id) VALUES (1);
INSERT INTO doors (id, open) VALUES (2, true);
SELECT * FROM doors, flags;
SELECT column_name, column_default FROM information_schema.columns WHERE table_name = 'doors' AND column_default IS NOT NULL;
ALTER TABLE doors RENAME open TO ajar;
SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conname = 'either';
CREATE TABLE bad (b boolean DEFAULT 'maybe');

-- Parentheses that matter are kept.
ALTER TABLE doors ADD CONSTRAINT known CHECK ((ajar OR locked) IS NOT NULL);
INSERT INTO doors (id, ajar, locked) VALUES (3, NULL, false);
CREATE INDEX ON doors ((shut_at AT TIME ZONE ('Etc/' || zone)));
CREATE VIEW firsts AS SELECT (coalesce(NULL, ARRAY[id, 0]))[1], (NOT locked) IS TRUE AS free FROM doors;
SELECT * FROM firsts;

-- A parameter is not a literal.
ALTER ROLE CURRENT_USER PASSWORD $1;
SET application_name = $1;

-- A comment may stand between any two words.
DO $$BEGIN EXECUTE E'CREATE VIEW noted AS SELECT 1 NOT -- why\n IN (2) AS a, ''one '' -- first\n ''two'' AS b ORDER BY 1 NULLS /* c */ FIRST'; END$$;
SELECT * FROM noted;

-- Words that became keywords after PostgreSQL 15 are names.
CREATE TABLE audit (system_user text CHECK (system_user <> ''), json json, json_value int DEFAULT json_array_length('[1]'::json));
INSERT INTO audit (system_user, json) VALUES ('ann', json('{}'));
CREATE FUNCTION json_query(json jsonb) RETURNS TABLE (json_table json) LANGUAGE sql AS $$SELECT json::json$$;
CREATE VIEW audited AS SELECT system_user, CAST(json AS json), json_value, json_query('[]'), json_object('{a,b}') FROM audit;
SELECT * FROM audited;
SELECT E'C:\var';

-- An index can hold a key's column in another order than the key does.
CREATE TABLE posts (id int PRIMARY KEY, author int);
CREATE INDEX ON posts (author, id DESC);
CREATE INDEX ON posts (id DESC, id, author);
INSERT INTO posts VALUES (1, 7), (2, 7), (3, 8);
SELECT id, count(*) FROM posts WHERE author = 7 GROUP BY id ORDER BY id;
SELECT author, id, count(*) FROM posts WHERE author > 6 GROUP BY author, id;
SELECT p.id, count(q.id) FROM posts p LEFT JOIN posts q ON q.id < p.id WHERE p.author = 7 GROUP BY p.id ORDER BY p.id DESC;
SELECT id, count(*) FROM (SELECT id FROM posts ORDER BY id DESC, id) s GROUP BY id;
SELECT DISTINCT id FROM posts WHERE author = 7;

-- Collations and modifiers are kept.
CREATE TABLE words (w text COLLATE "en-US-x-icu");
INSERT INTO words VALUES ('apple'), ('Berry'), ('cherry');
CREATE VIEW words_v AS SELECT w, w || '!' AS loud FROM words;
CREATE MATERIALIZED VIEW words_m AS SELECT w FROM words;
CREATE TABLE words_t AS SELECT w, w COLLATE "C" AS plain FROM words;
SELECT w FROM words_v WHERE w > 'apple' ORDER BY loud;
SELECT w FROM words_m ORDER BY w;
SELECT w FROM words_t ORDER BY w;
SELECT w FROM words_t ORDER BY plain;
CREATE TABLE loans (id int, term interval day DEFAULT '14', grace interval hour to minute DEFAULT '1:30');
INSERT INTO loans (id) VALUES (1);
SELECT * FROM loans;
SELECT column_default FROM information_schema.columns WHERE table_name = 'loans';
CREATE TABLE stored (a text STORAGE plain);

-- The definition of a view can be read back, whatever it groups by.
CREATE VIEW by_constant AS SELECT 0::int AS depth, 1.5::numeric AS weight, true::boolean AS yes, w, count(*) FROM words GROUP BY 1, 2, 3, 4;
CREATE VIEW by_subquery AS SELECT (SELECT upper(o.w)) AS w, count(*) FROM words o GROUP BY 1;
DO $$BEGIN EXECUTE 'CREATE VIEW by_constant2 AS ' || pg_get_viewdef('by_constant'); END$$;
DO $$BEGIN EXECUTE 'CREATE VIEW by_subquery2 AS ' || pg_get_viewdef('by_subquery'); END$$;
SELECT * FROM by_constant2;
SELECT * FROM by_subquery2;

-- A view that groups by a primary key depends on it, and one that merely reads such a view does not.
CREATE VIEW by_key AS SELECT p.author, flagged(), 'f'::flag AS f, count(*) FROM posts p JOIN doors d ON true GROUP BY p.id, d.id;
CREATE VIEW over_key AS SELECT author FROM by_key GROUP BY author;
SELECT r.ev_class::regclass, c.conname FROM pg_depend d JOIN pg_rewrite r ON r.oid = d.objid JOIN pg_constraint c ON c.oid = d.refobjid
 WHERE d.classid = 'pg_rewrite'::regclass AND d.refclassid = 'pg_constraint'::regclass AND c.connamespace = 'public'::regnamespace;
