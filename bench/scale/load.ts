/** How long real daemons go without a turn of their event loop while the LSPs of 10,000 RBridges arrive over the wire. */
import { fileURLToPath } from 'node:url';
import { findInterface, type Interface } from '../../src/linux/links.ts';
import { PacketSocket } from '../../src/linux/packet-socket.ts';
import { inNamespace } from '../../src/linux/system.ts';
import type { CounterRow, NeighborRow } from '../../src/rbridge/views/rows.ts';
import { check, printTable } from '../report.ts';
import { Testbed } from '../testbed.ts';
import { CampusLsps, systemOf } from './campus-lsps.ts';

const SIZE = 10_000;
const LIMIT_MS = 200;
/** The made-up neighbour repeats nothing, so it stays this few LSPs ahead, which fit the daemon's queue. */
const WINDOW = 1500;
const PROBE = ['--import', fileURLToPath(new URL('stall-probe.js', import.meta.url))];
const BFD = { bfd: true, 'bfd-interval': '100ms' };
/** The host stands for a's one neighbour in the made-up campus. */
const LAB = {
  rbridges: {
    a: { 'system-id': systemOf(0), nickname: 1, ports: { h1: { trunk: true, 'mtu-test': false }, b: BFD } },
    b: { ports: { a: BFD } },
  },
  hosts: ['h1'],
  links: [
    ['a', 'h1'],
    ['a', 'b'],
  ],
};

interface Row {
  readonly phase: string;
  readonly seconds: number;
  readonly stallMs: number;
}

async function measure(
  testbed: Testbed,
  phase: string,
  nodes: readonly string[],
  action: () => Promise<unknown>,
): Promise<Row> {
  for (const node of nodes) testbed.signal(node, 'SIGWINCH');
  const started = performance.now();
  await action();
  for (const node of nodes)
    await testbed.until(`${node} to calculate`, async () => {
      const status = await testbed.status(node);
      return status !== undefined && status.rbridges >= SIZE && !status.restarting && status.backoff === 'quiet';
    });
  const seconds = (performance.now() - started) / 1000;
  // A tree whose root has changed is taken out of the maps a second later.
  await testbed.pause(1500);
  const stalls = nodes.map((node) =>
    Number(
      testbed
        .logOf(node)
        .match(/(?<=longest stall: )\d+/g)
        ?.at(-1),
    ),
  );
  return { phase, seconds, stallMs: Math.max(...stalls) };
}

export function benchLoad(): Promise<void> {
  return Testbed.with(LAB, async (testbed) => {
    const campus = new CampusLsps(SIZE);
    const [neighbor = 1] = campus.links[0]?.keys() ?? [];
    const lsps = campus.links.slice(1).flatMap((_, at) => campus.issue(at + 1));
    const [socket, { mac }] = [
      inNamespace(testbed.namespace('h1'), () => new PacketSocket((findInterface('eth0') as Interface).index)),
      inNamespace(testbed.namespace('a'), () => findInterface('h1') as Interface),
    ];
    const start = (node: string): Promise<void> => {
      testbed.start(node, {}, PROBE);
      return testbed.until(`${node} to start`, async () => (await testbed.status(node)) !== undefined);
    };
    const neighbors = (): Promise<NeighborRow[]> => testbed.show<NeighborRow>('a', 'neighbors');
    const received = async (): Promise<number> =>
      (await testbed.show<CounterRow>('a', 'counters')).find(({ port }) => port === 'h1')?.isis['pdus-received'] ?? 0;
    try {
      await start('a');
      await testbed.until(
        'the adjacency',
        async () => socket.send(campus.hello(neighbor, mac)) && (await neighbors())[0]?.state === 'report',
      );
      const rows = [
        await measure(testbed, 'they arrive at up to 13,000 a second', ['a'], async () => {
          for (const [count, frame] of lsps.entries()) {
            socket.send(frame);
            if (count % 64 === 63) await testbed.pause(4);
            if (count % 1024 === 1023) while ((await received()) < count - WINDOW) await testbed.pause(20);
          }
        }),
      ];
      await start('b');
      rows.push(await measure(testbed, 'a second daemon joins', ['a', 'b'], async () => {}));
      rows.push(
        await measure(testbed, 'every tree gets a new root', ['a', 'b'], async () => {
          for (let node = 100; node < 104; node++) for (const frame of campus.issue(node, 0xf000)) socket.send(frame);
          await testbed.pause(500);
        }),
      );
      await printTable(rows, [
        [`THE LSPS OF ${SIZE} RBRIDGES`, ({ phase }) => phase],
        ['SETTLED AFTER', ({ seconds }) => `${seconds.toFixed(1)} s`],
        ['LONGEST STALL', ({ stallMs }) => `${stallMs} ms`],
      ]);
      for (const { phase, stallMs } of rows)
        check(stallMs <= LIMIT_MS, `no stall of over ${LIMIT_MS} ms when ${phase}`);
      check(![...'ab'].some((node) => testbed.logOf(node).includes('adjacency lost')), 'no adjacency is lost');
      const counters = (await Promise.all([...'ab'].map((node) => testbed.show<CounterRow>(node, 'counters')))).flat();
      const overflowed = counters.reduce((sum, { isis }) => sum + (isis['receive-queue-full'] ?? 0), 0);
      console.log(`${overflowed} frames found a daemon's queue full.\n`);
    } finally {
      socket.close();
    }
  });
}
