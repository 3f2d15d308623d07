import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ask, askForRows } from '../../src/daemon/control-client.ts';
import { native, payload, station, tag } from '../support/frames.ts';
import { Network, RBRIDGE, run, until } from '../support/network.ts';

const cliOf =
  (net) =>
  (node, ...args) =>
    run(RBRIDGE, [...args, '--socket', net.socket(node)]);

/** A command that runs until it is stopped, once it says that it has started. */
async function started(net, node, ...args) {
  const child = spawn(RBRIDGE, [...args, '--socket', net.socket(node)]);
  onTestFinished(() => child.kill('SIGKILL'));
  const command = { child, output: '', closed: once(child, 'close') };
  child.stdout.on('data', (text) => {
    command.output += text;
  });
  expect(String(await once(child.stderr, 'data'))).toMatch(/Ctrl-C stops/);
  return command;
}
const eventsOf = ({ output }) =>
  output
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));

test('ping, trace, verify-tree and explain look into a live square', async () => {
  const net = await Network.running('a-b a-c b-d c-d a-h1 d-h2', { d: { nickname: 0xd } });
  const cli = cliOf(net);
  const json = async (...args) => JSON.parse((await cli(...args, '--json')).stdout);
  await net.quiet();
  expect(await cli('a', 'ping', 'd', '--count', '2', '--size', '1500')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/reply 2 from d \(0x000D\).* ms\n2 sent, 2 answered/),
  });
  const { paths } = await json('a', 'trace', '0xd', '--flows', '32');
  expect(
    paths.map(({ port, hops }) => [port, ...hops.map(({ name, outPort }) => `${name}:${outPort}`)].join(' ')).sort(),
  ).toEqual(['b b:d d:null', 'c c:d d:null']);
  expect(await json('a', 'verify-tree')).toMatchObject({
    missing: [],
    reached: expect.arrayContaining([expect.objectContaining({ name: 'd', receivers: 1, copies: 1 })]),
  });
  expect(await cli('a', 'ping', 'e')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('there is no RBridge "e"'),
  });

  net.probe('h2').send(native({ src: station(2) }));
  await until(async () =>
    expect(await net.show('a', 'macs')).toContainEqual(expect.objectContaining({ mac: station(2) })),
  );
  const explain = (...args) => json('a', 'explain', '--port', 'h1', '--src', station(9), ...args);
  const unicast = await explain('--dst', station(2));
  expect(unicast).toMatchObject({
    verdict: 'unicast',
    classification: { label: '1', topology: 0 },
    lookups: [
      { table: 'source', found: null },
      { table: 'destination', found: 'behind d (0x000D)' },
      { table: 'route', found: 'cost 4000, by b on b or c on c' },
    ],
    outputs: [{ frame: { trill: { egressName: 'd', ingressName: 'a', multiDestination: false } } }],
  });
  expect(await explain('--dst', station(3))).toMatchObject({
    verdict: 'flood',
    outputs: [{ frame: { trill: { multiDestination: true } } }],
  });
  expect(
    (await cli('a', 'explain', '--port', 'h1', '--src', station(9), '--dst', station(2), '--vlan', '5')).stdout,
  ).toMatch(/Drop +vlan-not-enabled, on h1/);
  expect(await json('d', 'explain', '--port', 'b', '--ingress', 'a', '--egress', 'd')).toMatchObject({
    drops: [],
    outputs: [{ port: 'h2' }],
  });
  expect(await json('b', 'explain', '--port', 'a', '--ingress', 'a', '--egress', 'd')).toMatchObject({
    events: ['transited'],
    outputs: [{ port: 'd', neighbors: ['d'], frame: { trill: { hopCount: 62 } } }],
  });
  expect([
    await json('a', 'show', 'macs', '--mac', station(9)),
    (await net.counters('a', 'h1')).drops['vlan-not-enabled'],
  ]).toEqual([[], 0]);

  // d's programs go on forwarding, so the others keep their routes to it for a while, but it answers nothing.
  const to = await ask(net.socket('a'), { command: 'resolve', args: { name: 'd' } });
  net.daemons.get('d').child.kill('SIGSTOP');
  expect(await ask(net.socket('a'), { command: 'probe', args: { to, timeout: '50ms' } })).toMatchObject({
    reply: null,
  });
  await until(async () => expect(await net.show('a', 'routes')).toHaveLength(3));
  expect(await cli('a', 'ping', 'd')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/cannot reach d \(0x000D\): no chain of adjacencies/),
  });
});

test('monitor, capture, the metrics and the address filters follow a live campus', async () => {
  const net = await Network.running('a-b b-c a-h1 c-h2 a-h3', {
    b: { metrics: '127.0.0.1:9464', 'tree-root-priority': 0xffff },
  });
  const cli = cliOf(net);
  const [h1, h2, h3] = ['h1', 'h2', 'h3'].map((host) => net.probe(host));
  const file = join(net.directory, 'b.pcapng');
  await net.expectOneCopyEach(h2, [h1, h3], (text) => native({ src: station(2), body: payload(text) }));
  const monitor = await started(net, 'a', 'monitor', '--json');
  const filtered = await started(net, 'a', 'monitor', '--json', '--mac', station(1), '--type', 'mac');
  const capture = await started(net, 'b', 'capture', '--write', file, '--mac', station(1), '--count', '4');

  h1.send(native({ src: station(1), label: tag(5) }));
  h1.send(native({ src: station(1), dst: station(2), body: payload('unicast') }));
  await until(() => expect(h2.copiesOf('unicast')).toHaveLength(1));
  h3.send(native({ src: station(1), body: payload('flood') }));
  expect((await capture.closed)[0]).toBe(0);
  const fields = [
    'frame.interface_name',
    'frame.packet_flags_direction',
    'trill.multi_dst',
    'trill.hop_cnt',
    '_ws.malformed',
  ].flatMap((field) => ['-e', field]);
  expect((await run('tshark', ['-r', file, '-T', 'fields', ...fields])).stdout.replace(/0x0+|[ \t]+$/gm, '')).toBe(
    'a\t1\t0\t10\nc\t2\t0\t9\na\t1\t1\t10\nc\t2\t1\t9\n',
  );
  expect([readFileSync(file).includes('unicast...'), (await run(RBRIDGE, ['decode', file])).code]).toEqual([true, 0]);

  const macs = async (args) =>
    (await askForRows(net.socket('a'), { command: 'macs', args }))
      .map(({ mac }) => mac)
      .filter((mac) => mac.startsWith('02:aa'));
  expect([
    await macs({ rbridge: 'c' }),
    await macs({ port: ['h3'] }),
    await macs({ mac: station(2), vlan: '1' }),
    await macs({ vlan: '2' }),
  ]).toEqual([[station(2)], [station(1)], [station(2)], []]);
  expect(await cli('a', 'show', 'macs', '--port', 'h4')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('there is no port "h4"'),
  });
  expect((await cli('a', 'flush', 'macs', '--mac', station(2))).stdout).toBe('Forgot 1 address.\n');
  expect(await macs({})).toEqual([station(1)]);

  const scrape = "fetch('http://127.0.0.1:9464/metrics').then((answer) => answer.text()).then(console.log)";
  const { stdout } = await net.exec('b', process.execPath, '-e', scrape);
  for (const line of [
    /^rbridge_adjacencies{port="a",level="1",state="report"} 1$/m,
    /^rbridge_port_events_total{port="a",event="transited"} [1-9]/m,
    /^rbridge_port_drops_total{port="c",reason="too-big"} 0$/m,
    /^rbridge_database_lsps{area="",scope="L1"} 3$/m,
    /^rbridge_calculation_seconds_count [1-9]/m,
    /^rbridge_table_entries{table="routes"} 3$/m,
  ])
    expect(stdout).toMatch(line);
  expect((await net.exec('a', 'ss', '-Hltn')).stdout).toBe('');
  expect((await cli('c', 'monitor', '--duration', '100ms')).code).toBe(0);
  await cli('b', 'clear', 'counters', '--port', 'a');
  expect((await net.counters('b', 'a')).events.transited).toBe(0);

  await net.ip('a', 'link set dev b down');
  const move = { type: 'mac', mac: station(1), from: 'port h1', to: 'port h3' };
  await until(() =>
    expect(eventsOf(monitor)).toEqual(
      expect.arrayContaining(
        [
          {
            type: 'drop',
            port: 'h1',
            reason: 'vlan-not-enabled',
            frame: expect.objectContaining({ src: station(1), label: '5' }),
          },
          move,
          { type: 'adjacency', port: 'b', name: 'b', from: 'report', to: null },
          { type: 'nickname', name: 'c', from: 'reachable', to: 'isis-unreachable' },
          { type: 'tree', name: 'a', from: null },
        ].map((event) => expect.objectContaining(event)),
      ),
    ),
  );
  expect(eventsOf(filtered)).toMatchObject([move]);
  for (const { child, closed } of [monitor, filtered]) expect(child.kill('SIGINT') && (await closed)[0]).toBe(0);
  await until(async () =>
    expect(await askForRows(net.socket('a'), { command: 'map', args: { name: 'watch' } })).toEqual([]),
  );
});

test('they follow names, labels and flows into a single-nickname area', async () => {
  const mapped = (host) => ({ ports: { [host]: { vlans: [1, 10], fgl: [{ vlan: 10, label: 0x123456 }] } } });
  const net = await Network.running('x-m m=p m=q p-y q-y x-h1 y-h2 p-h3', {
    x: mapped('h1'),
    y: { ...mapped('h2'), nickname: 9 },
    p: { 'border-nickname': 2 },
    q: { 'border-nickname': 3 },
  });
  const cli = cliOf(net);
  const json = async (...args) => JSON.parse((await cli(...args, '--json')).stdout);
  const borders = async (...flags) =>
    (await json('x', 'trace', 'y', ...flags)).paths.map(({ hops }) => hops.at(-2).name).sort();
  await net.quiet();
  expect(await borders('--flows', '24')).toEqual(['p', 'q']);

  const h2 = net.probe('h2');
  const macs = (args) => askForRows(net.socket('x'), { command: 'macs', args });
  const learned = await until(async () => {
    h2.send(native({ src: station(2) }));
    h2.send(native({ src: station(2), label: tag(10) }));
    const rows = await macs({ mac: station(2) });
    expect(rows).toHaveLength(2);
    return rows.find(({ label }) => label === '1');
  });
  const border = { 2: 'p', 3: 'q' }[learned.nickname];
  expect(await borders('--flows', '8', '--dst', station(2))).toEqual([border]);
  for (const args of [{ vlan: '10' }, { label: 'fgl:0x123456' }])
    expect(await macs(args)).toMatchObject([{ mac: station(2), label: 'fgl:0x123456' }]);
  expect(await json('x', 'ping', 'y', '--vlan', '10', '--count', '1')).toMatchObject({ received: 1 });
  expect(await macs({ vlan: '1', label: '0x123456' })).toEqual([]);

  expect(await macs({ rbridge: border, vlan: '1' })).toContainEqual(expect.objectContaining({ mac: station(2) }));
  await expect(macs({ rbridge: 'y' })).rejects.toThrow(/y is in another single-nickname area.*0x000[23]/);
  const { systemId } = await net.status('y');
  expect(await json('x', 'ping', systemId, '--count', '2', '--interval', '5ms')).toMatchObject({
    name: 'y',
    received: 2,
  });
  const inward = await json(
    border,
    'explain',
    '--port',
    'm',
    '--ingress',
    'x',
    '--egress',
    border,
    '--dst',
    station(2),
  );
  expect(inward.lookups.at(-1)).toEqual({ table: 'route', key: 'y (0x0009)', found: 'cost 2000, by y on y' });
});

test('output that is blocked, full or closed ends a command, and the capture with it', async () => {
  const net = await Network.running('a-h1');
  const shell = (script) =>
    run('bash', ['-c', `set -o pipefail; rbridge() { ${RBRIDGE} "$@" --socket ${net.socket('a')}; }; ${script}`]);
  expect(await shell('rbridge show status > /dev/full')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^rbridge: cannot write to standard output: ENOSPC.*\n$/),
  });
  expect(await shell('rbridge ping a --count 100000 --interval 1 | head -1')).toMatchObject({ code: 0, stderr: '' });

  const fifo = join(net.directory, 'fifo');
  await run('mkfifo', [fifo]);
  const child = spawn(RBRIDGE, ['capture', '--write', fifo, '--socket', net.socket('a')]);
  onTestFinished(() => child.kill('SIGKILL'));
  const watched = () => askForRows(net.socket('a'), { command: 'map', args: { name: 'watch' } });
  await until(async () => expect(await watched()).not.toEqual([]));
  child.kill('SIGTERM');
  await once(child, 'close');
  await until(async () => expect(await watched()).toEqual([]));
});

test('every command has an example, and the shell completes them', async () => {
  const { Config } = await import('@oclif/core');
  const { commands } = await Config.load(join(RBRIDGE, '../..'));
  expect(commands.length).toBeGreaterThan(30);
  expect(commands.filter(({ examples }) => !examples?.length).map(({ id }) => id)).toEqual([]);
  const { stdout: script } = await run(RBRIDGE, ['completion', 'bash']);
  const complete = async (line) =>
    (
      await run('bash', [
        '-c',
        `${script}\nCOMP_WORDS=(rbridge ${line}); COMP_CWORD=$((\${#COMP_WORDS[@]} - 1)); _rbridge; echo "\${COMPREPLY[*]}"`,
      ])
    ).stdout.trim();
  expect(
    await Promise.all(['sho', 'show ro', 'show macs --r', 'draw --format ""', 'overload o'].map(complete)),
  ).toEqual(['show', 'routes', '--rbridge', 'svg dot', 'on off']);
});
