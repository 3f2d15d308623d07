/** What it costs a real daemon when a port is added or removed, or its link changes, and whether other ports notice. */
import { ask } from '../../src/daemon/control-client.ts';
import { findInterface } from '../../src/linux/links.ts';
import { inNamespace } from '../../src/linux/system.ts';
import { cpuMsOf } from '../footprint.ts';
import { check, printTable } from '../report.ts';
import { type Stream, total } from '../resilience/streams.ts';
import { Traffic } from '../resilience/traffic.ts';
import { Testbed } from '../testbed.ts';

const LIMIT_MS = 20;
const EVENTS = 10;
/** Long enough apart that no two events share a calculation or a checkpoint. */
const SPACING_MS = 250;
/** A port forwards a holding time after its link comes up, and announces its stations again a second later. */
const UNTIL_FORWARDING_MS = 4000;
const IDLE_SAMPLES = 15;
const VLANS = '1-1000';
const STREAMS: Stream[] = [
  { from: 0, to: 1, perSecond: 1000 },
  { from: 1, perSecond: 100 },
];
/** The far ends of the extra ports are in the namespace of h2. */
const LAB = { rbridges: ['a'], hosts: ['h1', 'h2'], links: ['h1', 'h2'].map((host) => ['a', host]) };

interface Row {
  readonly event: string;
  readonly cpuMs: number;
}

const namesOf = (prefix: string, count: number): string[] => Array.from({ length: count }, (_, at) => `${prefix}${at}`);
const settingsFor = (names: readonly string[], settings: object): object =>
  Object.fromEntries(names.map((name) => [name, settings]));

async function makeInterfaces(testbed: Testbed, names: readonly string[]): Promise<void> {
  await testbed.ip(
    'a',
    ...names.map((name) => `link add ${name} type veth peer name ${name} netns ${testbed.namespace('h2')}`),
  );
  await testbed.ip('h2', ...names.map((name) => `link set dev ${name} up`));
}

/** Measures a daemon's CPU time for each of a series of events, less what it would have used if idle. */
class Meter {
  private idleShare = 0;

  private constructor(
    private readonly testbed: Testbed,
    private readonly pid: number,
  ) {}

  /** The median of several seconds leaves out the garbage collection that follows a start. */
  static async of(testbed: Testbed): Promise<Meter> {
    const meter = new Meter(testbed, (await testbed.inCharge('a')).pid);
    const samples: number[] = [];
    while (samples.length < IDLE_SAMPLES) samples.push(await meter.extraMs(() => testbed.pause(1000)));
    meter.idleShare = (samples.sort((a, b) => a - b)[IDLE_SAMPLES >> 1] as number) / 1000;
    return meter;
  }

  async meanMs(names: readonly string[], act: (name: string) => unknown, afterMs = 0): Promise<number> {
    const spent = await this.extraMs(async () => {
      for (const name of names) {
        await act(name);
        await this.testbed.pause(SPACING_MS);
      }
      await this.testbed.pause(afterMs);
    });
    return spent / names.length;
  }

  /** The events all end within a holding time, so what follows them is the ports' starting to forward, and their Hellos. */
  async untilForwarding(event: string, names: readonly string[], act: (name: string) => unknown): Promise<Row[]> {
    const cpuMs = await this.meanMs(names, act);
    const laterMs = await this.extraMs(() => this.testbed.pause(UNTIL_FORWARDING_MS));
    return [
      { event, cpuMs },
      { event: 'a holding time later, it starts to forward', cpuMs: laterMs / names.length },
    ];
  }

  private async extraMs(action: () => Promise<void>): Promise<number> {
    const [cpu, started] = [cpuMsOf(this.pid), performance.now()];
    await action();
    return cpuMsOf(this.pid) - cpu - this.idleShare * (performance.now() - started);
  }
}

/** Runs the events once more under traffic, which would add its own cost to the measured ones. */
async function checkOtherPorts(testbed: Testbed, during: string, action: () => Promise<unknown>): Promise<void> {
  const programs = (): string =>
    inNamespace(testbed.namespace('a'), () =>
      ['h1', 'h2'].map((port) => findInterface(`rbx${findInterface(port)?.index}`)?.xdpProgram).join(),
    );
  const before = programs();
  await Traffic.with(testbed, async (traffic) => {
    await traffic.flowing(STREAMS);
    const tallies = await traffic.during(STREAMS, action);
    const [sent, wrong] = [total(tallies, 'sent'), total(tallies, 'lost') + total(tallies, 'duplicated')];
    console.log(`While ${during}, other ports lost or duplicated ${wrong} of ${sent} frames.`);
    check(
      wrong === 0 && /^\d+,\d+$/.test(before) && programs() === before,
      `other ports lose no frame and keep their programs while ${during}`,
    );
  });
}

function measureAdding(present: number): Promise<Row[]> {
  return Testbed.with(LAB, async (testbed) => {
    const [others, fresh] = [namesOf('p', present - 2), namesOf('n', EVENTS)];
    await makeInterfaces(testbed, [...others, ...fresh]);
    testbed.start('a', { ports: settingsFor(['h1', 'h2', ...others], {}) });
    await testbed.settle();
    const meter = await Meter.of(testbed);
    const request = (command: string) => (name: string) => ask(testbed.socket('a'), { command, args: { name } });
    const rows = [
      ...(await meter.untilForwarding(`add a port to ${present}`, fresh, request('port-add'))),
      { event: `remove a port, leaving ${present}`, cpuMs: await meter.meanMs(fresh, request('port-remove')) },
    ];
    await checkOtherPorts(testbed, `ports were added to ${present} and removed`, async () => {
      await meter.meanMs(fresh, request('port-add'), UNTIL_FORWARDING_MS);
      await meter.meanMs(fresh, request('port-remove'));
    });
    return rows;
  });
}

function measureLinkEvents(): Promise<Row[]> {
  return Testbed.with(LAB, async (testbed) => {
    const others = namesOf('p', 126);
    const flapping = others.slice(0, EVENTS);
    const set = (state: 'up' | 'down') => (port: string) => testbed.setLink({ node: 'h2', port }, state);
    const portsWith = (settings: object): object => settingsFor(['h1', 'h2', ...others], { vlans: VLANS, ...settings });
    await makeInterfaces(testbed, others);
    testbed.start('a', { ports: portsWith({ 'announcing-vlans': 1 }) });
    await testbed.settle();
    let meter = await Meter.of(testbed);
    const rows = [
      {
        event: 'a link goes down, at 128 ports with 1,000 VLANs each',
        cpuMs: await meter.meanMs(flapping, set('down')),
      },
      ...(await meter.untilForwarding('it comes up', flapping, set('up'))),
    ];
    await checkOtherPorts(testbed, 'links went down and up', async () => {
      await meter.meanMs(flapping, set('down'));
      await meter.meanMs(flapping, set('up'), UNTIL_FORWARDING_MS);
    });

    // A round of Hellos on every VLAN of every port would drown an event's cost, so the next one is put off.
    await testbed.reload('a', { 'hello-interval': '1h', ports: portsWith({}) });
    await testbed.settle();
    meter = await Meter.of(testbed);
    await meter.meanMs(flapping, set('down'));
    return [
      ...rows,
      { event: 'it comes up, and sends a Hello on each VLAN', cpuMs: await meter.meanMs(flapping, set('up')) },
    ];
  });
}

export async function benchPorts(): Promise<void> {
  const rows = [...(await measureAdding(2)), ...(await measureAdding(100)), ...(await measureLinkEvents())];
  await printTable(rows, [
    ['EVENT', ({ event }) => event],
    [`DAEMON'S CPU, MEAN OF ${EVENTS}`, ({ cpuMs }) => `${cpuMs.toFixed(1)} ms`],
  ]);
  check(
    rows.every(({ cpuMs }) => cpuMs > 0),
    "the machine's speed holds while the idle share is measured and used",
  );
  for (const { event, cpuMs } of rows) check(cpuMs <= LIMIT_MS, `at most ${LIMIT_MS} ms of CPU: ${event}`);
}
