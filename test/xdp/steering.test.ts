/** `rx-cpus`. A test run queues nothing, so each CPU's queue only grows. */
import { availableParallelism } from 'node:os';
import { expect, test, vi } from 'vitest';
import { RX_QUEUE_FRAMES } from '../../src/dataplane/constants.ts';
import { automaticCpus } from '../../src/dataplane/ports/rx-cpus.ts';
import { converged, nicknameOf, portState } from '../support/campus.ts';
import { bytes, fgl, ipv4, native, payload, station, tag, trill, udp } from '../support/frames.ts';
import { KernelCampus } from '../support/kernel.ts';

async function steered() {
  const sim = converged('a-b b-h1');
  const campus = KernelCampus.of(sim, ['b']);
  const { steering, object, devices } = campus.planes.get('b');
  const slot = sim.portOf({ node: 'b', port: 'a' });
  steering.set(slot, [0, 1]);
  await steering.prepare();
  const [dst, src] = [portState(sim, 'b', 'a').mac, portState(sim, 'a', 'b').mac];
  const frameOf = (inner, more) =>
    trill({ dst, src, egress: nicknameOf(sim, 'b'), ingress: nicknameOf(sim, 'a'), inner: native(inner), ...more });
  const lengths = () => [0, 1].map((cpu) => object.map('queue_lengths').get(cpu).entered);
  const run = (frame) => object.program('rb_receive').run(frame, devices.list[slot].ifindex).verdict;
  const cpuOf = (frame) => {
    const before = lengths();
    run(frame);
    return lengths().findIndex((length, cpu) => length > before[cpu]);
  };
  return { campus, frameOf, run, cpuOf };
}

const flow = (port, label = tag(1)) => ({ dst: station(2), label, body: ipv4({ body: udp(port) }) });

test.skipIf(availableParallelism() < 2)(
  "a frame's CPU depends on its inner flow, and on none of the headers around that",
  async () => {
    const { frameOf, cpuOf } = await steered();
    const ports = Array.from({ length: 64 }, (_, port) => port);
    const chosen = ports.map((port) => cpuOf(frameOf(flow(port))));
    expect(new Set(chosen)).toEqual(new Set([0, 1]));
    for (const [label, more] of [
      [tag(9, 5), { hops: 3, outer: tag(4) }],
      [fgl(0x123456), { flags: '00000000' }],
      [`9a220007${tag(1)}`, {}],
    ])
      expect(ports.map((port) => cpuOf(frameOf(flow(port, label), more)))).toEqual(chosen);
    const bfd = frameOf({ dst: '01:80:c2:00:00:42', label: tag(1), body: bytes('8946 0002 0000', payload()) });
    expect([bfd, native()].map(cpuOf)).toEqual([-1, -1]);
  },
);

test.skipIf(availableParallelism() < 2)(
  'a full queue counts what it drops, and recovers if its frames were lost',
  async () => {
    const { campus, frameOf, run } = await steered();
    const frame = frameOf(flow(1));
    expect(new Set(Array.from({ length: RX_QUEUE_FRAMES }, () => run(frame)))).toEqual(new Set(['redirect']));
    expect(campus.receive('b', 'a', frame)).toMatchObject({ verdict: 'drop', drops: ['cpu-queue-full'] });
    await vi.waitFor(() => expect(run(frame)).toBe('redirect'), { timeout: 10_000 });
  },
);

test.for([
  ['one queue', 1, [0, 1, 2, 3], [], []],
  ['more queues than CPUs', 8, [0, 1, 2, 3], [], [0, 1, 2, 3]],
  ['a NUMA node', 3, [0, 1, 2, 3, 4, 5, 7], [4, 5, 6, 7], [4, 5, 7]],
  ['one CPU', 4, [0], [0], []],
])('auto chooses the CPUs for a NIC with %s', ([, queues, online, near, expected]) => {
  expect(automaticCpus(queues, online, near)).toEqual(expected);
});
