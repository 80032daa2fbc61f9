package mysql

import (
	"bytes"
	"compress/gzip"
	"errors"
	"slices"
	"testing"

	"github.com/pingcap/tidb/pkg/parser"
)

func statementsOf(file []byte) (statements []statement, err error) {
	d, err := openDump(bytes.NewReader(file))
	for err == nil {
		var s statement
		if s, err = d.next(); err == nil {
			statements = append(statements, s)
		}
	}
	return statements, err
}

// FuzzDump holds that any file is cut up alike whether or not it is packed, and that no table in it causes a panic.
func FuzzDump(f *testing.F) {
	f.Add([]byte("-- MySQL dump\n/*!40101 SET NAMES utf8 */;\nINSERT INTO `t` VALUES (1,'a;\\'b'),(2,NULL);\nDELIMITER ;;\nDO 1;;\n-- Dump completed\n"))
	f.Add([]byte("CREATE TABLE `t` (`a` int unsigned NOT NULL AUTO_INCREMENT, `b` enum('x','y') DEFAULT 'x' COMMENT 'c', `d` decimal(5,2) AS (a + 1) STORED, " +
		"`e` datetime(3) DEFAULT CURRENT_TIMESTAMP(3), `f` bit(2) DEFAULT b'1', PRIMARY KEY (`a`), UNIQUE KEY `k` (`b`(1) DESC), " +
		"CONSTRAINT `g` FOREIGN KEY (`a`) REFERENCES `u` (`a`) ON DELETE CASCADE, CHECK (`a` IN (1, 2))) ENGINE=InnoDB AUTO_INCREMENT=7;"))
	f.Fuzz(func(t *testing.T, file []byte) {
		if bytes.HasPrefix(file, []byte("\x1f\x8b")) {
			t.Skip("it is packed already")
		}
		var packed bytes.Buffer
		packer := gzip.NewWriter(&packed)
		if _, err := packer.Write(file); errors.Join(err, packer.Close()) != nil {
			t.Fatal("it could not be packed")
		}
		want, wantEnd := statementsOf(file)
		if got, end := statementsOf(packed.Bytes()); !slices.Equal(got, want) || end.Error() != wantEnd.Error() {
			t.Errorf("packed it has %v and %v, and otherwise %v and %v", got, end, want, wantEnd)
		}
		for _, s := range want {
			if w := (&words{s.text}); w.accept("create", "table") {
				table := &table{report: &report{seen: map[string]bool{}}, name: w.name()}
				_ = table.read(grammar{parser.New()}, w) // most are refused
			}
		}
	})
}
