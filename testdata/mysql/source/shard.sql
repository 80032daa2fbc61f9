-- One shard of several. @first is its first user, and each shard numbers its own posts from 1.
SET NAMES utf8mb4;
CREATE TABLE countries (code char(2) PRIMARY KEY, name varchar(40) NOT NULL);
CREATE TABLE users (uid bigint PRIMARY KEY, country char(2) NOT NULL, name varchar(40), FOREIGN KEY (country) REFERENCES countries (code));
CREATE TABLE posts (pid int AUTO_INCREMENT PRIMARY KEY, uid bigint, body text, FOREIGN KEY (uid) REFERENCES users (uid) ON DELETE SET NULL);
INSERT INTO countries VALUES ('fr', 'France'), ('jp', '日本');
INSERT INTO users VALUES (@first, 'fr', 'Élodie'), (@first + 1, 'jp', '🙂');
INSERT INTO posts (uid, body) SELECT uid, concat('post of ', uid) FROM users ORDER BY uid;
