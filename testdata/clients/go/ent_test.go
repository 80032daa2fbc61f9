package clients

import (
	"slices"
	"strings"
	"testing"

	"entgo.io/ent/dialect"
	entsql "entgo.io/ent/dialect/sql"
	"entgo.io/ent/dialect/sql/schema"

	"clients/ent"
	"clients/ent/author"
	entmigrate "clients/ent/migrate"
	"clients/ent/post"
)

func TestEnt(t *testing.T) {
	ctx := t.Context()
	client := ent.NewClient(ent.Driver(entsql.OpenDB(dialect.Postgres, open(t, "pgx", newDatabase(t)))))
	// The first version has neither the later columns of a post nor its author.
	posts := entmigrate.PostsTable
	first := &schema.Table{Name: posts.Name, Columns: slices.Clone(posts.Columns[:3]), PrimaryKey: posts.PrimaryKey}
	must(t, entmigrate.Create(ctx, client.Schema, []*schema.Table{first}))
	must(t, client.Schema.Create(ctx))

	// Ent has no nested transactions.
	tx, err := client.Tx(ctx)
	must(t, err)
	writer := tx.Author.Create().SetEmail(email).SaveX(ctx)
	tx.Post.CreateBulk(
		tx.Post.Create().SetTitle("first").SetAuthor(writer),
		tx.Post.Create().SetTitle("second").SetState(post.StateLive).SetTags([]string{"x"}).SetAuthor(writer),
	).ExecX(ctx)
	must(t, tx.Commit())
	expect(t, ent.IsConstraintError(client.Author.Create().SetEmail(email).Exec(ctx)), true)
	found := client.Author.Query().Where(author.HasPostsWith(post.StateEQ(post.StateLive))).
		WithPosts(func(q *ent.PostQuery) { q.Order(ent.Desc(post.FieldTitle)) }).OnlyX(ctx)
	expect(t, len(found.Edges.Posts), 2)
	expect(t, found.Edges.Posts[0].Tags, []string{"x"})

	var changes strings.Builder
	must(t, client.Schema.WriteTo(ctx, &changes, entmigrate.WithDropColumn(true), entmigrate.WithDropIndex(true)))
	expect(t, changes.String(), "")
}
