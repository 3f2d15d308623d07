/** Learning switches and quiet guests, which must hear of a new way without saying anything themselves. */
import { expect, test } from 'vitest';
import { cli } from '../support/daemons.ts';
import { bpdu, bytes, native, payload, station } from '../support/frames.ts';
import { Network, RBRIDGE, succeeds, until } from '../support/network.ts';

const QUICK = { all: { 'hello-interval': '600ms' } };

/** Sends unicast until some arrives. Nothing is sent back, so no switch can learn the way from a reply. */
async function expectUnicast(net, sender, receiver, from, to) {
  const text = `unicast ${++net.markers}`;
  await until(() => {
    sender.send(native({ src: from, dst: to, body: payload(text) }));
    expect(receiver.copiesOf(text)).not.toEqual([]);
  });
}

test.for([
  ['without', 0, {}],
  ['with', 1, { access: true }],
])('a switch %s spanning tree on two RBridges follows each change of forwarder', async ([, stp, settings]) => {
  const lan1 = (priority) => ({ ports: { lan1: { 'drb-priority': priority, ...settings } } });
  const net = await Network.build('a+b+h1 a-c b-c c-h2', { ...QUICK, a: lan1(100), b: lan1(50) });
  await net.ip('lan1', `link set dev hub type bridge ageing_time 100000 forward_delay 200 stp_state ${stp}`);
  for (const name of 'abc') net.start(name);
  await net.ready();
  const [near, far] = [net.probe('h1'), net.probe('h2')];
  const [NEAR, FAR] = [station(1), station(2)];
  const portOf = async (mac) =>
    JSON.parse(await succeeds(net.exec('lan1', 'bridge', '-j', 'fdb', 'show', 'br', 'hub'))).find(
      (entry) => entry.mac === mac,
    )?.ifname;
  // The far station only ever sends unicast, which the RBridge on standby does not see.
  await expectUnicast(net, near, far, NEAR, FAR);
  await expectUnicast(net, far, near, FAR, NEAR);
  expect(await portOf(FAR)).toBe('p1');

  const steps = [
    ['a is drained', () => succeeds(cli(net, 'a', 'overload', 'on')), 'p2'],
    ['a is back in use', () => succeeds(cli(net, 'a', 'overload', 'off')), 'p1'],
    ['a stops', () => net.stop('a'), 'p2'],
    ['a returns', () => net.start('a'), 'p1'],
    [
      'a dies',
      () =>
        net
          .ready()
          .then(() => net.quiet())
          .then(() => net.stop('a', 'SIGKILL')),
      'p2',
    ],
  ];
  for (const [event, act, port] of steps) {
    await act();
    await until(async () => expect(await portOf(FAR), event).toBe(port));
    await expectUnicast(net, near, far, NEAR, FAR);
    expect(await portOf(NEAR), event).toBe('p3');
  }
  await net.exec('a', RBRIDGE, 'detach');
});

test('a quiet guest that is heard while its new port listens is found there once the port forwards', async () => {
  const net = await Network.running('a-b b-c a-h1 b-h2 c-h3', { ...QUICK, c: { 'hello-interval': '2s' } });
  const [before, peer, after] = ['h1', 'h2', 'h3'].map((host) => net.probe(host));
  const GUEST = station(1);
  const rarp = native({
    src: GUEST,
    body: bytes('8035 0001 0800 06 04 0003', GUEST, '00000000', GUEST, Buffer.alloc(22)),
  });
  const placeAt = async (node) => (await net.show(node, 'macs')).find(({ mac }) => mac === GUEST);
  await net.expectOneCopyEach(before, [peer], (text) => native({ src: GUEST, body: payload(text) }));
  await net.ip('h3', 'link set dev eth0 down');
  await until(async () =>
    expect(await net.show('c', 'ports')).toContainEqual(expect.objectContaining({ name: 'h3', up: false })),
  );
  await net.ip('h3', 'link set dev eth0 up');
  await until(async () => {
    after.send(rarp);
    expect(await placeAt('c')).toMatchObject({ port: 'h3' });
  });
  expect((await net.status('c')).portsInhibited).toBe(1);
  await expectUnicast(net, peer, after, station(2), GUEST);
  await until(async () => expect(await placeAt('a')).toMatchObject({ port: null }));
});

test("a guest's BPDUs do not disturb the others behind a host port", async () => {
  const net = await Network.running('a-h1', { a: { ...QUICK.all, 'host-port': 'trill0' } });
  const [guest, peer] = [net.probe('a', 'trill0'), net.probe('h1')];
  for (const root of [1, 2]) guest.send(bpdu(station(root)));
  await until(async () => expect((await net.counters('a', 'trill0')).drops['link-local']).toBe(2));
  expect((await net.show('a', 'ports')).find(({ name }) => name === 'trill0')).toMatchObject({
    forwarding: '1',
    rootBridge: null,
  });
  await net.expectOneCopyEach(guest, [peer]);
});

test('a port that reaches its limit, or fills the table, is named in the log and in show ports', async () => {
  const ports = { h1: { edge: true, 'mac-limit': 8 }, h2: { edge: true } };
  const net = await Network.running('a-h1 a-h2', { a: { 'mac-table-size': 64, ports } });
  const problemOf = async (port) => (await net.show('a', 'ports')).find(({ name }) => name === port).problem;
  for (const [port, first, problem] of [
    ['h1', 0x100, 'it has reached its mac-limit of 8'],
    ['h2', 0x200, 'entries are on h2'],
  ]) {
    const probe = net.probe(port);
    await until(async () => {
      for (let number = 0; number < 100; number++) probe.send(native({ src: station(first + number) }));
      expect(await problemOf(port)).toContain(problem);
    });
    expect(net.daemons.get('a').log).toMatch(new RegExp(`${problem}.*port=${port}`));
  }
  expect((await net.show('a', 'macs')).filter(({ port }) => port === 'h1')).toHaveLength(8);
});
