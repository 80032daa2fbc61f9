# ActiveRecord: two migrations, and a schema dump that rebuilds the same schema.
require "active_record"
require "stringio"

ActiveRecord::Base.establish_connection(adapter: "postgresql", database: ENV["PGDATABASE"])
ActiveRecord::Migration.verbose = false

def check(holds, what) = holds || raise("failed: #{what}")

class CreateBlog < ActiveRecord::Migration[6.1]
  def change
    enable_extension "pgcrypto"
    create_table :users, id: :uuid, comment: "who writes" do |t|
      t.string :email, null: false, index: { unique: true }
      t.timestamps
    end
    create_table :posts do |t|
      t.references :user, type: :uuid, foreign_key: { on_delete: :cascade }
      t.string :name, limit: 40, default: "untitled"
      t.integer :score
    end
  end
end

class GrowBlog < ActiveRecord::Migration[6.1]
  def change
    rename_column :posts, :name, :title
    rename_table :posts, :articles
    change_column :articles, :score, :decimal, precision: 6, scale: 2, default: 0
    change_column_null :articles, :score, false, 0
    add_column :articles, :tags, :text, array: true, default: []
    add_column :articles, :details, :jsonb, default: { "draft" => true }
    add_index :articles, "lower(title)", where: "score > 0", name: "by_title"
    add_check_constraint :articles, "score >= 0", name: "not_negative"
  end
end

class User < ActiveRecord::Base
  has_many :articles
end

class Article < ActiveRecord::Base
  belongs_to :user
end

CreateBlog.migrate(:up)
ada = User.create!(email: "ada@example.com")
User.connection.execute("INSERT INTO posts (user_id) VALUES ('#{ada.id}')")
GrowBlog.migrate(:up)

User.transaction do
  ada.articles.create!(title: "Notes", score: 1.5, tags: %w[math])
  begin
    User.transaction(requires_new: true) do
      ada.articles.create!(title: "undone")
      User.create!(email: ada.email)
    end
    raise "a duplicate was accepted"
  rescue ActiveRecord::RecordNotUnique
    ada.lock!
  end
end
User.upsert_all([{ email: ada.email, created_at: Time.now, updated_at: Time.now }], unique_by: :email)
check User.includes(:articles).first.articles.map(&:title).sort == %w[Notes untitled], "relations"
check Article.where("tags @> ?", "{math}").joins(:user).group(:email).sum(:score) == { ada.email => 1.5 }, "grouping"
check Article.new.details == { "draft" => true }, "defaults"
User.connection.disable_referential_integrity { Article.create!(user_id: SecureRandom.uuid) }
User.connection.reset_pk_sequence!("articles")

def dump = ActiveRecord::SchemaDumper.dump(ActiveRecord::Base.connection, StringIO.new).string
schema = dump
['t.index "lower((title)::text)", name: "by_title", where: "(score > (0)::numeric)"', 'default: -> { "gen_random_uuid()" }, comment: "who writes"',
 'add_foreign_key "articles", "users", on_delete: :cascade', 't.string "title", limit: 40, default: "untitled"'].each do |line|
  check schema.include?(line), "#{line} in\n#{schema}"
end
eval(schema)
check dump == schema, "the reloaded schema"
