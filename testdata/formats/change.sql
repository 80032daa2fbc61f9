-- What happens between the two layers of the backup.
DELETE FROM users WHERE uid = 3;
UPDATE users SET mood = 'sad' WHERE uid = 2;
INSERT INTO users (uid, email, age, added) VALUES (200, 'far@example.com', 50, NULL);
ALTER TABLE app.kinds ALTER f TYPE real;
