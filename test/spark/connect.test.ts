// What the client does before it has a Spark to talk to. test/integration has the rest.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { inspect } from 'node:util';
import { connect } from 'arrowfit/spark';
import { expect, test } from 'vitest';
import { expectError } from '../support/index.js';

async function listening() {
  const sockets = [];
  const server = createServer((socket) => sockets.push(socket)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const close = () => {
    for (const socket of sockets) socket.destroy();
    return new Promise((resolve) => server.close(resolve));
  };
  return { url: `sc://127.0.0.1:${server.address().port}`, close };
}

test.each([
  'http://127.0.0.1:1/;token=s3cret',
  'sc://127.0.0.1:1/path;token=s3cret',
  'sc://127.0.0.1:99999/;token=s3cret',
  'sc://127.0.0.1:1/;s3cret',
  'sc://127.0.0.1:1/;token=s3cret%',
  'sc://127.0.0.1:1/;token=s3cret%0A',
  'sc://127.0.0.1:1/;token=s3cret;use_ssl=perhaps',
])('%s is refused without being quoted', async (url) => {
  const error = await expectError(() => connect(url), 'INVALID_ARGUMENT', 'sc://host:port');
  expect(inspect(error)).not.toContain('s3cret');
});

test('a misspelt option is an error', () =>
  expectError(() => connect('sc://127.0.0.1:1', { scrach: '/tmp' }), 'UNKNOWN_PARAM', 'scratch'));

test('a closed port fails with the address, and without the token', async () => {
  const { url, close } = await listening();
  await close();
  const error = await expectError(
    () => connect(`${url}/;token=s3cret`),
    'CONNECTION_FAILED',
    url.slice('sc://'.length),
  );
  expect(inspect(error)).not.toContain('s3cret');
});

test('a server that never answers can be given up on, and times out by itself', async () => {
  const { url, close } = await listening();
  await expectError(() => connect(url, { signal: AbortSignal.timeout(50) }), 'CANCELLED');
  await expectError(() => connect(url), 'CONNECTION_FAILED', 'cannot reach');
  await close();
});
