import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli, mapIds, restart } from '../support/daemons.ts';
import { native, payload, station } from '../support/frames.ts';
import { Network, until } from '../support/network.ts';
import { expectNoLoss } from '../support/traffic.ts';

/** Other tests share the CPUs, so a daemon gets longer than the default to restart. */
const PATIENT = { 'hello-interval': '3s' };
const LONG_NAME = 'an-altname-that-is-far-longer-than-fifteen-characters';

function configure(net, node, source) {
  const file = join(net.directory, `${node}.yaml`);
  writeFileSync(file, JSON.stringify(source));
  return ['--config', file];
}
const portsOf = async (net, node) => Object.fromEntries((await net.show(node, 'ports')).map((row) => [row.name, row]));
const namesOf = async (net, node) => Object.keys(await portsOf(net, node));
const fails = (text) => ({ code: 1, stdout: '', stderr: expect.stringContaining(text) });
const forwarding = (net, node, port, vlans = '1') =>
  until(async () => expect((await portsOf(net, node))[port]?.forwarding).toBe(vlans));

/** The ID of the XDP program on each of these ports, or on its adapter. */
const programsOf = (net, node, ...ports) =>
  ports.map((port) => net.link(node, port).xdpProgram ?? net.link(node, `rbx${net.link(node, port).index}`).xdpProgram);

test('ports are added, changed and removed while the others lose no frame and keep their programs', async () => {
  const net = await Network.build('a-b a-h1 b-h2 a-h3 a-h4');
  const ports = { h4: {}, b: { attach: 'native' }, h1: {} };
  net.start('a', configure(net, 'a', { ports }));
  net.start('b');
  await net.ready();
  const before = [programsOf(net, 'a', 'b', 'h1'), await mapIds(net, 'a')];
  const reload = (changed) => configure(net, 'a', { ports: changed }) && cli(net, 'a', 'reload');

  await expectNoLoss(net, ['h1', 'h2'], async () => {
    expect(await cli(net, 'a', 'port', 'add', 'h3', '--set', 'vlans=1,5-6', '--set', 'access=true')).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^Added h3, adapted/),
    });
    await net.ping('h3', '10.0.0.2');
    expect((await portsOf(net, 'a')).h3).toMatchObject({ added: true, vlans: '1,5-6', mode: ['access'] });
    expect((await cli(net, 'a', 'show', 'ports')).stdout).toMatch(/^h3 .* added /m);

    // The first slot comes free, and the ports after it stay where they are.
    await net.ping('h4', '10.0.0.2');
    expect(await reload({ h1: { vlans: '1,5' }, b: { attach: 'native', cost: 7 } })).toMatchObject({ code: 0 });
    expect(net.link('a', 'h4')).toMatchObject({ promiscuous: false, mtu: 1500 });
    expect(await portsOf(net, 'a')).toMatchObject({
      b: { id: 2, cost: 7 },
      h1: { id: 3, vlans: '1,5' },
      h3: { id: 4 },
    });
    await net.ping('h3', '10.0.0.2');
    expect(await cli(net, 'a', 'port', 'remove', 'h3')).toMatchObject({ code: 0, stdout: 'Removed h3.\n' });
    expect(net.link('a', 'h3')).toMatchObject({ promiscuous: false, mtu: 1500 });

    // The next port in that slot gets none of the counts or addresses of the last.
    expect(await cli(net, 'a', 'port', 'add', 'h3', '--set', 'untagged=9')).toMatchObject({ code: 0 });
    await forwarding(net, 'a', 'h3', '9');
    expect((await net.counters('a', 'h3')).events.encapsulated).toBe(0);
    expect((await net.show('a', 'macs')).filter(({ port, label }) => port === 'h3' && label === '1')).toEqual([]);
  });
  expect([programsOf(net, 'a', 'b', 'h1'), await mapIds(net, 'a')]).toEqual(before);
  expect([...net.daemons.values()].map(({ log }) => log).join()).not.toContain('adjacency lost');
});

test('floods reach every port once while the devmaps grow', async () => {
  const net = await Network.build('a-h1 a-h2');
  const names = Array.from({ length: 20 }, (_, index) => `p${index}`);
  await net.ip(
    'a',
    ...names.map((name) => `link add ${name} type veth peer name f${name} netns ${net.namespace('h1')}`),
  );
  await net.ip('h1', ...names.map((name) => `link set f${name} up`));
  net.start('a', ['h1', 'h2']);
  await net.ready();
  await expectNoLoss(net, ['h1', 'h2'], async () => {
    for (const name of names) await net.ask('a', 'port-add', { name });
    await net.ready();
  });
  await net.expectOneCopyEach(
    net.probe('h2'),
    names.map((name) => net.probe('h1', `f${name}`)),
  );
});

test('what was added or removed outlasts a reload and a restart, but not a stop', async () => {
  const net = await Network.build('a-h1 a-h2 a-h3 a-h4');
  const args = configure(net, 'a', { ...PATIENT, ports: ['h4', 'h1'] });
  net.start('a', args);
  await until(() => net.status('a'));
  for (const command of ['add h2', 'add h3 --set cost=9', 'remove h4'])
    expect(await cli(net, 'a', 'port', ...command.split(' '))).toMatchObject({ code: 0 });
  await forwarding(net, 'a', 'h3');
  const { macs } = await mapIds(net, 'a');

  await expectNoLoss(net, ['h3', 'h2'], async () => {
    configure(net, 'a', { 'hello-interval': '15s', ports: ['h4', 'h1'] });
    expect(await cli(net, 'a', 'reload')).toMatchObject({ code: 0, stderr: expect.stringContaining('h4 stays out') });
    await restart(net, 'a', 'SIGUSR2', args);
    await restart(net, 'a', 'SIGKILL', args);
  });
  expect(await net.show('a', 'ports')).toMatchObject([
    { name: 'h1', source: 'file', added: false },
    { name: 'h2', source: 'added', added: true },
    { name: 'h3', added: true, cost: 9 },
  ]);
  expect([(await mapIds(net, 'a')).macs, net.link('a', 'h4').promiscuous]).toEqual([macs, false]);

  expect(await cli(net, 'a', 'port', 'add', 'h4', '--set', 'cost=1')).toMatchObject(fails('in the configuration'));
  expect(await cli(net, 'a', 'port', 'add', 'h4')).toMatchObject({ code: 0 });
  configure(net, 'a', { 'hello-interval': '15s', ports: { h4: {}, h1: {}, h3: { cost: 5 } } });
  expect(await cli(net, 'a', 'reload')).toMatchObject({ code: 0, stderr: '' });
  expect(await portsOf(net, 'a')).toMatchObject({ h4: { source: 'file' }, h3: { source: 'file', cost: 5 } });

  expect(await net.stop('a')).toBe(0);
  expect(net.link('a', 'h2').promiscuous).toBe(false);
  net.start('a', args);
  await until(async () => expect(await namesOf(net, 'a')).toEqual(['h4', 'h1', 'h3']));
});

test('a port that cannot be added is refused with the reason, and changes nothing', async () => {
  const net = await Network.build('a-h1 a-h2 a-h3');
  await net.ip(
    'a',
    'address add 192.0.2.1/24 dev h3',
    'link property add dev h1 altname first',
    'link add br0 type bridge',
  );
  net.start('a', ['h1']);
  await until(() => net.status('a'));
  const before = ['h2', 'br0'].map((name) => net.link('a', name));
  for (const [name, set, reason] of [
    ['h9', [], 'cannot use h9: there is no such interface'],
    ['h3', [], 'it holds the IP address 192.0.2.1/24'],
    ['h1', [], 'h1 is a port already'],
    ['first', [], 'it is the same interface as port h1'],
    [`rba${net.link('a', 'h1').index}`, [], 'rbridge makes for its own use'],
    ['h*', [], 'is a pattern'],
    ['h2', ['trunc=true'], '--set trunc: unknown key; did you mean "trunk"?'],
    ['h2', ['vlans=5000'], 'expected VLANs from 1 to 4094'],
    ['h2', ['trunk'], 'expected KEY=VALUE'],
    ['h2', ['topologies=7'], 'topology 7 is not in the top-level "topologies"'],
    ['br0', ['attach=native'], 'cannot attach br0 natively'],
  ])
    await expect(net.ask('a', 'port-add', { name, set })).rejects.toThrow(reason);
  expect(await cli(net, 'a', 'port', 'remove', 'h2')).toMatchObject(fails('there is no port "h2"'));
  expect([await namesOf(net, 'a'), ['h2', 'br0'].map((name) => net.link('a', name))]).toEqual([['h1'], before]);
});

test('an added port that brings Level 2 makes a border, and the other ports lose no frame', async () => {
  const net = await Network.build('a=b a-h1 a-h2 b-h3', { all: PATIENT });
  net.start('a', configure(net, 'a', { ...PATIENT, ports: ['h1', 'h2'] }));
  net.start('b');
  await forwarding(net, 'a', 'h2');
  await expectNoLoss(net, ['h1', 'h2'], async () => {
    await net.ask('a', 'port-add', { name: 'b', set: ['level=2', 'trunk=true', 'attach=native'] });
    await net.ping('h1', '10.0.0.3');
  });
  expect(await net.show('a', 'neighbors')).toMatchObject([{ name: 'b', level: 2, state: 'report' }]);
});

test('a pattern takes interfaces as they appear, skips those in other use, and keeps them across a restart', async () => {
  const net = await Network.build('a-h1 a:tap0-h2');
  // An interface is set up under a name that the pattern does not match, and then renamed.
  const appear = (name, ...more) =>
    net.ip(
      'a',
      `link add ${name}x type veth peer name f${name} netns ${net.namespace('h2')}`,
      ...more,
      `link set ${name}x name ${name}`,
    );
  await net.ip('a', 'link add br0 type bridge');
  await appear('tap1', 'link set tap1x master br0');
  const ports = { h1: {}, 'tap9*': { disabled: true }, 'tap?': { access: true, vlans: '1,7' } };
  const args = configure(net, 'a', { ...PATIENT, ports });
  net.start('a', args);
  await net.ping('h1', '10.0.0.2');
  expect(await portsOf(net, 'a')).toMatchObject({ tap0: { source: 'pattern', pattern: 'tap?', vlans: '1,7' } });
  const log = () => net.daemons.get('a').log;

  await expectNoLoss(net, ['h1', 'h2'], async () => {
    await appear('tap2', 'address add 192.0.2.1/24 dev tap2x');
    await appear('tap9');
    await appear('tap3');
    await until(async () => expect(await namesOf(net, 'a')).toEqual(['h1', 'tap0', 'tap3']));
    expect(log().match(/warn .*skipping .*/g)).toEqual([
      expect.stringContaining('cannot use tap1: it is enslaved to br0'),
      expect.stringContaining('cannot use tap2: it holds the IP address'),
    ]);
    expect(['tap1', 'tap2', 'tap9'].map((name) => net.link('a', name).promiscuous)).toEqual([false, false, false]);

    await net.ip('a', 'address flush dev tap2', 'link delete tap3');
    await until(async () => expect(await namesOf(net, 'a')).toEqual(['h1', 'tap0', 'tap2']));
    expect(await cli(net, 'a', 'port', 'remove', 'tap2')).toMatchObject({ code: 0 });

    configure(net, 'a', { 'hello-interval': '15s', ports });
    expect(await cli(net, 'a', 'reload')).toMatchObject({ code: 0 });
    await net.stop('a', 'SIGUSR2');
    await appear('tap4');
    await restart(net, 'a', 'SIGUSR2', args);
    expect(await namesOf(net, 'a')).toEqual(['h1', 'tap0', 'tap4']);

    // It was that interface which was removed, and not its name.
    await net.ip('a', 'link delete tap2');
    await appear('tap2');
    await until(async () => expect(await namesOf(net, 'a')).toContain('tap2'));
  });

  configure(net, 'a', { 'hello-interval': '15s', ports: ['h1'] });
  expect(await cli(net, 'a', 'reload')).toMatchObject({ code: 0 });
  expect([await namesOf(net, 'a'), net.link('a', 'tap0').promiscuous]).toEqual([['h1'], false]);
  const links = JSON.parse((await net.exec('a', 'ip', '-j', 'link')).stdout);
  expect(links.filter(({ ifname }) => ifname.startsWith('rba'))).toHaveLength(1);
});

test('a port in the file that is absent or in other use is waited for, while the others forward', async () => {
  const net = await Network.build('a-h1 a-h2 a-h3 a:later-h4');
  await net.ip('a', 'address add 192.0.2.1/24 dev h3');
  net.start('a', configure(net, 'a', { 'hello-interval': '600ms', ports: ['eth9', 'h3', 'h1', 'h2'] }));
  await net.ping('h1', '10.0.0.2');
  expect(await portsOf(net, 'a')).toMatchObject({
    eth9: { waiting: true, up: false, problem: expect.stringContaining('there is no such interface') },
    h3: { waiting: true, problem: expect.stringContaining('it holds the IP address 192.0.2.1/24') },
    h1: { waiting: false, problem: null },
  });
  expect((await cli(net, 'a', 'show', 'ports')).stdout).toMatch(/^eth9 +waiting .*\n +problem: .*no such interface/m);
  expect(net.daemons.get('a').log.match(/warn .*/g)).toEqual([
    expect.stringMatching(/cannot use eth9.*waiting/),
    expect.stringMatching(/cannot use h3.*waiting/),
  ]);
  expect(net.link('a', 'h3').promiscuous).toBe(false);

  await net.ip('a', 'address flush dev h3', 'link set later down', 'link set later name eth9');
  for (const host of ['h3', 'h4']) await net.ping(host, '10.0.0.2');
  expect((await net.show('a', 'ports')).filter(({ waiting, problem }) => waiting || problem)).toEqual([]);
});

test('a port is named by an altname, short or long, and is attached once', async () => {
  const net = await Network.build('a-h1 a-h2');
  await net.ip('a', 'link property add dev h1 altname first', `link property add dev h2 altname ${LONG_NAME}`);
  net.start('a', [...configure(net, 'a', { ...PATIENT, ports: ['h*'] }), 'first', LONG_NAME]);
  await net.ping('h1', '10.0.0.2');
  expect(await namesOf(net, 'a')).toEqual(['first', LONG_NAME]);
  expect(net.daemons.get('a').log.match(/port attached/g)).toHaveLength(2);
  const [sender, receiver] = [net.probe('h1'), net.probe('h2')];
  await net.expectOneCopyEach(sender, [receiver], (text) => native({ src: station(1), body: payload(text) }));
  expect(await cli(net, 'a', 'port', 'remove', 'h2')).toMatchObject({ code: 0, stdout: `Removed ${LONG_NAME}.\n` });
});
