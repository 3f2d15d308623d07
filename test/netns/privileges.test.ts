import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Network, RBRIDGE, run, temporaryDirectory } from '../support/network.ts';
import { wrapped } from '../support/wrapper.ts';

const UNIT = readFileSync(join(import.meta.dirname, '../../packaging/rbridge.service'), 'utf8');
const GRANTED = /^CapabilityBoundingSet=(.*)/m.exec(UNIT)[1].split(' ');

const only = (capabilities) => [
  'setpriv',
  '--no-new-privs',
  `--bounding-set=-all,${capabilities.map((name) => name.replace('CAP_', '+').toLowerCase())}`,
];

test("with only the unit's capabilities and no locked memory, a daemon forwards, restarts and cleans up", async () => {
  const net = await Network.build('a-b a-h1 b-h2', { all: { 'hello-interval': '600ms' } });
  const limited = wrapped('prlimit', '--memlock=0', ...only(GRANTED));
  for (const node of 'ab') net.start(node, undefined, limited);
  await net.ping('h1', '10.0.0.2');
  expect(readFileSync(`/proc/${net.daemons.get('a').child.pid}/status`, 'utf8')).toMatch(/^CapEff:\s+0+c000003000$/m);
  expect((await net.show('a', 'ports')).map(({ attach }) => attach).sort()).toEqual(['adapted', 'native']);

  expect(await net.stop('b')).toBe(0);
  expect(net.link('b', 'a')).toMatchObject({ xdpProgram: undefined, mtu: 1500 });
  await net.stop('a', 'SIGKILL');
  for (const node of 'ab') net.start(node, undefined, limited);
  await net.ready();
  await net.ping('h1', '10.0.0.2');
});

test('the daemon names each capability that it lacks', async () => {
  const net = await Network.build('a-h1');
  for (const missing of GRANTED) {
    const rest = GRANTED.filter((name) => name !== missing);
    expect(await net.exec('a', ...only(rest), RBRIDGE, ...net.runArguments('a'), 'h1')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(`missing ${missing}:`),
    });
  }
});

test('a refused load is blamed on the user namespace, and on memlock only where the kernel applies it', async () => {
  const directory = temporaryDirectory();
  const start = (...wrapper) =>
    run('prlimit', [
      ...['--memlock=65536', ...wrapper, 'unshare', '--map-root-user', '--net', 'sh', '-c'],
      ...['ip link add p1 type veth peer p2 && exec "$@"', 'sh', RBRIDGE, 'run', 'p1'],
      ...['--socket', join(directory, 'socket'), '--state-dir', directory],
    ]);
  const recent = await start();
  expect(recent).toMatchObject({ code: 1, stderr: expect.stringContaining('CAP_BPF does not count inside a user') });
  expect(recent.stderr).not.toMatch(/memlock/i);
  // The kernel then gives its release as 2.6.
  expect(await start('setarch', '--uname-2.6')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('the memlock limit is only 64 KiB; raise it'),
  });
});
