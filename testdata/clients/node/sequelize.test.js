import assert from 'node:assert/strict';
import test from 'node:test';
import { DataTypes, Op, Sequelize, UniqueConstraintError } from 'sequelize';
import { SequelizeStorage, Umzug } from 'umzug';
import { withDatabase } from './database.js';

const id = () => ({ type: DataTypes.INTEGER, primaryKey: true, autoIncrement: true, allowNull: false });
const email = () => ({ type: DataTypes.STRING, allowNull: false, unique: true });
const title = () => ({ type: DataTypes.TEXT, allowNull: false });
const state = () => ({ type: DataTypes.ENUM('draft', 'live'), allowNull: false, defaultValue: 'draft' });

const migrations = [{
  name: '1-create',
  async up({ context: schema }) {
    await schema.createTable('authors', { id: id(), email: email(), profile: DataTypes.JSONB });
    await schema.createTable('posts', {
      id: id(), name: DataTypes.STRING(40), authorId: { type: DataTypes.INTEGER, references: { model: 'authors' }, onDelete: 'CASCADE' },
    });
  },
}, {
  name: '2-change',
  async up({ context: schema }) {
    await schema.renameColumn('posts', 'name', 'title');
    await schema.changeColumn('posts', 'title', title());
    await schema.addColumn('posts', 'state', state());
    await schema.addIndex('posts', ['authorId', 'state']);
  },
}];

test('Sequelize', () => withDatabase(async (url) => {
  const db = new Sequelize(url, { logging: false, define: { timestamps: false } });
  try {
    const schema = db.getQueryInterface();
    const umzug = new Umzug({ migrations, context: schema, storage: new SequelizeStorage({ sequelize: db }) });
    await umzug.up();
    assert.deepEqual(await umzug.pending(), []);
    const Author = db.define('author', { id: id(), email: email(), profile: DataTypes.JSONB });
    const Post = db.define('post', { id: id(), title: title(), state: state() });
    Author.hasMany(Post);

    const where = { email: 'a@example.com' };
    await db.transaction(async (transaction) => {
      await Author.create({ ...where, profile: { city: 'Oslo' }, posts: [{ title: 'first' }, { title: 'second', state: 'live' }] }, { include: Post, transaction });
      await assert.rejects(db.transaction({ transaction }, (inner) => Author.create(where, { transaction: inner })),
        (error) => error instanceof UniqueConstraintError && error.fields.email === where.email);
    });
    // This one catches the violation in a temporary PL/pgSQL function.
    assert.equal((await Author.findOrCreate({ where: { email: 'b@example.com' } }))[1], true);
    const found = await Author.findAndCountAll({ where: { profile: { city: { [Op.iLike]: 'os%' } } }, include: { model: Post, where: { state: 'live' } }, limit: 5 });
    assert.deepEqual([found.count, found.rows[0].posts.map((post) => post.title)], [1, ['second']]);

    for (const model of [Author, Post]) {
      const described = Object.entries(await schema.describeTable(model.tableName)).map(([name, c]) => [name, c.allowNull, c.primaryKey]);
      const declared = Object.entries(model.getAttributes()).map(([name, a]) => [name, a.allowNull ?? true, a.primaryKey ?? false]);
      assert.deepEqual(described.sort(), declared.sort());
    }
    assert.deepEqual((await schema.describeTable('posts')).state.special, ['draft', 'live']);
    assert.deepEqual((await schema.showIndex('posts')).map((index) => index.fields.map((f) => f.attribute)), [['authorId', 'state'], ['id']]);
    assert.deepEqual((await schema.getForeignKeyReferencesForTable('posts')).map((key) => key.referencedTableName), ['authors']);
  } finally {
    await db.close();
  }
}));
