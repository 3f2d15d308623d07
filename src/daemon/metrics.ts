/** Prometheus metrics, read from the daemon at each scrape. docs/monitoring.md lists them. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { PortCounters } from '../dataplane/counters.ts';
import type { Endpoint } from '../rbridge/config/values.ts';
import { neighborRows } from '../rbridge/views/links.ts';
import { statusOf } from '../rbridge/views/status.ts';
import { scopeName } from '../wire/pdu.ts';
import type { DaemonContext } from './requests/context.ts';

type Sample = [labels: Record<string, string | number>, value: number];
type Samples = (daemon: DaemonContext) => Sample[];

const MAX_CLIENTS = 16;
const REQUEST_WAIT_MS = 5000;

const byPort =
  (read: (counters: PortCounters) => Sample[]): Samples =>
  ({ plane, rbridge }) => {
    const bySlot = plane.counters();
    return rbridge.ports.all.flatMap(({ name, slot }) =>
      read(bySlot[slot] as PortCounters).map(([labels, value]): Sample => [{ port: name, ...labels }, value]),
    );
  };
const directions = (unit: string): Samples =>
  byPort(({ events }) => ['rx', 'tx'].map((direction) => [{ direction }, events[`${direction}-${unit}`] ?? 0]));
const one =
  (read: (daemon: DaemonContext) => number | boolean): Samples =>
  (daemon) => [[{}, Number(read(daemon))]];

const METRICS: [name: string, help: string, labels: string[], samples: Samples][] = [
  [
    'port_up',
    'Whether the port has a link',
    ['port'],
    ({ rbridge }) => rbridge.ports.all.map(({ name, up }) => [{ port: name }, Number(up)]),
  ],
  ['port_frames_total', 'Frames that XDP received and sent', ['port', 'direction'], directions('frames')],
  ['port_bytes_total', 'Bytes that XDP received and sent', ['port', 'direction'], directions('bytes')],
  [
    'port_events_total',
    'What became of frames',
    ['port', 'event'],
    byPort(({ events }) =>
      Object.entries(events).flatMap(([event, count]) => (/^[rt]x-/.test(event) ? [] : [[{ event }, count]])),
    ),
  ],
  [
    'port_drops_total',
    'Dropped frames',
    ['port', 'reason'],
    byPort(({ drops }) => Object.entries(drops).map(([reason, count]) => [{ reason }, count])),
  ],
  [
    'port_control_total',
    'Control packets, and those that were rejected',
    ['port', 'counter'],
    ({ rbridge }) =>
      rbridge.ports.all.flatMap(({ name, counters }) =>
        [...counters].map(([counter, count]): Sample => [{ port: name, counter }, count]),
      ),
  ],
  [
    'adjacencies',
    'Neighbouring ports',
    ['port', 'level', 'state'],
    ({ rbridge }) => [
      ...rbridge.ports.all.flatMap(({ name, circuits }) =>
        circuits.map(({ host }): Sample => [{ port: name, level: host.level, state: 'report' }, 0]),
      ),
      ...neighborRows(rbridge).map(({ port, level, state }): Sample => [{ port, level, state }, 1]),
    ],
  ],
  [
    'database_lsps',
    'LSPs in each database',
    ['area', 'scope'],
    ({ rbridge }) =>
      rbridge.levels.all.flatMap(({ area = '', instance }) =>
        [instance.core, instance.extended].map(
          ({ scope, database }): Sample => [{ area, scope: scopeName(scope) }, database.size],
        ),
      ),
  ],
  [
    'reachable_rbridges',
    'RBridges that data can reach in our levels, this one included',
    [],
    one(({ rbridge }) => statusOf(rbridge).rbridges),
  ],
  ['overload', 'Whether we are in overload', [], one(({ rbridge }) => rbridge.overload !== undefined)],
  ['reloads_total', 'Changed configurations that were applied', [], one(({ reloads }) => reloads)],
  [
    'table_entries',
    "Entries in the kernel's tables",
    ['table'],
    ({ plane }) => plane.tableUsage().map(({ name, entries }) => [{ table: name }, entries]),
  ],
  [
    'table_capacity',
    "Room in the kernel's tables",
    ['table'],
    ({ plane }) => plane.tableUsage().map(({ name, capacity }) => [{ table: name }, capacity]),
  ],
];

export class Metrics {
  readonly calculations: Histogram;
  private readonly registry = new Registry();

  constructor(daemon: () => DaemonContext) {
    const registers = [this.registry];
    for (const [name, help, labelNames, samples] of METRICS) {
      const metric: Counter | Gauge = new (name.endsWith('_total') ? Counter : Gauge)({
        name: `rbridge_${name}`,
        help,
        labelNames,
        registers,
        collect: () => {
          metric.reset();
          for (const [labels, value] of samples(daemon())) metric.inc(labels, value);
        },
      });
    }
    this.calculations = new Histogram({
      name: 'rbridge_calculation_seconds',
      help: 'From the start of a calculation to the maps being written',
      buckets: [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 1],
      registers,
    });
    const memory = new Gauge({
      name: 'process_resident_memory_bytes',
      help: 'Resident memory',
      registers,
      collect: (): void => memory.set(process.memoryUsage.rss()),
    });
  }

  /** Gives a function that stops. */
  async listen({ host, port }: Endpoint): Promise<() => void> {
    const server = createServer(
      { requestTimeout: REQUEST_WAIT_MS, headersTimeout: REQUEST_WAIT_MS },
      (request, response) => {
        if (request.method !== 'GET' || request.url?.split('?')[0] !== '/metrics')
          return void response.writeHead(404).end('Only GET /metrics is served here.\n');
        this.registry.metrics().then(
          (body) => response.writeHead(200, { 'content-type': this.registry.contentType }).end(body),
          (error: Error) => response.writeHead(500).end(`${error.message}\n`),
        );
      },
    );
    server.maxConnections = MAX_CLIENTS;
    await once(server.setTimeout(REQUEST_WAIT_MS).listen(port, host), 'listening').catch((cause: Error) => {
      throw new Error(`cannot serve metrics: ${cause.message}`);
    });
    return () => server.close().closeAllConnections();
  }
}
