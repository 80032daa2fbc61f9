-- Every type, the awkward values of each, and some things that have no translation.
SET NAMES utf8mb4, sql_mode = 'ALLOW_INVALID_DATES', time_zone = '+02:00';

CREATE TABLE Customers (
  ID int unsigned AUTO_INCREMENT PRIMARY KEY,
  email varchar(80) NOT NULL UNIQUE COMMENT 'where it''s sent',
  name varchar(40) CHARACTER SET latin1 DEFAULT 'née',
  tier enum('gold', 'it''s complicated', 'basic') NOT NULL DEFAULT 'basic',
  tags set('a', 'b', 'c'),
  born date NOT NULL DEFAULT '0000-00-00',
  seen timestamp(3) NULL DEFAULT current_timestamp(3) ON UPDATE current_timestamp(3),
  bio text,
  KEY (name(10), born DESC),
  KEY bio (bio(20)),
  FULLTEXT KEY words (bio)
) COMMENT 'people who buy';
INSERT INTO Customers VALUES
  (1, 'a@example.com', 'Zoë €', 'gold', 'a,c', '1990-02-03', '2024-03-01 12:00:00.250', 'tab\t, line\n, return\r, slash\\, quotes '' ", %_, \Z, -- no; /* comment */ \\N'),
  (2, 'b@example.com', NULL, 'it''s complicated', '', '0000-00-00', '0000-00-00 00:00:00', 'nul\0here'),
  (3, 'c@example.com', '', 'no such label', NULL, '2023-02-31', NULL, '\\.'),
  (90, 'gone@example.com', '', 'basic', NULL, '2000-01-01', NULL, NULL);
DELETE FROM Customers WHERE id = 90;

CREATE TABLE `order items` (
  id bigint unsigned AUTO_INCREMENT PRIMARY KEY,
  customer int unsigned,
  `select` decimal(10,2) NOT NULL DEFAULT -1.50,
  quantity smallint NOT NULL DEFAULT 1,
  total decimal(12,2) AS (`select` * quantity) PERSISTENT,
  half int AS (quantity DIV 2) VIRTUAL,
  token uuid DEFAULT uuid(),
  CONSTRAINT positive CHECK (quantity > 0),
  CONSTRAINT buyer FOREIGN KEY (customer) REFERENCES Customers (id) ON DELETE SET NULL
);
INSERT INTO `order items` (customer, `select`, quantity, token) VALUES (1, 9.99, 3, '123e4567-e89b-12d3-a456-426614174000'), (2, -0.01, 1, NULL);

CREATE TABLE extremes (
  id tinyint PRIMARY KEY, flag boolean, u16 smallint unsigned, i24 mediumint, z int(5) zerofill, i64 bigint, u64 bigint unsigned DEFAULT 7,
  wide decimal(65,30), f float, d double, bits bit(10) DEFAULT b'101', y year, clock time(2), span time DEFAULT '01:00:00', at datetime(6),
  code char(4), fixed binary(3), raw blob, doc json, address inet6, spot point, secret int INVISIBLE
);
INSERT INTO extremes (id, flag, u16, i24, z, i64, u64, wide, f, d, bits, y, clock, span, at, code, fixed, raw, doc, address, spot, secret) VALUES
  (-128, true, 65535, -8388608, 42, -9223372036854775808, 1, -99999999999999999999999999999999999.999999999999999999999999999999, 1.5, 1.7976931348623157e308,
   b'1000100111', 2155, '23:59:59.99', '10:00:00', '9999-12-31 23:59:59.999999', 'ab ', 'a', x'00275c0a0d1a22ff80c35ce227', '{"b": 1,  "a": [null]}', '::1', point(1, 2), 5),
  (127, 2, 0, 0, 0, 9223372036854775807, 18446744073709551615, 0.000000000000000000000000000001, -3.25e-10, 5e-324,
   b'0', 0, '00:00:00', '-838:59:59', '2020-00-15 01:02:03', '', '', '', NULL, NULL, NULL, NULL);

CREATE TABLE orphans (customer int unsigned, FOREIGN KEY (customer) REFERENCES Customers (id));
SET foreign_key_checks = 0;
INSERT INTO orphans VALUES (1), (1), (404);

CREATE TABLE `café` (`crème` varchar(10) PRIMARY KEY) CHARSET latin1;
INSERT INTO `café` VALUES ('brûlée');

CREATE VIEW big_spenders AS SELECT customer FROM `order items` WHERE total > 100;
DELIMITER //
CREATE TRIGGER tidy BEFORE INSERT ON Customers FOR EACH ROW BEGIN SET new.email = lower(new.email); SET new.bio = 'x;y'; END //
CREATE PROCEDURE forget(who int) BEGIN DELETE FROM Customers WHERE id = who; INSERT INTO orphans VALUES (NULL); END //
