import { expect, test } from 'vitest';
import { MAX_MEMBERSHIPS } from '../../src/rbridge/snooping.ts';
import { groupRows } from '../../src/rbridge/views/links.ts';
import { converged, rb } from '../support/campus.ts';
import { bytes, igmp, ipv4, mld, multicast, native, station } from '../support/frames.ts';
import { KernelCampus } from '../support/kernel.ts';

const GROUP = '239.1.2.3';
const SAME_MAC = '238.1.2.3';
const GROUP6 = `ff05${'42'.padStart(28, '0')}`;
const addressOf = (host) => station(Number(host.slice(1)));

/** h1 is the router and h2 the source. The kernel's copies of IGMP and MLD reach the control planes as in a daemon. */
function snoopingCampus(settings, wiring = 'a-b b-c a-h1 a-h2 b-h3 b-h4 c-h5') {
  const campus = KernelCampus.of(converged(wiring, settings));
  const wait = (ms) => {
    campus.sim.clock.advance(ms);
    campus.sync();
  };
  const say = async (host, make, ...args) => {
    const stops = [...campus.planes].map(([name, plane]) =>
      plane.snoop((...packet) => rb(campus.sim, name).snoop(...packet)),
    );
    const { hosts } = campus.send(host, make(...args, addressOf(host)));
    for (let turn = 0; turn < 3; turn++) await new Promise(setImmediate);
    for (const stop of stops) stop();
    wait(100);
    return hosts;
  };
  const data = (group) => campus.send('h2', multicast(group, addressOf('h2')));
  return { campus, wait, say, data };
}

test('with no querier, every group goes everywhere', async () => {
  const { say, wait, data } = snoopingCampus();
  await say('h3', igmp, 'report', GROUP);
  await say('h3', mld, 'report', GROUP6);
  wait(5000);
  // All nodes, and a solicited-node group: what neighbour discovery and DAD send to.
  for (const group of [GROUP, GROUP6, `ff02${'1'.padStart(28, '0')}`, `ff02${'1ff001234'.padStart(28, '0')}`])
    expect(data(group).hosts).toEqual(['h1', 'h3', 'h4', 'h5']);
});

test('with one, a group goes to its listeners and the router, by IP address and not by MAC (RFC 7780 3.3)', async () => {
  const { say, wait, data } = snoopingCampus();
  expect(await say('h1', igmp, 'query', '0.0.0.0')).toEqual(['h2', 'h3', 'h4', 'h5']);
  expect(await say('h3', igmp, 'report', GROUP)).toEqual(['h1']);
  wait(1000);
  expect(data(GROUP).hosts).toEqual(['h1', 'h3']);
  expect(data(GROUP).links.map(({ port }) => port)).not.toContain('c');
  expect(data(SAME_MAC).links.map(({ port }) => port)).toEqual(['eth0', 'h1']);
  expect(data('224.0.0.251').hosts).toEqual(['h1', 'h3', 'h4', 'h5']);
  expect(data(GROUP6).hosts).toEqual(['h1', 'h3', 'h4', 'h5']);
});

test('a listener goes when it does not answer a query for its group, and pruning when the querier does', async () => {
  const { say, wait, data } = snoopingCampus();
  await say('h1', igmp, 'query', '0.0.0.0');
  for (const host of ['h3', 'h5']) await say(host, igmp, 'report', GROUP);
  await say('h1', igmp, 'query', GROUP);
  await say('h5', igmp, 'report', GROUP);
  wait(1000);
  expect(data(GROUP).hosts).toEqual(['h1', 'h5']);
  wait(261_000);
  expect(data(GROUP).hosts).toEqual(['h1', 'h3', 'h4', 'h5']);
});

test('MLD prunes IPv6 groups, but never those of neighbour discovery', async () => {
  const { say, wait, data } = snoopingCampus();
  await say('h1', mld, 'query', '');
  await say('h5', mld, 'report', GROUP6);
  wait(1000);
  expect(data(GROUP6).hosts).toEqual(['h1', 'h5']);
  for (const group of ['ff020000000000000000000000000001', 'ff0200000000000000000001ff123456'])
    expect(data(group).hosts).toEqual(['h1', 'h3', 'h4', 'h5']);
});

test('a multicast-router port, and an RBridge with snooping off, get every group', async () => {
  const { say, wait, data } = snoopingCampus({
    b: { ports: { h4: { 'multicast-router': true } } },
    c: { snooping: false },
  });
  await say('h1', igmp, 'query', '0.0.0.0');
  wait(1000);
  expect(data(GROUP).hosts).toEqual(['h1', 'h4', 'h5']);
});

test('a router that only sends PIM Hellos gets every group', async () => {
  const { say, wait, data } = snoopingCampus();
  await say('h1', igmp, 'query', '0.0.0.0');
  await say('h5', (src) =>
    native({
      dst: '01:00:5e:00:00:0d',
      src,
      body: ipv4({ dst: '224.0.0.13', protocol: 103, body: bytes('2000dfff', Buffer.alloc(22)) }),
    }),
  );
  wait(1000);
  expect(data(GROUP).hosts).toEqual(['h1', 'h5']);
});

test('past the limit on memberships, a port gets every group and memory stops growing', async () => {
  const { campus, say, wait, data } = snoopingCampus();
  const { stations } = rb(campus.sim, 'b');
  await say('h1', igmp, 'query', '0.0.0.0');
  const joined = Array.from({ length: MAX_MEMBERSHIPS + 100 }, (_, index) => (0xee000000 + index).toString(16));
  stations.snoop(campus.sim.portOf({ node: 'b', port: 'h4' }), 1, { family: 'ipv4', kind: 'report', joined });
  wait(1000);
  expect([...stations.snooping.segments.values()].reduce((sum, { members }) => sum + members.size, 0)).toBe(
    MAX_MEMBERSHIPS,
  );
  expect(data(GROUP).hosts).toEqual(['h1', 'h4']);
});

/** On the link a-b, both ends carry these topologies. */
const withTopology = (a, b) => {
  const link = { topologies: a.id, 'topology-label': 'required' };
  return { a: { topologies: [a], ports: { b: link } }, b: { topologies: [b], ports: { a: link } } };
};

test('a querier prunes only the ports of its own topology', async () => {
  const { campus, say, wait, data } = snoopingCampus(
    withTopology({ id: 7, ports: ['h2', 'h6'] }, { id: 7, ports: ['h3', 'h5'] }),
    'a-b a-h1 a-h2 a-h6 b-h3 b-h4 b-h5',
  );
  expect(await say('h1', igmp, 'query', '0.0.0.0')).toEqual(['h4']);
  wait(1000);
  expect(data(GROUP).hosts).toEqual(['h3', 'h5', 'h6']);
  expect(campus.send('h1', multicast(GROUP, addressOf('h1'))).hosts).toEqual([]);

  await say('h6', igmp, 'query', '0.0.0.0');
  await say('h3', igmp, 'report', GROUP);
  wait(1000);
  expect(data(GROUP).hosts).toEqual(['h3', 'h6']);
  expect(groupRows(rb(campus.sim, 'a')).map(({ port, topology }) => `${port} ${topology}`)).toEqual(['h1 0', 'h6 7']);
  expect(groupRows(rb(campus.sim, 'b'))).toMatchObject([{ port: 'h3', topology: 7, group: GROUP }]);
});

test("a host's report counts for a stream that a rule puts in another topology than IGMP", async () => {
  const udpOnly = { id: 2, 'ip-protocols': 17 };
  const { say, wait, data } = snoopingCampus(withTopology(udpOnly, udpOnly), 'a-b a-h1 a-h2 b-h3 b-h4');
  await say('h1', igmp, 'query', '0.0.0.0');
  await say('h3', igmp, 'report', GROUP);
  wait(1000);
  expect(data(GROUP).hosts).toEqual(['h1', 'h3']);
});

test("a querier in an area-local VLAN does not prune the border's ports in another area", async () => {
  const [west, east] = [{ area: 'west' }, { area: 'east' }];
  const { say, wait, data } = snoopingCampus(
    { b: { 'area-local-vlans': 1, ports: { x: west, y: east, h3: east, h4: west } } },
    'b-x b-y x-h1 y-h2 b-h3 b-h4',
  );
  expect(await say('h1', igmp, 'query', '0.0.0.0')).toEqual(['h4']);
  wait(1000);
  expect(data(GROUP).hosts).toEqual(['h3']);
});
