-- An index's comment carries its INTERLEAVE clause through a dump.
CREATE TABLE users (uid int8 PRIMARY KEY);
CREATE TABLE albums (uid int8, aid int8, PRIMARY KEY (uid, aid));
CREATE INDEX latest ON albums (uid, aid DESC);
INSERT INTO users VALUES (1), (2);
INSERT INTO albums VALUES (1, 1), (2, 1), (3, 1);
COMMENT ON INDEX albums_pkey IS 'Meridian: INTERLEAVE IN PARENT public.users ON DELETE CASCADE';
DELETE FROM albums WHERE uid = 3;
COMMENT ON INDEX latest IS E'Newest first.\nMeridian: INTERLEAVE IN public.users';
COMMENT ON INDEX albums_pkey IS 'Meridian: INTERLEAVE IN PARENT public.users ON DELETE CASCADE';
DELETE FROM users WHERE uid = 2;
SELECT * FROM albums WHERE uid > 0 ORDER BY uid, aid DESC;
-- The clause follows the parent's name, and outlasts the comment. Other text is just a comment.
ALTER TABLE users RENAME TO people;
COMMENT ON INDEX albums_pkey IS NULL;
COMMENT ON INDEX users_pkey IS 'Meridian: the root.';
SELECT relname, obj_description(oid, 'pg_class') FROM pg_class WHERE relkind = 'i' ORDER BY 1;
