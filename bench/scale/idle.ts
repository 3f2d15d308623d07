/** What a daemon costs when nothing happens, and how quickly it answers, with a small address table and a full one. */
import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { ask } from '../../src/daemon/control-client.ts';
import { EXECUTABLE } from '../../src/lab/up.ts';
import { findInterface, type Interface } from '../../src/linux/links.ts';
import { PacketSocket } from '../../src/linux/packet-socket.ts';
import { inNamespace } from '../../src/linux/system.ts';
import type { NeighborRow } from '../../src/rbridge/views/rows.ts';
import { cpuMsOf, footprintOf } from '../footprint.ts';
import { check, median, printTable } from '../report.ts';
import { type DaemonStatus, Testbed } from '../testbed.ts';

const LAB = {
  rbridges: { a: {}, b: { 'mac-table-size': 1_000_000 }, c: {} },
  hosts: ['h1', 'h2'],
  links: [
    ['a', 'b'],
    ['a', 'c'],
    ['b', 'c'],
    ['a', 'h1'],
    ['b', 'h2'],
  ],
};
const IDLE_MS = 20_000;
const ADDRESSES = 1_000_000;

function mapMegabytesOf(pid: number): number {
  const infos = readdirSync(`/proc/${pid}/fdinfo`).map((fd) => {
    try {
      return readFileSync(`/proc/${pid}/fdinfo/${fd}`, 'utf8');
    } catch {
      return '';
    }
  });
  const sizes = new Map(
    infos.map((info) => [/^map_id:\s*(\d+)/m.exec(info)?.[1], Number(/^memlock:\s*(\d+)/m.exec(info)?.[1] ?? 0)]),
  );
  sizes.delete(undefined);
  return [...sizes.values()].reduce((a, b) => a + b, 0) / 2 ** 20;
}

/** Each frame is addressed to its own source, so it is learned and goes no further. */
async function fillTable(testbed: Testbed): Promise<void> {
  const socket = inNamespace(
    testbed.namespace('h2'),
    () => new PacketSocket((findInterface('eth0') as Interface).index),
  );
  const frame = Buffer.concat([Buffer.from('02bb0000000002bb0000000088b6', 'hex')], 64);
  for (let station = 0; station < ADDRESSES; station++) {
    for (const at of [2, 8]) frame.writeUInt32BE(station, at);
    socket.send(frame);
  }
  socket.close();
}

export function benchIdle(): Promise<void> {
  return Testbed.with(LAB, async (testbed) => {
    await testbed.startAll();
    const { pid } = (await testbed.status('a')) as DaemonStatus;
    const [cpuBefore, started] = [cpuMsOf(pid), performance.now()];
    await testbed.pause(IDLE_MS);
    const share = (cpuMsOf(pid) - cpuBefore) / (performance.now() - started);
    const rows = [
      ['CPU', `${(100 * share).toFixed(2)} % of a core`],
      ['resident memory', `${footprintOf(pid).residentMb.toFixed(0)} MiB`],
      ['maps', `${mapMegabytesOf(pid).toFixed(1)} MiB`],
    ];

    const times: number[] = [];
    for (let run = 0; run < 9; run++) {
      const at = performance.now();
      await promisify(execFile)(EXECUTABLE, ['show', 'routes', '--socket', testbed.socket('a')]);
      times.push(performance.now() - at);
    }
    rows.push(['`show routes`, median', `${median(times).toFixed(0)} ms`]);

    await fillTable(testbed);
    const uptime = async (): Promise<number> =>
      (await testbed.show<NeighborRow>('a', 'neighbors')).find(({ name }) => name === 'b')?.uptime ?? 0;
    const [upBefore, listing] = [await uptime(), performance.now()];
    let [listed, slowest, done] = [0, 0, false];
    const streaming = ask(testbed.socket('b'), { command: 'macs' }, (part) => {
      listed += part.length;
    }).finally(() => {
      done = true;
    });
    for (; !done; await testbed.pause(100)) {
      const at = performance.now();
      await testbed.status('b');
      slowest = Math.max(slowest, performance.now() - at);
    }
    await streaming;
    const seconds = (performance.now() - listing) / 1000;
    rows.push([
      `listing ${listed} addresses`,
      `${seconds.toFixed(1)} s, while other requests took at most ${slowest.toFixed(0)} ms`,
    ]);
    check(listed >= 0.99 * ADDRESSES, `a table of ${ADDRESSES} addresses fills`);
    check((await uptime()) >= upBefore + Math.floor(seconds), 'no adjacency is lost while they are listed');
    await printTable(rows, [
      ['AN IDLE DAEMON WITH THREE PORTS', ([name]) => name],
      ['', ([, value]) => value],
    ]);
  });
}
