// Package schema is the model that ent generates its client from.
package schema

import (
	"time"

	"entgo.io/ent"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"
)

// An Author writes posts.
type Author struct{ ent.Schema }

// Fields implements ent.Interface.
func (Author) Fields() []ent.Field { return []ent.Field{field.String("email").Unique()} }

// Edges implements ent.Interface.
func (Author) Edges() []ent.Edge { return []ent.Edge{edge.To("posts", Post.Type)} }

// A Post has one author.
type Post struct{ ent.Schema }

// Fields implements ent.Interface.
func (Post) Fields() []ent.Field {
	return []ent.Field{
		field.Text("title"),
		field.Time("created").Default(time.Now),
		field.Enum("state").Values("draft", "live").Default("draft"),
		field.Strings("tags").Optional(),
	}
}

// Edges implements ent.Interface.
func (Post) Edges() []ent.Edge {
	return []ent.Edge{edge.From("author", Author.Type).Ref("posts").Unique()}
}

// Indexes implements ent.Interface.
func (Post) Indexes() []ent.Index { return []ent.Index{index.Fields("state").Edges("author")} }
