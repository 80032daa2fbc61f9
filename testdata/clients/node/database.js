import { randomUUID } from 'node:crypto';
import pg from 'pg';

// withDatabase calls body with the URL of an empty database, and drops it afterwards.
export async function withDatabase(body) {
  const name = `node_${randomUUID().replaceAll('-', '')}`;
  const admin = new pg.Client();
  await admin.connect();
  await admin.query(`CREATE DATABASE ${name}`);
  try {
    await body(`postgres://${admin.user}@${admin.host}:${admin.port}/${name}`);
  } finally {
    await admin.query(`DROP DATABASE ${name}`);
    await admin.end();
  }
}
