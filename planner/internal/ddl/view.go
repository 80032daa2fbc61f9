package ddl

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/query"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// defineQuery checks the query of a view, and returns it in the form to store.
func (c *command) defineQuery(node *pg.Node) (*catalog.Expr, []query.Column, error) {
	if statement.Into(node.GetSelectStmt()) != nil {
		return nil, nil, sqlerr.New(sqlerr.FeatureNotSupported, "views must not contain SELECT INTO")
	}
	e := &catalog.Expr{}
	planned, err := query.Prepare(node, c.recording(e))
	if err != nil {
		return nil, nil, err
	}
	if len(planned.Writes) > 0 {
		return nil, nil, sqlerr.New(sqlerr.FeatureNotSupported, "views must not contain data-modifying statements in WITH")
	}
	pinned := parser.Clone(node)
	pinLiterals(pinned, planned.Literals, e)
	if err := c.pinRelations(pinned, e); err != nil {
		return nil, nil, err
	}
	if e.SQL, err = parser.Deparse(pinned); err != nil {
		if written, ok := writtenQuery(c.p.SQL, node); ok {
			e.SQL, err = written, nil
		}
	}
	return e, planned.Columns, err
}

// writtenQuery finds the text of a view's query within its CREATE statement.
func writtenQuery(sql string, tree *pg.Node) (string, bool) {
	tokens := parser.Tokens(sql)
	start := slices.IndexFunc(tokens, func(t parser.Token) bool { return t.Is("as") }) + 1
	// At most four words of options follow it.
	for end := len(tokens) - 1; end > max(start, len(tokens)-6); end-- {
		text := sql[tokens[start].Start:tokens[end-1].End()]
		if again, err := parser.ParseOne(text); err == nil && parser.Same(tree, again) {
			return text, true
		}
	}
	return "", false
}

func (c *command) readsTemporary(e *catalog.Expr) bool {
	return slices.ContainsFunc(e.Refs, func(ref *catalog.Ref) bool {
		t := c.table(ref.OID)
		return t != nil && t.Temporary
	})
}

// resultColumns turns the columns of a query into a relation's, the first of them under other names.
func resultColumns(result []query.Column, names []*pg.Node) ([]*catalog.Column, error) {
	if len(names) > len(result) {
		return nil, sqlerr.Syntax("too many column names were specified")
	}
	columns := make([]*catalog.Column, len(result))
	for i, from := range result {
		if columns[i] = (&catalog.Column{Name: from.Name, Typed: catalog.TypeOf(from.Type, from.Mod)}); i < len(names) {
			columns[i].Name = names[i].GetString_().Sval
		}
	}
	return columns, nil
}

func appendColumns(t *catalog.Table, columns []*catalog.Column) error {
	for _, column := range columns {
		if err := appendColumn(t, column); err != nil {
			return err
		}
	}
	return nil
}

func (c *command) createView(n *pg.ViewStmt) error {
	if n.View.Relpersistence == "u" {
		return sqlerr.Syntax("views cannot be unlogged because they do not have storage")
	}
	body, result, err := c.defineQuery(n.Query)
	if err != nil {
		return err
	}
	columns, err := resultColumns(result, n.Aliases)
	if err != nil {
		return err
	}
	name := parser.Clone(n.View)
	if name.Relpersistence != "t" && c.readsTemporary(body) {
		name.Relpersistence = "t"
		c.notice(`view "%s" will be a temporary view`, name.Relname)
	}
	t, err := c.newRelation(name, catalog.View)
	if n.Replace && sqlerr.Is(err, sqlerr.DuplicateTable) {
		t, columns, err = c.replacedView(name, columns)
	}
	if err != nil {
		return err
	}
	if err := appendColumns(t, columns); err != nil {
		return err
	}
	if t.Options, err = setParameters(nil, n.Options, viewParameters); err != nil {
		return err
	}
	switch t.Query = body; n.WithCheckOption {
	case pg.ViewCheckOption_LOCAL_CHECK_OPTION:
		t.Options = append(t.Options, "check_option=local")
	case pg.ViewCheckOption_CASCADED_CHECK_OPTION:
		t.Options = append(t.Options, "check_option=cascaded")
	}
	if err := c.put(t); err != nil {
		return err
	}
	return edit(c, t, c.applyCheckOption)
}

// replacedView returns a copy of the view to replace, and the columns that are new to it.
func (c *command) replacedView(name *pg.RangeVar, columns []*catalog.Column) (*catalog.Table, []*catalog.Column, error) {
	schema, err := c.creationSchema(name)
	if err != nil {
		return nil, nil, err
	}
	old, err := c.relation(&pg.RangeVar{Schemaname: schema.Name, Relname: name.Relname}, catalog.View)
	if err != nil {
		return nil, nil, err
	}
	if len(columns) < len(old.Columns) {
		return nil, nil, sqlerr.New(sqlerr.InvalidTableDefinition, "cannot drop columns from view")
	}
	for i, was := range old.Columns {
		switch now := columns[i]; {
		case now.Name != was.Name:
			return nil, nil, sqlerr.New(sqlerr.InvalidTableDefinition, `cannot change name of view column "%s" to "%s"`, was.Name, now.Name)
		case now.TypeOID != was.TypeOID || now.Mod != was.Mod:
			return nil, nil, sqlerr.New(sqlerr.InvalidTableDefinition, `cannot change data type of view column "%s" from %s to %s`,
				was.Name, was.Type.Format(was.Mod), now.Type.Format(now.Mod))
		}
	}
	return catalog.Clone(c.Catalog(), old), columns[len(old.Columns):], c.checkIdle(old, "CREATE OR REPLACE VIEW")
}

// applyCheckOption sets a view's CheckOption from its parameters.
func (c *command) applyCheckOption(t *catalog.Table) error {
	t.CheckOption = ""
	for _, entry := range t.Options {
		if level, ok := strings.CutPrefix(entry, "check_option="); ok {
			t.CheckOption = level
		}
	}
	if t.CheckOption == "" {
		return nil
	}
	if events, _, reason := query.Updatable(c.options(), t); events&catalog.OnUpdate == 0 {
		return sqlerr.New(sqlerr.FeatureNotSupported, "WITH CHECK OPTION is supported only on automatically updatable views").WithHint("%s", reason)
	}
	return nil
}

func (c *command) changeViewParameters(t *catalog.Table, cmd *pg.AlterTableCmd) error {
	if err := changeParameters(&t.Options, cmd, viewParameters); err != nil {
		return err
	}
	return c.applyCheckOption(t)
}

func (c *command) selectInto(n *pg.SelectStmt) (*statement.Result, error) {
	n = parser.Clone(n)
	first := statement.Leftmost(n)
	into := first.IntoClause
	first.IntoClause = nil
	return c.createTableAs(&pg.CreateTableAsStmt{Query: &pg.Node{Node: &pg.Node_SelectStmt{SelectStmt: n}}, Into: into})
}

func (c *command) createTableAs(n *pg.CreateTableAsStmt) (*statement.Result, error) {
	kind, done := catalog.Ordinary, statement.Done("CREATE TABLE AS")
	if n.Objtype == pg.ObjectType_OBJECT_MATVIEW {
		kind, done = catalog.MaterializedView, statement.Done("CREATE MATERIALIZED VIEW")
	}
	t, err := c.newRelation(n.Into.Rel, kind)
	if err != nil {
		return done, c.skip(n.IfNotExists && sqlerr.Is(err, sqlerr.DuplicateTable), err)
	}
	if err := setStorage(t, n.Into.Options, n.Into.OnCommit, n.Into.TableSpaceName, n.Into.AccessMethod); err != nil {
		return nil, err
	}
	if kind == catalog.MaterializedView {
		if t.Query, _, err = c.defineQuery(n.Query); err != nil {
			return nil, err
		}
		if t.Unpopulated = n.Into.SkipData; t.Temporary || t.Unlogged || c.readsTemporary(t.Query) {
			return nil, sqlerr.Unsupported("a materialized view that is unlogged or uses temporary objects")
		}
	}
	rows, err := c.sourceRows(c.p.Part(n.Query), n.Into.SkipData)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	columns, err := resultColumns(rows.Columns, n.Into.ColNames)
	if err != nil {
		return nil, err
	}
	if err := appendColumns(t, columns); err != nil {
		return nil, err
	}
	if _, err := c.create(t); err != nil || n.Into.SkipData {
		return done, err
	}
	count, err := c.fill(c.table(t.OID), rows)
	return statement.Counted("SELECT", count), err
}

// sourceRows starts the query of CREATE TABLE AS, or only describes it.
func (c *command) sourceRows(p *statement.Prepared, describe bool) (*statement.Result, error) {
	if !p.IsQuery() && p.Node.GetExecuteStmt() == nil {
		return nil, sqlerr.Syntax("SELECT ... INTO is not allowed here")
	}
	if !describe || !p.IsQuery() {
		return c.Start(p, c.args)
	}
	if err := c.Plan(p); err != nil {
		return nil, err
	}
	return &statement.Result{Columns: p.Plan.Columns}, nil
}

// fill writes the rows of a result to a table that has a hidden key.
func (c *command) fill(t *catalog.Table, rows *statement.Result) (int64, error) {
	var (
		values []types.Value
		batch  []exec.Row
	)
	return query.Fill(c.Context(), c.options(), t, func() ([]exec.Row, error) {
		next, err := rows.Next(statement.BatchRows)
		values, batch = values[:0], batch[:0]
		for _, row := range next {
			values = append(append(values, row[:len(t.Columns)-1]...), types.Null)
			batch = append(batch, values[len(values)-len(t.Columns):])
		}
		return batch, err
	})
}

func (c *command) refresh(n *pg.RefreshMatViewStmt) error {
	t, err := c.relation(n.Relation, catalog.MaterializedView)
	if err != nil {
		return err
	}
	// A refresh never blocks readers, so CONCURRENTLY only has its conditions checked.
	switch {
	case n.Concurrent && n.SkipData:
		return sqlerr.Syntax("CONCURRENTLY and WITH NO DATA options cannot be used together")
	case n.Concurrent && t.Unpopulated:
		return sqlerr.New(sqlerr.FeatureNotSupported, "CONCURRENTLY cannot be used when the materialized view is not populated")
	case n.Concurrent && !slices.ContainsFunc(t.Indexes, func(ix *catalog.Index) bool { _, plain := ix.Columns(); return plain && ix.Unique && ix.Where == nil }):
		return sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, `cannot refresh materialized view "%s" concurrently`, t.Name).
			WithHint("Create a unique index with no WHERE clause on one or more columns of the materialized view.")
	}
	if err := edit(c, t, func(t *catalog.Table) error {
		t.Unpopulated = n.SkipData
		return c.renew(t)
	}); err != nil || n.SkipData {
		return err
	}
	return c.AsOwner(t.Owner, func() error { return c.populate(t) })
}

func (c *command) populate(t *catalog.Table) error {
	tree, err := t.Query.Select()
	if err != nil {
		return err
	}
	rows, err := c.Start(&statement.Prepared{Statement: &parser.Statement{Node: tree}, Names: statement.Names{Within: t.Query}}, statement.Args{})
	if err != nil {
		return err
	}
	defer rows.Close()
	_, err = c.fill(c.table(t.OID), rows)
	return err
}
