import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli, handoverFile, lengthenHoldingTimes, mapIds, restart } from '../support/daemons.ts';
import { station } from '../support/frames.ts';
import { Network, RBRIDGE, until } from '../support/network.ts';
import { expectNoLoss } from '../support/traffic.ts';

/** Other tests share the CPUs, so a daemon gets longer than the default to reload. */
const PATIENT = { all: { 'hello-interval': '3s' } };
const linksOf = async (net, node) =>
  JSON.parse((await net.exec(node, 'ip', '-j', 'link')).stdout)
    .map(({ ifname, mtu, xdp }) => [ifname, mtu, xdp])
    .sort();

test('kill -9, a planned restart and a new map layout lose no frame, in transit or at the edge', async () => {
  const bfd = (name) => ({ ports: { [name]: { bfd: true, 'bfd-interval': '200ms' } } });
  const net = await Network.running('a-b b-c a-h1 c-h2', { a: bfd('b'), b: bfd('a') });
  await lengthenHoldingTimes(net);
  await until(async () => expect((await net.show('a', 'neighbors'))[0].bfd).toMatchObject({ state: 'up', echo: true }));
  const before = await mapIds(net, 'a');
  await expectNoLoss(net, ['h1', 'h2'], async () => {
    for (const node of 'bac') await restart(net, node, 'SIGKILL');
    await restart(net, 'b', 'SIGUSR2');
    expect((await mapIds(net, 'a')).macs).toBe(before.macs);
    expect(await net.show('a', 'macs')).toContainEqual(expect.objectContaining({ mac: station(2), rbridge: 'c' }));

    expect(await net.stop('a', 'SIGUSR2')).toBe(0);
    const record = JSON.parse(readFileSync(handoverFile(net, 'a'), 'utf8'));
    record.plane.maps.macs.layout += ' as an older release had it';
    writeFileSync(handoverFile(net, 'a'), JSON.stringify(record));
    await restart(net, 'a', 'SIGKILL');
  });
  expect((await mapIds(net, 'a')).macs).not.toBe(before.macs);
  expect(net.daemons.get('a').log).toMatch(/another layout.*maps=macs/);
  await net.stop('b');
  expect(await linksOf(net, 'b')).toEqual([
    ['a', 1500, undefined],
    ['c', 1500, undefined],
    ['lo', 65536, undefined],
  ]);
});

test('a daemon with only the four capabilities finds its maps again by their pins', async () => {
  const net = await Network.build('a-b a-h1 b-h2');
  const wrapper = join(net.directory, 'confined');
  // One mount namespace, and so one bpffs, for a daemon and its successor.
  const confined = `setpriv --bounding-set=-all,+net_admin,+net_raw,+bpf,+perfmon ${process.execPath} ${RBRIDGE} "$@"`;
  writeFileSync(wrapper, `#!/bin/sh\nmount -t bpf bpf /sys/fs/bpf\n${confined}\nexec ${confined}\n`, { mode: 0o755 });
  net.start('a', undefined, wrapper);
  net.start('b');
  await net.ready();
  await lengthenHoldingTimes(net);
  await expectNoLoss(net, ['h1', 'h2'], async () => {
    process.kill((await net.status('a')).pid, 'SIGKILL');
    await until(async () => expect(await net.status('a')).toMatchObject({ restarting: false, graceful: true }));
  });
});

test('reload adds, moves and changes ports and rolls a key over, while the others lose no frame', async () => {
  const net = await Network.build('a-b a-h1 b-h2 a-h3', PATIENT);
  const secret = (name, text, mode = 0o600) => {
    writeFileSync(join(net.directory, name), text, { mode });
    return { id: Number(name.at(-1)), 'secret-file': name };
  };
  const [one, two] = [secret('key1', 'a first secret\n'), secret('key2', 'a second secret', 0o644)];
  const fileOf = (node) => join(net.directory, `${node}.yaml`);
  const sources = {
    a: { ports: { b: { attach: 'native' }, h1: {} } },
    b: { ports: { a: { attach: 'native' }, h2: {} } },
  };
  const write = (node, change) =>
    writeFileSync(fileOf(node), JSON.stringify(Object.assign(sources[node], PATIENT.all, change)));
  const reload = (node, change, ...flags) => {
    write(node, change);
    return cli(net, node, 'reload', ...flags);
  };
  for (const node of 'ab') {
    write(node, { authentication: { keys: [one] } });
    net.start(node, ['--config', fileOf(node)]);
  }
  await net.ready();

  await expectNoLoss(net, ['h1', 'h2'], async () => {
    const ports = { h3: {}, h1: { vlans: [1, 5] }, b: { attach: 'native' } };
    expect((await reload('a', { ports }, '--dry-run')).stdout).toBe(
      '+ ports.h3: present\n+ ports.h1.vlans: 1, 5\nNothing was applied: this is a dry run.\n',
    );
    expect(await reload('a', { ports: { ...ports, h9: {} } })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('cannot use h9'),
    });
    expect(await reload('a', { ports: { ...ports, h1: { cost: 0 } } })).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/a.yaml:1:\d+: ports.h1.cost/),
    });
    expect([(await net.status('a')).reloads, net.link('a', 'h3').promiscuous]).toEqual([0, false]);

    expect(await reload('a', { ports })).toMatchObject({ code: 0 });
    expect((await net.counters('a', 'h1')).events['rx-frames']).toBeGreaterThan(100);
    await until(async () =>
      expect(await net.show('a', 'macs')).toContainEqual(expect.objectContaining({ mac: station(2), port: null })),
    );
    expect((await reload('a', { authentication: { keys: [one, two] } })).stderr).toMatch(
      /others can read the secret of key 2/,
    );
    write('b', { authentication: { keys: [two] }, name: 'renamed' });
    net.daemons.get('b').child.kill('SIGHUP');
    await until(async () => expect(await net.status('a')).toMatchObject({ key: 2 }));
    await net.ping('h3', '10.0.0.2');
    expect(await reload('a', { ports: { h1: ports.h1, b: ports.b } })).toMatchObject({ code: 0 });
  });
  expect(net.link('a', 'h3')).toMatchObject({ promiscuous: false, mtu: 1500 });
  expect(await net.show('a', 'neighbors')).toMatchObject([{ name: 'renamed', state: 'report' }]);
  const said =
    [...net.daemons.values()].map(({ log }) => log).join() +
    (await net.exec('a', RBRIDGE, 'check', '--json', fileOf('a'))).stdout +
    readFileSync(handoverFile(net, 'a'), 'utf8');
  expect(said).not.toMatch(/a (first|second) secret|adjacency lost/);
});

test('a restart goes on past a port that was deleted, and keeps one that was renamed', async () => {
  const net = await Network.running('a-h1 a-h2 a-h3');
  await net.ip('a', 'link del dev h3', 'link set dev h2 down', 'link set dev h2 name other', 'link set dev other up');
  await net.ping('h1', '10.0.0.2');
  await lengthenHoldingTimes(net);
  await expectNoLoss(net, ['h1', 'h2'], () => restart(net, 'a', 'SIGUSR2'));
  expect(net.daemons.get('a').log).toMatch(/warn +cannot use h3: there is no such interface/);
  expect((await net.status('a')).portsUp).toBe(2);
  await net.ip('a', 'link add h3 up type veth peer name far', 'link set far up');
  await until(async () => expect((await net.status('a')).portsUp).toBe(3));
});

test('detach refuses while the daemon runs, and removes all that a dead one left', async () => {
  const net = await Network.build('a-b a-h1', { a: { 'host-port': 'trill0' } });
  const before = await linksOf(net, 'a');
  net.start('a');
  await until(() => net.status('a'));
  expect(await net.exec('a', RBRIDGE, 'detach')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('daemon is running'),
  });
  await net.stop('a', 'SIGKILL');
  expect(JSON.parse((await net.exec('a', RBRIDGE, 'detach', '--json')).stdout)).toMatchObject({
    ports: ['b', 'h1'],
    removed: expect.arrayContaining(['trill0']),
  });
  expect([
    await linksOf(net, 'a'),
    (await net.exec('a', 'tc', 'filter', 'show', 'dev', 'h1', 'ingress')).stdout,
  ]).toEqual([before, '']);
  expect((await net.exec('a', RBRIDGE, 'detach')).stdout).toBe('Nothing was left here.\n');
});

test('a reload keeps nothing of the generations before it', async () => {
  const net = await Network.build('a-h1');
  const [wrapper, file] = ['counted', 'a.yaml'].map((name) => join(net.directory, name));
  const node = `${process.execPath} --expose-gc --import ${join(import.meta.dirname, '../support/count-generations.js')}`;
  writeFileSync(wrapper, `#!/bin/sh\nexec ${node} ${RBRIDGE} "$@"\n`, { mode: 0o755 });
  writeFileSync(file, 'name: first');
  net.start('a', ['--config', file, 'h1'], wrapper);
  await until(() => net.status('a'));
  for (const name of ['second', 'third', 'fourth']) {
    writeFileSync(file, `name: ${name}`);
    expect(await cli(net, 'a', 'reload')).toMatchObject({ code: 0 });
  }
  await until(() => expect(net.daemons.get('a').log).toContain('0 of 3 former generations are kept'));
});

test('a reload that must copy the address table floods no known unicast, and moves no flow', async () => {
  const net = await Network.build('a-h1 a-h2 a-h3');
  const file = join(net.directory, 'a.yaml');
  writeFileSync(file, 'hello-interval: 3s');
  net.start('a', ['--config', file, 'h1', 'h2', 'h3']);
  await net.ready();
  const settings = async () => (await cli(net, 'a', 'map', 'dump', 'settings', '--json')).stdout;
  const seed = async () => (await settings()).match(/"hash_seed": *(\d+)/)[1];
  const [before, bystander] = [await seed(), net.probe('h3')];
  await expectNoLoss(net, ['h1', 'h2'], async () => {
    writeFileSync(file, 'hello-interval: 3s\nmac-table-size: 4096');
    expect(await cli(net, 'a', 'reload')).toMatchObject({ code: 0 });
  });
  const heard = new Set(bystander.frames.filter((frame) => frame[14] === 0x23).map((frame) => frame[0]));
  expect([[...heard], await seed()]).toEqual([[0xff], before]);
});
