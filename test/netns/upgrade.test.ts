import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli, lengthenHoldingTimes, mapIds, restart } from '../support/daemons.ts';
import { station } from '../support/frames.ts';
import { Network, until } from '../support/network.ts';
import { buildRelease } from '../support/release.ts';
import { expectNoLoss } from '../support/traffic.ts';

const VLANS = { vlans: '1,10-13' };
const keys = [{ id: 1, 'secret-file': 'key' }];

const CAMPUSES = {
  // Three RBridges share a LAN and its VLANs. One has a host port, and a link has BFD.
  'one level': [
    'a+b+c+h3 c-d a-h1 d-h2',
    {
      all: { authentication: { keys } },
      a: { 'host-port': 'trill0', ports: { lan1: VLANS } },
      b: { ports: { lan1: VLANS } },
      c: { ports: { lan1: VLANS, d: { p2p: true, bfd: true, 'bfd-interval': '500ms' } } },
      d: { ports: { c: { p2p: true, bfd: true, 'bfd-interval': '500ms' } } },
    },
    ['a:trill0', 'h2'],
  ],
  // The traffic is in a topology, and crosses from a single-nickname area to one of unique nicknames.
  'two kinds of area': [
    'a-b b=c c-d a-h1 d-h2',
    {
      all: { topologies: [{ id: 7, vlans: 1 }] },
      a: { ports: { b: { topologies: 7 } } },
      b: { 'border-nickname': 0xf002, ports: { a: { topologies: 7 }, c: { topologies: 7 } } },
      c: { ports: { b: { topologies: 7 }, d: { topologies: 7 } } },
      d: { 'host-port': 'trill0', ports: { c: { topologies: 7 } } },
    },
    ['h1', 'd:trill0'],
  ],
};

test.for(Object.keys(CAMPUSES))(
  'a campus of %s is upgraded from the last release, one RBridge at a time, and loses no frame',
  { timeout: 300_000 },
  async (name) => {
    const release = buildRelease();
    const [wiring, settings, ends] = CAMPUSES[name];
    const net = await Network.build(wiring, settings);
    const nodes = net.plan.rbridges.map((rbridge) => rbridge.name);
    writeFileSync(join(net.directory, 'key'), 'a secret', { mode: 0o600 });
    for (const node of nodes) net.start(node, undefined, release);
    await net.ready();
    await net.quiet();
    await lengthenHoldingTimes(net);
    await net.quiet();
    const factsOf = async (node) => {
      const { macs, lease } = await mapIds(net, node);
      const { systemId, nicknames } = await net.status(node);
      const ports = (await net.show(node, 'ports')).map(({ name, id, forwarding }) => ({ name, id, forwarding }));
      const stored = readFileSync(join(net.directory, node, 'state.json'), 'utf8');
      return { macs, lease, systemId, nicknames, ports, stored };
    };
    const before = await Promise.all(nodes.map(factsOf));
    // Only the release lacks this field, so the test would notice if it had started the wrong build.
    expect((await net.show('a', 'ports'))[0]).not.toHaveProperty('source');

    await expectNoLoss(net, ends, async () => {
      await until(async () =>
        expect((await net.counters('a', ends[0].split(':').at(-1))).events['rx-frames']).toBeGreaterThan(200),
      );
      for (const [index, node] of nodes.entries()) {
        const received = async () => (await net.show(node, 'counters')).map(({ events }) => events['rx-frames']);
        const [counted, { log }] = [await received(), net.daemons.get(node)];
        await restart(net, node, index % 2 ? 'SIGKILL' : 'SIGUSR2');
        expect((await received()).filter((count, port) => count < counted[port])).toEqual([]);
        expect(log.slice(log.indexOf('configuration reloaded'))).not.toContain('adjacency lost');
      }
    });

    expect(await Promise.all(nodes.map(factsOf))).toEqual(before);
    expect((await net.show('a', 'ports'))[0]).toHaveProperty('source');
    expect(await net.show('a', 'macs')).toContainEqual(expect.objectContaining({ mac: station(2) }));
    for (const { log } of net.daemons.values()) expect(log).not.toMatch(/another layout|adjacency lost|link up/);
    expect(await cli(net, 'a', 'map', 'dump', 'shortcuts')).toMatchObject({ code: 0 });
    expect(await net.stop('a')).toBe(0);
    expect(net.link('a', 'h1')).toMatchObject({ promiscuous: false, mtu: 1500 });
  },
);
