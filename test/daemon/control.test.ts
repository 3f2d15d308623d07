import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ask } from '../../src/daemon/control-client.ts';
import { serveControl } from '../../src/daemon/control-server.ts';
import { temporaryDirectory, until } from '../support/network.ts';

const REQUEST = { command: 'status' };

async function serve() {
  const path = join(temporaryDirectory(), 'control.sock');
  onTestFinished(await serveControl(path, () => ({ result: { served: true } })));
  return path;
}

async function idleClients(path, count) {
  const clients = Array.from({ length: count }, () => connect(path));
  onTestFinished(() => {
    for (const client of clients) client.destroy();
  });
  await Promise.all(clients.map((client) => once(client, 'connect')));
  return clients;
}

test('a request is served up to 65536 bytes, and refused by name above', async () => {
  const path = await serve();
  const ofSize = (size, letter = 'x') => ({ command: letter.repeat(size - '{"command":""}'.length) });
  expect(await ask(path, ofSize(65_536))).toEqual({ served: true });
  for (const request of [ofSize(65_537), ofSize(4 << 20), ofSize(40_000, 'é')])
    await expect(ask(path, request)).rejects.toThrow('the request is longer than 65536 bytes');
});

test('a request that never ends is refused without waiting for its end', async () => {
  const [client] = await idleClients(await serve(), 1);
  client.write('x'.repeat(70_000));
  expect(String(await once(client, 'data'))).toContain('longer than 65536 bytes');
});

test('the 65th client is told of the limit, and is served once another has left', async () => {
  const path = await serve();
  const [first] = await idleClients(path, 64);
  await expect(ask(path, REQUEST)).rejects.toThrow('the daemon is serving 64 other requests, which is its limit');
  first.destroy();
  await until(async () => expect(await ask(path, REQUEST)).toEqual({ served: true }));
});

test('a client that is cut off, past twice the limit, says so', async () => {
  const path = await serve();
  await idleClients(path, 128);
  await expect(ask(path, REQUEST)).rejects.toThrow(
    `the daemon at ${path} stopped or restarted before the end of its answer`,
  );
});
