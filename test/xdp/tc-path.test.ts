/** The paths that only real interfaces show: through tc from a guest, and up through GRO to one. */
import { readFileSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { readCounters } from '../../src/dataplane/counters.ts';
import { runFrame } from '../../src/dataplane/dry-run.ts';
import { Adapter } from '../../src/dataplane/ports/adapter.ts';
import { asNative } from '../../src/dataplane/ports/judgement.ts';
import { Replicator } from '../../src/dataplane/ports/replicator.ts';
import { removePair } from '../../src/dataplane/ports/veth.ts';
import { installOn } from '../../src/dataplane/ports/xdp-end.ts';
import { seededRandom } from '../../src/lab/virtual-clock.ts';
import { createHook } from '../../src/linux/bpf-program.ts';
import { setFeatures } from '../../src/linux/ethtool.ts';
import { changeInterface, createVeth, deleteInterface } from '../../src/linux/links.ts';
import { PacketSocket, refusesChecksumAt } from '../../src/linux/packet-socket.ts';
import { setIpv6Switch } from '../../src/linux/sysctl.ts';
import { converged, labOf } from '../support/campus.ts';
import { BROADCAST, bytes, ipv4, native, station, tag, udp } from '../support/frames.ts';
import { KernelCampus } from '../support/kernel.ts';
import { until } from '../support/network.ts';
import { stayOnOneCpu } from '../support/one-cpu.ts';

stayOnOneCpu();

function listen({ index }, receive) {
  const socket = new PacketSocket(index);
  socket.listen(index, undefined, receive);
  onTestFinished(() => socket.close());
  return socket;
}

/** Puts RBridge a on veths: adapted for its hosts, and native for the rest. */
function cable(campus) {
  const plane = campus.planes.get('a');
  const { object } = plane;
  const wired = { plane, out: [], sockets: [] };
  const devices = campus.sim.node('a').config.ports.map(({ name }, slot) => {
    const [port, far] = createVeth(`port${slot}`, `far${slot}`);
    onTestFinished(() => [Adapter.removeFrom(port), deleteInterface(port)]);
    for (const end of [port, far]) {
      setIpv6Switch(end, 'disable_ipv6', true);
      changeInterface(end, { up: true, mtu: 3000 });
    }
    setFeatures(far.name, { 'rx-gro': true });
    wired.sockets.push(listen(far, (frame) => wired.out.push([slot, frame.toString('hex')])));
    if (name.startsWith('h')) {
      const adapter = Adapter.ensure(port);
      createHook(port);
      adapter.install(object);
      return { ifindex: adapter.device.index, mtu: 0xffff, tcIfindex: port.index };
    }
    setFeatures(port.name, asNative('').offloads);
    installOn(port, object, 'rb_receive');
    return { ifindex: port.index, mtu: 3000, native: true, tcIfindex: port.index, softwareChecksums: true };
  });
  plane.setDevices(devices);
  const replicator = new Replicator(object, 'test');
  onTestFinished(() => removePair(replicator.name));
  plane.setReplicator(replicator.ifindex);
  // So that no flow expires in the middle of a test.
  object.map('settings').set(0, { ...object.map('settings').get(0), refresh_ticks: 2_000_000 });
  return wired;
}

/** How many frames have entered the adapters. */
function adapterFrames() {
  const lines = readFileSync('/proc/thread-self/net/dev', 'utf8').split('\n');
  return lines.reduce((sum, line) => sum + Number(/^ *rba\d+:(?: *\d+){9} +(\d+)/.exec(line)?.[1] ?? 0), 0);
}

function growth(before, after) {
  return after.flatMap((port, slot) =>
    ['events', 'drops'].flatMap((kind) =>
      Object.entries(port[kind]).flatMap(([name, count]) =>
        count === before[slot][kind][name] || name.startsWith('mac-')
          ? []
          : `${slot} ${name} ${count - before[slot][kind][name]}`,
      ),
    ),
  );
}

/** Sends a frame on the wire, and expects the frames and counts that the full path gives. Says whether it skipped the adapter. */
async function expectFullPathResult(wired, slot, frame) {
  const { plane } = wired;
  const dryRun = await plane.dryRun();
  const [dryBefore, before, entered] = [readCounters(dryRun, plane.slots), plane.counters(), adapterFrames()];
  const { out } = runFrame(dryRun, plane.slots, plane.devices.list[slot].ifindex, frame);
  const expected = {
    out: out.map(([port, copy]) => [port, copy.toString('hex')]).sort(),
    counts: growth(dryBefore, readCounters(dryRun, plane.slots)),
  };
  expect(wired.sockets[slot].send(frame)).toBe(true);
  await setImmediate();
  await setImmediate();
  await until(() =>
    expect(
      { out: wired.out.toSorted(), counts: growth(before, plane.counters()) },
      frame.toString('hex', 0, 48),
    ).toEqual(expected),
  );
  wired.out.length = 0;
  return adapterFrames() === entered;
}

const HOST = { vlans: [1, 10], fgl: [{ vlan: 20, label: 0x123456 }] };
const hosts = (far, trunks = {}) => ({
  a: { ports: { ...trunks.a, h1: HOST, h3: { ...HOST, untagged: 10 }, h4: HOST } },
  [far]: { ports: { ...trunks[far], h2: HOST } },
});

test.for([
  ['equal-cost paths', labOf('a-b a-c b-d c-d a-h1 a-h3 a-h4 d-h2', hosts('d'))],
  [
    'a tagged link',
    labOf('a-b a-h1 a-h3 a-h4 b-h2', hosts('b', { a: { b: { untagged: 'none' } }, b: { a: { untagged: 'none' } } })),
  ],
])('with %s, tc does just what the full path does, to good frames and damaged ones', async ([, lab]) => {
  const sim = converged(lab);
  const campus = KernelCampus.of(sim);
  const random = seededRandom(8);
  const below = (limit) => Math.floor(random() * limit);
  const labelsOf = (host) => (host === 3 ? [tag(1), '', tag(10, 5), tag(20)] : ['', tag(10), tag(10, 5), tag(20)]);
  for (const host of [1, 2, 3, 4])
    for (const label of labelsOf(host)) campus.send(`h${host}`, native({ src: station(host), label }));
  const arrivals = [[1, 2], [2, 1], [1, 3], [3, 4], [2, 3], [1], [3]].flatMap(([from, to]) =>
    labelsOf(from).flatMap((label) => {
      const body = ipv4({ body: bytes(udp(below(1000)), Buffer.alloc(30, 7)) });
      const { links } = campus.send(
        `h${from}`,
        native({ src: station(from), dst: to ? station(to) : BROADCAST, label, body }),
      );
      return links.flatMap((link) =>
        sim.peersOf(link).flatMap((end) => (end.node === 'a' ? { ...link, slot: sim.portOf(end) } : [])),
      );
    }),
  );

  const wired = cable(campus);
  const skipped = [];
  for (const { slot, frame, trill } of arrivals) {
    await expectFullPathResult(wired, slot, frame);
    const otherFlows = [1, 2, 3].map(() => Buffer.from(frame).fill(below(256), frame.length - 38, frame.length - 37));
    for (const each of [frame, ...otherFlows]) {
      const wasSkipped = await expectFullPathResult(wired, slot, each);
      if (!trill) skipped.push(wasSkipped);
    }
    const damaged = Buffer.from(frame);
    // Not the source addresses, which would be learned.
    const spots = trill ? [0, 5, 12, 14, 15, 17, 25, 35, 36, 37] : [5, 12, 13, 14, 15];
    damaged[spots[below(spots.length)]] ^= 1 << below(8);
    for (const each of [damaged, bytes(frame, Buffer.alloc(1500))]) await expectFullPathResult(wired, slot, each);
  }
  expect(skipped.filter(Boolean).length / skipped.length).toBeGreaterThan(0.5);
});

function threeGuests() {
  const sim = converged('a-h1 a-h2 a-h3');
  const campus = KernelCampus.of(sim);
  campus.send('h2', native({ src: station(2) }));
  return { sim, wired: cable(campus) };
}

test.for([station(2), BROADCAST])(
  'the tc path to %s ends at once when a port is inhibited or the lease runs out',
  async (dst) => {
    const { sim, wired } = threeGuests();
    const send = () => expectFullPathResult(wired, 0, native({ dst }));
    expect([await send(), await send()]).toEqual([false, true]);
    const { ports } = sim.node('a');
    wired.plane.setPorts(ports.with(1, { ...ports[1], vlans: new Map([[1, { label: 1, state: 'inhibited' }]]) }));
    expect(await send()).toBe(false);
    // The inhibited port's copy never left its adapter, and would be waited for.
    const queues = wired.plane.object.map('adapter_queues');
    for (const [index] of [...queues.batches()].flat()) queues.delete(index);
    expect(await send()).toBe(dst === BROADCAST);
    wired.plane.setPorts(ports);
    expect([await send(), await send()]).toEqual([false, true]);
    wired.plane.setLease(0);
    expect(await send()).toBe(false);
  },
);

test('a frame follows those of its stations that are still in the adapter', async () => {
  const { wired } = threeGuests();
  const send = () => expectFullPathResult(wired, 0, native({ dst: station(2) }));
  expect([await send(), await send()]).toEqual([false, true]);
  const queues = wired.plane.object.map('adapter_queues');
  const [[index, [queue]]] = [...queues.batches()].flat();
  queues.set(index, { ...queue, frames: 1 });
  expect(await send()).toBe(false);
  queues.set(index, { ...queue, frames: 0 });
  expect(await send()).toBe(true);
  // A frame that the adapter has lost is not waited for.
  queues.set(index, { frames: 1, since_tick: (queue.since_tick - 1_000_000) >>> 0 });
  expect(await send()).toBe(true);
});

test('the kernel is found to refuse a checksum in the headers, and to allow one behind them', () => {
  const [end] = createVeth('probe0', 'probe1');
  onTestFinished(() => deleteInterface(end));
  changeInterface(end, { up: true });
  expect([16, 34].map((start) => refusesChecksumAt(end.index, start))).toEqual([true, false]);
});
