package mysql

import (
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/pingcap/tidb/pkg/parser/ast"
)

// create makes a table with all that its rows are checked against as they load.
func (im *importer) create(t *table) error {
	for _, c := range t.columns {
		if c.kind != enumKind {
			continue
		}
		labels := make([]string, len(c.labels))
		for i, label := range c.labels {
			labels[i] = quoteText(label)
		}
		c.sqlType = quoteName(t.schema) + "." + quoteName(derivedName(t.name, c.name, "enum"))
		if err := im.target.create("TYPE", c.sqlType, " AS ENUM ("+strings.Join(labels, ", ")+")"); err != nil {
			return err
		}
	}
	if err := im.chooseGenerated(t); err != nil {
		return err
	}
	if err := im.target.create("TABLE", t.sql, t.elements()); err != nil {
		return err
	}
	for _, c := range t.columns {
		if err := im.setDefault(t, c); err != nil {
			return err
		}
		if err := im.comment("COLUMN "+t.sql+"."+quoteName(c.name), c.comment); err != nil {
			return err
		}
	}
	for _, k := range t.keys {
		if k.Tp != ast.ConstraintForeignKey && k.Tp != ast.ConstraintCheck {
			if err := im.attempt(t, k.text, t.index(k)); err != nil {
				return err
			}
		}
	}
	return im.comment("TABLE "+t.sql, t.comment)
}

// derivedName names something that MySQL names within its table, and the server within the schema.
func derivedName(table, part, suffix string) string {
	name := strings.ToLower(table + "_" + part)
	if room := maxName - len(suffix) - 1; len(name) > room {
		name = fmt.Sprintf("%s_%08x", strings.ToValidUTF8(name[:room-9], ""), crc32.ChecksumIEEE([]byte(name)))
	}
	return name + "_" + suffix
}

// elements spells what follows the name in CREATE TABLE.
func (t *table) elements() string {
	var elements []string
	for _, c := range t.columns {
		element := quoteName(c.name) + " " + c.sqlType
		if c.notNull {
			element += " NOT NULL"
		}
		if expr, _ := translate(c.generated); c.computed {
			element += " GENERATED ALWAYS AS (" + expr + ") STORED"
		}
		elements = append(elements, element)
	}
	if t.shard != nil {
		elements = append(elements, quoteName(t.shard.name)+" integer NOT NULL")
	}
	if t.primary != nil {
		elements = append(elements, "PRIMARY KEY ("+t.byShard()+t.keyColumns(t.primary.Keys)+")")
	}
	return " (" + strings.Join(elements, ", ") + ")"
}

// chooseGenerated asks the server which generated columns it accepts. The others keep the dumped values.
func (im *importer) chooseGenerated(t *table) error {
	for _, c := range t.columns {
		if c.generated == nil {
			continue
		}
		if _, c.computed = translate(c.generated); c.computed {
			refusal, err := im.target.try("CREATE TABLE " + t.sql + t.elements() + "; DROP TABLE " + t.sql)
			if err != nil {
				return err
			}
			c.computed = refusal == nil
		}
		if !c.computed {
			t.note("column %s is no longer generated, and has only the values that were dumped", c.name)
		}
	}
	return nil
}

func (im *importer) setDefault(t *table, c *column) error {
	if c.defaultText == "" {
		return nil
	}
	e := im.grammar.expression(c.defaultText)
	sql, ok := translate(e)
	if l, isLiteral := readLiteral(e); isLiteral {
		// The definition is in UTF-8 by now.
		v := converter{charset: "utf8mb4", zone: im.values.zone}
		text, present, err := v.convert(t, c, l)
		if failure := im.alter(&v); failure != nil || !present && err == nil {
			return failure
		}
		sql, ok = quoteText(text), err == nil
	}
	what := fmt.Sprintf("column %s: DEFAULT %s", c.name, c.defaultText)
	if !ok {
		return im.attempt(t, what, "")
	}
	c.defaultSQL = sql
	return im.attempt(t, what, "ALTER TABLE "+t.sql+" ALTER "+quoteName(c.name)+" SET DEFAULT "+sql)
}

// alter makes the changes that some values call for.
func (im *importer) alter(v *converter) error {
	for ; len(v.alterations) > 0; v.alterations = v.alterations[1:] {
		if err := im.target.exec(v.alterations[0]); err != nil {
			return err
		}
	}
	return nil
}

func (im *importer) comment(on, text string) error {
	if text == "" {
		return nil
	}
	return im.target.exec("COMMENT ON " + on + " IS " + quoteText(text))
}

// attempt runs the translation of part of a table. If there is none, or the server refuses it, the part is reported.
func (im *importer) attempt(t *table, original, sql string) error {
	if sql == "" {
		t.note("%s", excerpt(original))
		return nil
	}
	refusal, err := im.target.try(sql)
	if refusal != nil {
		t.note("%s: %s", excerpt(original), refusal.Message)
	}
	return err
}

// maxIndexed is the most bytes that MySQL puts in a key. It indexes a longer column by a prefix, or by a hash.
const maxIndexed = 3072

// index returns CREATE INDEX, or nothing.
func (t *table) index(k key) string {
	unique := slices.Contains([]ast.ConstraintType{ast.ConstraintUniq, ast.ConstraintUniqKey, ast.ConstraintUniqIndex}, k.Tp)
	if !unique && k.Tp != ast.ConstraintKey && k.Tp != ast.ConstraintIndex {
		return ""
	}
	var parts []string
	for _, part := range k.Keys {
		sql, ok := translate(part.Expr)
		if part.Column != nil && t.column(part.Column.Name.O) != nil {
			sql, ok = t.column(part.Column.Name.O).indexed(part.Length, unique), true
		}
		if !ok {
			return ""
		}
		if sql = "(" + sql + ")"; part.Desc {
			sql += " DESC"
		}
		parts = append(parts, sql)
	}
	command, suffix, list := "CREATE INDEX ", "idx", strings.Join(parts, ", ")
	if unique {
		command, suffix, list = "CREATE UNIQUE INDEX ", "key", t.byShard()+list
	}
	if k.Name != "" {
		command += quoteName(derivedName(t.name, k.Name, suffix))
	}
	return command + " ON " + t.sql + " (" + list + ")"
}

// indexed returns what an index holds of a column. Queries can use only the whole, so a prefix is kept only where it must be.
func (c *column) indexed(prefix int, unique bool) string {
	name, unbounded := quoteName(c.name), c.length == 0 && (c.kind == textKind || c.kind == bytesKind)
	switch {
	case prefix > 0 && (unique || unbounded || c.length*utf8.UTFMax > maxIndexed):
		return fmt.Sprintf("substr(%s, 1, %d)", name, prefix)
	case unique && (unbounded || c.length > maxIndexed):
		return "md5(" + name + ")"
	}
	return name
}

// finish adds what needs all the rows.
func (im *importer) finish(t *table) error {
	for _, k := range t.keys {
		var sql string
		switch k.Tp {
		case ast.ConstraintForeignKey:
			sql = im.foreignKey(t, k)
		case ast.ConstraintCheck:
			if condition, ok := translate(k.Expr); ok && k.Enforced {
				sql = "CHECK (" + condition + ")"
			}
		default:
			continue
		}
		if err := im.constrain(t, k, sql); err != nil {
			return err
		}
	}
	for _, c := range t.columns {
		if !c.autoIncrement {
			continue
		}
		var next string
		name := quoteName(c.name)
		query := fmt.Sprintf("SELECT greatest(max(%s)::numeric + 1, %d, 1)::text FROM %s", name, t.nextID, t.sql)
		if err := im.target.conn.QueryRow(im.target.ctx, query).Scan(&next); err != nil {
			return err
		}
		identity := fmt.Sprintf("ALTER TABLE %s ALTER %s SET NOT NULL, ALTER %[2]s ADD GENERATED BY DEFAULT AS IDENTITY (START WITH %s)", t.sql, name, next)
		if err := im.attempt(t, "column "+c.name+": AUTO_INCREMENT", identity); err != nil {
			return err
		}
	}
	return nil
}

// constrain adds a constraint. One that the rows break still binds new rows.
func (im *importer) constrain(t *table, k key, sql string) error {
	if sql == "" {
		return im.attempt(t, k.text, "")
	}
	if k.Name != "" {
		sql = "CONSTRAINT " + quoteName(k.Name) + " " + sql
	}
	sql = "ALTER TABLE " + t.sql + " ADD " + sql
	refusal, err := im.target.try(sql)
	if refusal == nil {
		return err
	}
	if strings.HasPrefix(refusal.Code, "23") {
		t.note("%s is NOT VALID: %v", excerpt(k.text), describe(refusal))
		sql += " NOT VALID"
	}
	return im.attempt(t, k.text, sql)
}

var actions = map[ast.ReferOptionType]string{
	ast.ReferOptionNoOption: "RESTRICT", ast.ReferOptionRestrict: "RESTRICT", ast.ReferOptionNoAction: "NO ACTION",
	ast.ReferOptionCascade: "CASCADE", ast.ReferOptionSetNull: "SET NULL", ast.ReferOptionSetDefault: "SET DEFAULT",
}

func (im *importer) foreignKey(t *table, k key) string {
	schema := t.schema
	if other := k.Refer.Table.Schema.L; other != "" && !im.SchemaPerDatabase {
		return ""
	} else if other != "" {
		schema = other
	}
	parent := im.tables[tableName{schema, k.Refer.Table.Name.L}]
	if parent == nil || parent.shard != nil && t.shard == nil {
		return ""
	}
	columns, onDelete := t.keyColumns(k.Keys), actions[k.Refer.OnDelete.ReferOpt]
	if parent.shard != nil && strings.HasPrefix(onDelete, "SET") {
		onDelete += " (" + columns + ")"
	}
	return fmt.Sprintf("FOREIGN KEY (%[1]s%s) REFERENCES %s (%[1]s%[4]s) ON DELETE %s ON UPDATE %s",
		parent.byShard(), columns, parent.sql, parent.keyColumns(k.Refer.IndexPartSpecifications), onDelete, actions[k.Refer.OnUpdate.ReferOpt])
}
