-- A hierarchy whose names sort children first, the order in which a dump restores them.
CREATE TABLE users (uid int8 PRIMARY KEY, name text);
CREATE TABLE collections (uid int8, cid int8, title text, PRIMARY KEY (uid, cid)) INTERLEAVE IN PARENT users ON DELETE CASCADE;
CREATE TABLE albums (uid int8, cid int8, aid int8, PRIMARY KEY (uid, cid, aid)) INTERLEAVE IN PARENT collections;
CREATE TABLE notes (uid int8, nid int8, PRIMARY KEY (uid, nid)) INTERLEAVE IN users;
CREATE INDEX by_title ON collections (uid, title) INTERLEAVE IN users;
COMMENT ON INDEX by_title IS 'For search.';
INSERT INTO users VALUES (1, 'one'), (2, 'two');
INSERT INTO collections VALUES (1, 1, 'a'), (2, 1, 'b');
INSERT INTO albums VALUES (1, 1, 1);
INSERT INTO notes VALUES (9, 1);
