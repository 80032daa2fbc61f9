"""SQLAlchemy, with Alembic working out and applying each migration from the models."""
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata, produce_migrations
from alembic.migration import MigrationContext
from alembic.operations import Operations
from sqlalchemy import orm
from sqlalchemy.dialects import postgresql

engine = sa.create_engine("postgresql+psycopg2://", future=True)


def models(version):
    base = orm.declarative_base()

    class Author(base):
        __tablename__ = "author"
        id = sa.Column(sa.Integer, sa.Identity(), primary_key=True)
        name = sa.Column(sa.String(20 if version == 1 else 80), nullable=False, unique=True, comment="as printed")
        books = orm.relationship("Book", cascade="all, delete", passive_deletes=True)

    class Book(base):
        __tablename__ = "book"
        id = sa.Column(sa.BigInteger, primary_key=True)
        author_id = sa.Column(sa.ForeignKey("author.id", ondelete="CASCADE"), nullable=False, index=True)
        title = sa.Column(sa.Text, nullable=version == 1)
        state = sa.Column(sa.Enum("draft", "sold", name="state"), server_default="draft")
        price = sa.Column(sa.Integer if version == 1 else sa.Numeric(8, 2), sa.CheckConstraint("price >= 0", name="not_negative"))
        added = sa.Column(sa.DateTime(timezone=True), server_default=sa.func.now())
        if version == 1:
            obsolete = sa.Column(sa.Boolean)
        else:
            details = sa.Column(postgresql.JSONB, nullable=False, server_default="{}")
            tags = sa.Column(postgresql.ARRAY(sa.Text))
            __table_args__ = (sa.UniqueConstraint("author_id", "title", name="one_title"),)

    return base.metadata, Author, Book


def migrate(metadata):
    with engine.begin() as conn:
        context = MigrationContext.configure(conn, opts={"compare_type": True, "compare_server_default": True})
        for step in produce_migrations(context, metadata).upgrade_ops.ops:
            for operation in getattr(step, "ops", [step]):
                Operations(context).invoke(operation)
        differences = compare_metadata(context, metadata)
        assert not differences, differences


metadata, Author, Book = models(1)
migrate(metadata)
with orm.Session(engine) as session, session.begin():
    session.add(Author(name="Le Guin", books=[Book(title="Earthsea", price=9), Book(title="Lavinia", price=12)]))

metadata, Author, Book = models(2)
migrate(metadata)
with orm.Session(engine) as session, session.begin():
    try:
        with session.begin_nested():
            session.add_all([Author(name="Lem"), Author(name="Le Guin")])
        raise AssertionError("a duplicate was accepted")
    except sa.exc.IntegrityError as e:
        assert e.orig.diag.constraint_name == "author_name_key"
    author = session.query(Author).options(orm.joinedload(Author.books)).one()
    upsert = postgresql.insert(Book).values(author_id=author.id, title="Lavinia", tags=["myth"], details={"pages": 288})
    session.execute(upsert.on_conflict_do_update("one_title", set_={"tags": upsert.excluded.tags, "details": upsert.excluded.details}))
    assert session.query(Book.price).filter(Book.tags.contains(["myth"]), Book.details["pages"].as_integer() > 200).with_for_update().scalar() == 12
    session.execute(sa.delete(Author))
    assert session.query(Book).count() == 0

inspector = sa.inspect(engine)
assert inspector.get_schema_names()[:1] == ["information_schema"] and "public" in inspector.get_schema_names()
assert inspector.get_enums()[0]["labels"] == ["draft", "sold"]
assert inspector.get_foreign_keys("book")[0]["options"] == {"ondelete": "CASCADE"}
assert inspector.get_columns("author")[0]["identity"]["start"] == 1
assert inspector.get_view_names() == [] and "book_id_seq" in inspector.get_sequence_names()
metadata.drop_all(engine)
