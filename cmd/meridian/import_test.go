package main

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// The dumps were made by MariaDB, from the files in its folder source.
const dumps = "../../testdata/mysql/"

func readDump(t *testing.T, name string) string {
	text, err := os.ReadFile(dumps + name)
	must(t, err)
	return string(text)
}

func TestImportKeepsEveryValue(t *testing.T) {
	u := newUniverse(t)
	for i, dump := range []string{"shop.sql", "shop-latin1.sql", "shop-hex.sql.gz"} {
		database := fmt.Sprint("shop", i)
		c := u.create(database)
		if got, want := succeeds(t, "", "import", "mysql", "--url", u.url(database), dumps+dump), readDump(t, "shop.report"); got != want {
			t.Errorf("%s: got\n%s\nwant\n%s", dump, got, want)
		}
		c.query("SET timezone = 'UTC'")
		c.expect("SELECT id, name, tier, tags, born, seen FROM customers ORDER BY tier",
			"3|||||\n1|Zoë €|gold|a,c|1990-02-03|2024-03-01 10:00:00.25+00\n2||it's complicated|||")
		c.expect("SELECT bio FROM customers ORDER BY id", "tab\t, line\n, return\r, slash\\, quotes ' \", %_, \x1a, -- no; /* comment */ \\N\nnul\ufffdhere\n\\.")
		c.expect("SELECT count(name), count(tags), count(born) FROM customers", "2|2|1")
		c.expect("SELECT * FROM extremes ORDER BY id", "-128|1|65535|-8388608|42|-9223372036854775808|1|"+
			"-99999999999999999999999999999999999.999999999999999999999999999999|1.5|1.7976931348623157e+308|1000100111|2155|23:59:59.99|10:00:00|"+
			`9999-12-31 23:59:59.999999|ab|\x610000|\x00275c0a0d1a22ff80c35ce227|{"b": 1,  "a": [null]}|::1|\x000000000101000000000000000000f03f0000000000000040|5`+"\n"+
			`127|2|0|0|0|9223372036854775807|18446744073709551615|0.000000000000000000000000000001|-3.25e-10|5e-324|0000000000|0|00:00:00|-838:59:59|||\x000000|\x||||`)
		c.expect(`SELECT "crème" FROM "café"`, "brûlée")

		// Defaults, keys and auto-increment go on as they would have in MySQL.
		c.expect("INSERT INTO customers (email) VALUES ('new') RETURNING id, name, tier, seen IS NOT NULL", "91|née|basic|t")
		c.expect("INSERT INTO extremes (id) VALUES (0) RETURNING u64, bits, span", "7|0000000101|01:00:00")
		c.expect(`INSERT INTO "order items" (quantity) VALUES (2) RETURNING id, total, token IS NOT NULL`, "3|-3.00|t")
		c.expect("INSERT INTO customers (email) VALUES ('new')", "23505")
		c.expect(`INSERT INTO "order items" (quantity) VALUES (0)`, "23514")
		c.expect("INSERT INTO orphans VALUES (404)", "23503")
		c.expect(`DELETE FROM customers WHERE id = 2; SELECT customer, total, half FROM "order items" WHERE id < 3 ORDER BY id`, "1|29.97|1\n|-0.01|0")
		c.expect("SELECT obj_description('customers'::regclass), col_description('customers'::regclass, 2)", "people who buy|where it's sent")
		c.expect("SELECT string_agg(indexname, ' ' ORDER BY indexname) FROM pg_indexes WHERE tablename = 'customers'",
			"customers_bio_idx customers_email_key customers_name_idx customers_pkey")
	}
}

// MySQL 8 spells several things in ways that MariaDB does not.
func TestImportReadsMySQLsOwnSpellings(t *testing.T) {
	u := newUniverse(t)
	dump := writeFile(t, "dump.sql", `
		SET @@GLOBAL.GTID_PURGED=/*!80000 '+'*/ '3e11fa47-71ca-11e1-9e33-c80aa9429562:1-5';
		/*!40103 SET TIME_ZONE='+02:00' */;
		CREATE TABLE t (
		  id int NOT NULL AUTO_INCREMENT, doc json DEFAULT NULL, raw varbinary(4), flag bit(1) DEFAULT b'0', at timestamp NULL DEFAULT CURRENT_TIMESTAMP,
		  url varchar(1000) CHARACTER SET utf8mb3 COLLATE utf8mb3_bin, label varchar(20) GENERATED ALWAYS AS (concat(_utf8mb4'#',id)) VIRTUAL,
		  hidden int DEFAULT '4' /*!80023 INVISIBLE */, PRIMARY KEY (id), UNIQUE KEY url (url), KEY lowered ((lower(url))),
		  CONSTRAINT loose CHECK ((id > 5)) /*!80016 NOT ENFORCED */
		) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_bin;
		INSERT INTO t (id, doc, raw, flag, at, url) VALUES (1,'{\"b\": 1, \"a\": \"\\n\"}',_binary '`+"\xff\\0"+`',_binary '`+"\x01"+`','2020-01-01 02:00:00','U');`)
	succeeds(t, "CONSTRAINT loose", "import", "mysql", "--url", u.url("postgres"), dump)
	c := u.connect("postgres")
	c.expect("SET timezone = 'UTC'; SELECT * FROM t", `1|{"a": "\n", "b": 1}|\xff00|1|2020-01-01 00:00:00+00|U|#1|4`)
	c.expect("SELECT pg_get_indexdef(indexrelid, 1, true) FROM pg_index WHERE indrelid = 't'::regclass ORDER BY indexrelid", "id\nurl\nlower(url::text)")
}

func TestImportMergesShards(t *testing.T) {
	u := newUniverse(t)
	c := u.connect("postgres")
	both := func(args ...string) []string {
		return append([]string{"import", "mysql", "--url", u.url("postgres"), dumps + "shard1.sql", dumps + "shard2.sql"}, args...)
	}
	fails(t, "Key (code)=(fr) already exists", both()...)
	fails(t, "Key (pid)=(1) already exists", both("--shared", "countries")...)
	succeeds(t, "imported 3 tables and 10 rows", both("--shared", "countries", "--shard-column", "shard")...)
	c.expect("SELECT shard, pid, uid, u.name, c.name FROM posts JOIN users u USING (shard, uid) JOIN countries c ON code = country ORDER BY uid",
		"1|1|100|Élodie|France\n1|2|101|🙂|日本\n2|1|200|Élodie|France\n2|2|201|🙂|日本")
	c.expect("DELETE FROM users WHERE uid = 200; SELECT shard, pid FROM posts WHERE uid IS NULL", "2|1")
	c.expect("INSERT INTO posts (shard, uid) VALUES (1, 201)", "23503")

	// One dump of both databases is not taken for one shard.
	whole := writeFile(t, "whole.sql", readDump(t, "shard1.sql")+readDump(t, "shard2.sql"))
	fails(t, "--schema-per-database", "import", "mysql", "--url", u.url("postgres"), "--schema", "other", whole)
	succeeds(t, "imported 6 tables", "import", "mysql", "--url", u.url("postgres"), "--schema-per-database", whole)
	c.expect("SELECT uid FROM shard1.users UNION SELECT uid FROM shard2.users ORDER BY 1", "100\n101\n200\n201")

	windows, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(readDump(t, "shard1.sql"), "\n", "\r\n"))
	must(t, err)
	succeeds(t, "imported 3 tables", "import", "mysql", "--url", u.url("postgres"), "--schema", "windows", writeFile(t, "utf16.sql", windows))
	c.expect("SELECT name FROM windows.users ORDER BY uid", "Élodie\n🙂")
}

func TestAFailedImportLeavesNothing(t *testing.T) {
	u := newUniverse(t)
	c := u.connect("postgres")
	c.query("CREATE TABLE precious (n int); INSERT INTO precious VALUES (1)")
	shop, shard, zipped := readDump(t, "shop.sql"), readDump(t, "shard1.sql"), readDump(t, "shop-hex.sql.gz")
	const start = "CREATE TABLE t (id int PRIMARY KEY, e enum('a'), s varchar(3));\n"
	for want, texts := range map[string][]string{
		"the file ends within a statement":                {shop[:strings.Index(shop, "(404)")]},
		`lacks mysqldump's closing line`:                  {shop[:strings.Index(shop, "-- Table structure for table `orphans`")]},
		"the file is cut short":                           {zipped[:len(zipped)/2]},
		"has country char (3) where the first has":        {shard, strings.Replace(shard, "`country` char(2)", "`country` char(3)", 1)},
		`relation "precious" already exists`:              {start + "DROP TABLE precious; CREATE TABLE precious (n int);"},
		"line 2: column s of table t":                     {start + "INSERT INTO t VALUES (1, 'a', 'n\xe9e');"},
		"line 2: syntax error":                            {start + "INSERT INTO t VALUES (1, 'a' 2);"},
		"has 1 values for 3 columns":                      {start + "INSERT INTO t VALUES (1);"},
		"not a constant":                                  {start + "INSERT INTO t VALUES (1 + 1, 'a', '');"},
		"table t, in the rows from line 2 on: value too":  {start + "INSERT INTO t VALUES (1, 'a', 'long');"},
		"table u has rows but no CREATE TABLE":            {start + "INSERT INTO u VALUES (1);"},
		"two tables that are called t":                    {start + "CREATE TABLE T (n int);"},
		"character set sjis is not supported":             {start + "SET NAMES sjis;"},
		`"COPY t FROM stdin" is not a statement of MySQL`: {start + "COPY t FROM stdin;"},
		"dump.sql: the file is cut short":                 {start + "/* INSERT INTO t VALUES (1);"},
		"the dumps have no tables":                        {""},
	} {
		args := []string{"import", "mysql", "--url", u.url("postgres")}
		for _, text := range texts {
			args = append(args, writeFile(t, "dump.sql", text))
		}
		fails(t, want, args...)
		c.expect("SELECT (SELECT string_agg(typname, ' ') FROM pg_type WHERE typnamespace = 'public'::regnamespace AND typelem = 0), n FROM precious", "precious|1")
	}
	succeeds(t, "1 row", "import", "mysql", "--url", u.url("postgres"), "--charset", "latin1", writeFile(t, "dump.sql", start+"INSERT INTO t VALUES (1, 'a', 'n\xe9\x81');"))
	c.expect("SELECT s FROM t", "né\u0081")

	mislabelled := writeFile(t, "dump.sql", "SET NAMES latin1; CREATE TABLE m (s text); INSERT INTO m VALUES ('né');")
	succeeds(t, "looks like UTF-8", "import", "mysql", "--url", u.url("postgres"), mislabelled)
	succeeds(t, "1 row", "import", "mysql", "--url", u.url("postgres"), "--schema", "fixed", "--charset", "utf8mb4", mislabelled)
	c.expect("SELECT m.s, f.s FROM m, fixed.m f", "nÃ©|né")
}
