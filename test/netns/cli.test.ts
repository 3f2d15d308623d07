import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { askForRows } from '../../src/daemon/control-client.ts';
import { ipv4, native, station, udp } from '../support/frames.ts';
import {
  Network,
  openProbe,
  RBRIDGE,
  run,
  succeeds,
  temporaryDirectory,
  uniqueName,
  until,
} from '../support/network.ts';

const rbridge = (...args) => run(RBRIDGE, args);
const namespacesOf = (lab) => readdirSync('/run/netns').filter((name) => name.startsWith(`rb-${lab}-`));

test('in a leaf-spine lab, flows spread over both spines, and avoid a cut link and an overloaded spine', async () => {
  const name = uniqueName();
  onTestFinished(() => rbridge('lab', 'down', name));
  const lab = JSON.parse(await succeeds(rbridge('lab', 'up', 'leaf-spine', '--size', '2', '--name', name, '--json')));
  const node = (wanted) => lab.nodes.find((each) => each.name === wanted);
  const inNode = (wanted, ...command) => rbridge('lab', 'exec', wanted, '--lab', name, '--', ...command);
  const ask = async (wanted, ...command) =>
    JSON.parse(await succeeds(rbridge(...command, '--json', '--socket', node(wanted).socket)));

  await succeeds(inNode('h1', 'ping', '-c', '1', '10.0.0.2'));
  expect((await inNode('h1', 'sh', '-c', 'exit 7')).code).toBe(7);
  expect(JSON.parse(await succeeds(rbridge('lab', 'list', '--json'))).running).toContainEqual(lab);
  expect(await succeeds(inNode('leaf1', 'rbridge', 'show', 'routes'))).toMatch(
    /0x\w{4} +leaf2 +4000 +spine1 on spine1, spine2 on spine2/,
  );
  expect((await ask('leaf1', 'show', 'ports')).map(({ attach }) => attach)).toEqual(['native', 'native', 'adapted']);

  const [h1, h2] = ['h1', 'h2'].map((host) =>
    openProbe(node(host).namespace, 'eth0', (frame) => frame.includes('flow')),
  );
  const transited = () =>
    Promise.all(['spine1', 'spine2'].map(async (spine) => (await ask(spine, 'show', 'counters'))[0].events.transited));
  const spread = async () => {
    const before = await transited();
    h2.frames.length = 0;
    for (let flow = 0; flow < 100; flow++)
      h1.send(native({ src: station(1), dst: station(2), body: ipv4({ body: udp(flow, 'flow') }) }));
    await until(() => expect(h2.frames).toHaveLength(100));
    return (await transited()).map((count, spine) => count - before[spine] > 20);
  };
  const nextHops = (count) =>
    until(async () =>
      expect((await ask('leaf1', 'show', 'routes')).find((route) => route.name === 'leaf2').nextHops).toHaveLength(
        count,
      ),
    );
  await until(() => {
    h2.send(native({ src: station(2), body: ipv4({ body: udp(0, 'flow') }) }));
    expect(h1.frames).not.toEqual([]);
  });
  expect(await spread()).toEqual([true, true]);
  expect(await ask('spine1', 'overload', 'on')).toMatchObject({ overload: true });
  await nextHops(1);
  expect(await spread()).toEqual([false, true]);
  await ask('spine1', 'overload', 'off');
  await nextHops(2);
  await succeeds(inNode('leaf2', 'ip', 'link', 'set', 'dev', 'spine2', 'down'));
  await nextHops(1);
  expect(await spread()).toEqual([true, false]);

  expect(JSON.parse(await succeeds(rbridge('lab', 'down', name, '--json')))).toEqual({ removed: [name] });
  expect([namespacesOf(name), existsSync(lab.directory), existsSync(`/proc/${node('leaf1').pid}/ns/net`)]).toEqual([
    [],
    false,
    false,
  ]);
});

test('Ctrl-C during `lab up` leaves nothing behind', async () => {
  const name = uniqueName();
  onTestFinished(() => rbridge('lab', 'down', name));
  const child = spawn(RBRIDGE, ['lab', 'up', 'ring', '--size', '2', '--name', name]);
  child.stderr.on('data', (text) => String(text).includes('Waiting') && child.kill('SIGINT'));
  expect((await once(child, 'close'))[0]).toBe(1);
  expect([namespacesOf(name), existsSync(`/run/rbridge/labs/${name}`)]).toEqual([[], false]);
});

test('every table and map can be shown, and bad requests do no harm', async () => {
  const net = await Network.running('a-b a-h1 b-h2', {
    a: { nickname: 0xa, 'static-macs': [{ mac: station(5), port: 'h1' }] },
    b: { nickname: 0xb },
  });
  const text = (...command) => succeeds(rbridge(...command, '--socket', net.socket('a')));
  const shown = {
    status: /Nickname +0x000A/,
    ports: /h1 +up .*h1: adapted \(a veth/s,
    neighbors: /b +b +0x000B +up/,
    forwarders: /h1 +1 +forwarding +a/,
    groups: /^PORT +LABEL/,
    areas: /ours +member +single-level/,
    esadi: /^LABEL +DRB/,
    database: /L1 +b\.00-00 .* 0x000B +1 +a \(2000\)/,
    nicknames: /0x000B +b +\S+ +reachable +192/,
    routes: /0x000B +b +2000 +b on b/,
    trees: /1 +0x000[AB] .* b on b/,
    rpf: /0x000B +b +b +b/,
    macs: /02:aa:00:00:00:05 +1 +h1 +1 .* static/,
    counters: /b +IS-IS +pdus-sent +\d+/,
  };
  for (const [table, pattern] of Object.entries(shown)) expect(await text('show', table)).toMatch(pattern);
  expect(JSON.parse(await text('show', 'status', '--json')).nickname).toBe(0xa);
  expect(await text('map', 'dump', 'routes')).toMatch(/nickname=0x000B table=0 +kind=remote next_hops=\d+ hop_count=9/);
  for (const { name } of JSON.parse(await text('map', 'list', '--json')))
    expect(await askForRows(net.socket('a'), { command: 'map', args: { name } }), name).toBeInstanceOf(Array);
  expect(JSON.parse(await text('map', 'dump', 'routes', '--json'))).toHaveLength(2);

  expect(await rbridge('map', 'dump', 'route', '--socket', net.socket('a'))).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining('did you mean "routes"?'),
  });
  expect(await rbridge('show', 'status', '--socket', net.socket('none'))).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining('no daemon is running there'),
  });
  for (const request of ['not json\n', 'null\n', '{"command":"constructor"}\n', 'x'.repeat(70_000)]) {
    const [reply] = await once(connect(net.socket('a')).end(request), 'data');
    expect(JSON.parse(reply)).toHaveProperty('error');
  }
  expect((await net.status('a')).rbridges).toBe(2);
});

test('each network namespace, named or not, has a default socket of its own', async () => {
  const net = await Network.build('a-h1');
  const named = await net.exec('a', RBRIDGE, 'show', 'status');
  const unnamed = await run('unshare', ['--net', RBRIDGE, 'show', 'status']);
  expect(named.stderr).toContain(`/run/rbridge/netns/${net.namespace('a')}.sock`);
  expect(unnamed.stderr).toMatch(/\/run\/rbridge\/netns\/\d+\.sock/);
});

test('a misleading setting gets its warning from `check`, at start, on reload and from `port add`', async () => {
  const net = await Network.build('a-h1 a-h2');
  const file = join(net.directory, 'typed.yaml');
  const warnings = async (...command) => (await rbridge(...command)).stderr;
  writeFileSync(file, 'ports: { h1: { access: true, vlans: 10 } }');
  expect(await warnings('check', file)).toContain('write "untagged: 10"');
  net.start('a', ['--config', file]);
  await until(() => expect(net.daemons.get('a').log).toContain('write "untagged: 10"'));
  writeFileSync(file, 'ports: { h1: { access: true, vlans: 20 } }');
  const socket = ['--socket', net.socket('a')];
  expect(await warnings('reload', ...socket)).toContain('write "untagged: 20"');
  await until(() => expect(net.daemons.get('a').log).toContain('write "untagged: 20"'));
  expect(await warnings('port', 'add', 'h2', '--set', 'access=yes', '--set', 'trunk=yes', ...socket)).toContain(
    'carries no traffic',
  );
});

test('`check` passes a good file and fails a bad one', async () => {
  const file = join(temporaryDirectory(), 'rb.yaml');
  writeFileSync(file, 'nickname: 0xF002\nports: { eth1: { vlans: 10-12 } }\n');
  expect(JSON.parse(await succeeds(rbridge('check', file, '--json'))).config).toMatchObject({
    nicknames: [0xf002],
    ports: [{ vlans: '10-12' }],
  });
  writeFileSync(file, 'rbridges: [a]\n');
  expect(await rbridge('check', file)).toMatchObject({ code: 1, stderr: expect.stringContaining('lab up --dry-run') });
  writeFileSync(file, 'name: a\ntrees: 99\n');
  expect(await rbridge('check', file)).toEqual({
    code: 1,
    stdout: '',
    stderr: `rbridge: ${file}:2:1: trees: expected a whole number from 0 to 16, found "99"\n`,
  });
});
