-- The schema of the Spanner paper's Figure 4, with a third level.
CREATE TABLE users (uid bigint PRIMARY KEY, email text NOT NULL UNIQUE);

CREATE TABLE albums (uid bigint, aid bigint, name text NOT NULL, PRIMARY KEY (uid, aid))
  INTERLEAVE IN PARENT users ON DELETE CASCADE;

CREATE TABLE photos (uid bigint, aid bigint, pid bigint, title text, PRIMARY KEY (uid, aid, pid))
  INTERLEAVE IN PARENT albums ON DELETE CASCADE;

CREATE INDEX albums_by_name ON albums (uid, name) INTERLEAVE IN users;

INSERT INTO users SELECT uid, 'user' || uid || '@example.com' FROM generate_series(1, 6) uid;

INSERT INTO albums
SELECT uid, aid, name
  FROM users, (VALUES (1, 'Harbours'), (2, 'Mountains'), (3, 'Night skies')) AS theme (aid, name)
 WHERE aid <= 1 + uid % 3;

INSERT INTO photos SELECT uid, aid, pid, name || ' ' || pid FROM albums, generate_series(1, 4) pid;
