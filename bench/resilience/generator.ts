/** The process that sends and counts. One thread does both, so it cannot send faster than it receives. */
import { constants, setPriority } from 'node:os';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { findInterface, type Interface } from '../../src/linux/links.ts';
import { PacketSocket } from '../../src/linux/packet-socket.ts';
import { inNamespace } from '../../src/linux/system.ts';
import { frameOf, readNumbered, renumber, type Stream, type Tally, tallyOf } from './streams.ts';

/** A round ends at `stop`, or at its limit. */
export type Order = { readonly streams: readonly Stream[]; readonly limitMs: number } | 'stop';

/** How long to wait for the last frames to arrive. */
const DRAIN_MS = 100;

const sleeper = new Int32Array(new SharedArrayBuffer(4));
let round = 0;
let sending = false;
/** By stream, host and number. */
let copies: number[][][] = [];

const sockets = process.argv.slice(2).map((namespace, host) =>
  inNamespace(namespace, () => {
    const { index } = findInterface('eth0') as Interface;
    const socket = new PacketSocket(index);
    socket.listen(index, undefined, (frame) => {
      const numbered = readNumbered(frame);
      const counts = numbered?.round === round ? copies[numbered.stream]?.[host] : undefined;
      if (numbered && counts) counts[numbered.number] = (counts[numbered.number] ?? 0) + 1;
    });
    return socket;
  }),
);

async function run(streams: readonly Stream[], limitMs: number): Promise<Tally[]> {
  round++;
  sending = true;
  copies = streams.map(() => sockets.map(() => []));
  const started = performance.now();
  const senders = streams.map((stream, index) => ({
    stream,
    frame: frameOf(stream, { round, stream: index, number: 0 }),
    due: started,
    sentAt: [] as number[],
  }));
  for (let now = started; sending && now < started + limitMs; now = performance.now()) {
    for (const sender of senders) {
      if (sender.due > now) continue;
      sockets[sender.stream.from]?.send(renumber(sender.frame, sender.sentAt.length));
      sender.sentAt.push(now);
      sender.due += 1000 / sender.stream.perSecond;
    }
    await setImmediate();
    // Node's timers count only whole milliseconds.
    Atomics.wait(sleeper, 0, 0, Math.min(...senders.map(({ due }) => due)) - performance.now());
  }
  await setTimeout(DRAIN_MS);
  await setImmediate();
  return senders.map(({ stream, sentAt }, index) => tallyOf(stream, sentAt, copies[index] as number[][]));
}

setPriority(constants.priority.PRIORITY_HIGHEST);
process.on('disconnect', () => process.exit());
process.on('message', async (order: Order) => {
  if (order === 'stop') sending = false;
  else process.send?.(await run(order.streams, order.limitMs));
});
process.send?.('ready');
