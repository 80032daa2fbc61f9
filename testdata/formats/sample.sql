-- One of everything that is stored.
CREATE EXTENSION citext;
CREATE SCHEMA app;
CREATE TYPE app.mood AS ENUM ('sad', 'happy');
CREATE DOMAIN app.positive AS int CHECK (VALUE > 0);
CREATE TYPE app.pointer AS (target regclass, note text);
CREATE FUNCTION app.twice(n int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT 2 * n';
CREATE FUNCTION app.rank(n int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN app.twice(n) + 1; END';
CREATE SEQUENCE app.spread BIT_REVERSED_POSITIVE;

CREATE TABLE users (uid bigserial PRIMARY KEY, email citext UNIQUE, mood app.mood DEFAULT 'happy', age app.positive, dropped text);
CREATE TABLE albums (uid bigint, aid int GENERATED ALWAYS AS IDENTITY, name text, size int GENERATED ALWAYS AS (length(name)) STORED, PRIMARY KEY (uid, aid))
  INTERLEAVE IN PARENT users ON DELETE CASCADE;
CREATE INDEX albums_by_name ON albums (uid, name DESC) INTERLEAVE IN users;
CREATE INDEX users_by_rank ON users (app.rank(age)) WHERE age > 1;
CREATE TABLE app.log (uid bigint REFERENCES users ON DELETE SET NULL, what text, about app.pointer[]);
CREATE FUNCTION app.note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO app.log VALUES (new.uid, new.name); RETURN new; END $$;
CREATE TRIGGER noted AFTER INSERT ON albums FOR EACH ROW EXECUTE FUNCTION app.note();
CREATE TABLE app.kinds (
  k numeric PRIMARY KEY, b bool, f float8, d date, ts timestamptz, i interval, u uuid, j jsonb, y bytea, a int[], n inet, bits varbit, t regclass UNIQUE);
CREATE PLACEMENT europe WITH (regions = 'eu-west', replicas = 3);
ALTER TABLE app.kinds SET PLACEMENT europe;
CREATE TABLE app.homes (id int PRIMARY KEY, home text NOT NULL PLACEMENT KEY, at timestamptz) TTL INTERVAL '1000 years' ON at;
INSERT INTO app.homes VALUES (1, 'europe', '2020-01-01Z');
CREATE VIEW app.sizes AS SELECT email, sum(size) AS size FROM users JOIN albums USING (uid) GROUP BY email;
CREATE CHANGE STREAM everything FOR ALL;
CREATE ROLE readers;
CREATE USER ann PASSWORD 'secret' IN ROLE readers;
ALTER USER ann IN DATABASE postgres SET timezone = 'Asia/Tokyo';
GRANT USAGE ON SCHEMA app TO readers;
GRANT SELECT (uid, email) ON users TO readers;
ALTER TABLE app.log OWNER TO ann;
COMMENT ON TABLE users IS 'people';

INSERT INTO users (email, age, dropped) VALUES ('Ann@example.com', 30, 'x'), ('bo@example.com', 41, 'y'), ('cy@example.com', 1, 'z');
INSERT INTO albums (uid, name) VALUES (1, 'sea'), (1, 'snow'), (2, 'é'), (3, 'gone');
INSERT INTO app.log VALUES (NULL, 'twin', ARRAY[('albums', 'here')::app.pointer]), (NULL, 'twin', ARRAY[('albums', 'here')::app.pointer]);
INSERT INTO app.kinds VALUES (1.50, true, 'NaN', '0044-03-15 BC', '2020-02-29 12:00:00.000001Z', '1 mon -2 days', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11',
  '{"a": [1e3, null]}', '\x00ff', '{{1,NULL},{3,4}}', '::1/64', '101', 'users');
INSERT INTO app.kinds (k, y) VALUES (-1e30, '');
SELECT nextval('app.spread');
ALTER TABLE users DROP COLUMN dropped, ADD COLUMN added int DEFAULT 7, ADD CONSTRAINT adult CHECK (age >= 18) NOT VALID;
CREATE MATERIALIZED VIEW app.counts AS SELECT count(*) AS users FROM users;
