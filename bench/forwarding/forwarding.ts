/** What a frame costs: docs/performance.md gives the method. */
import { enterNewNamespace } from '../../src/linux/system.ts';
import { printTable } from '../report.ts';
import { bareXdp, labelled, linuxBridge, quieten, rbridgeWith, throughBorders, vxlanBridge } from './contenders.ts';
import { type Contender, type Course, CPUS, type Load, Rig } from './rig.ts';

const LENGTHS = { short: 3, long: 11 };
const CROSSINGS = 100_000;
const STATIONS = 100_000;
const ROUNDS = 15;

/** Nanoseconds, once the race has been run. */
type Figure = () => number;

interface Row {
  readonly work: string;
  readonly ours: Figure;
  readonly peer: string;
  readonly theirs: Figure;
  /** Whether the ratio is of costs, ours over theirs, or of rates. */
  readonly by: 'cost' | 'rate';
}

/** Leaves this process in a network namespace of its own, on one CPU. */
export async function benchForwarding(): Promise<void> {
  enterNewNamespace();
  quieten();
  const rig = new Rig();
  try {
    await measure(rig);
  } finally {
    for (const cleanUp of rig.cleanUps) await cleanUp();
  }
}

async function measure(rig: Rig): Promise<void> {
  const entries: { course: Course; load: Load; best: number }[] = [];
  const enter = (course: Course, load: Partial<Load> = {}): Figure => {
    const entry = { course, load: { crossings: CROSSINGS, ...load }, best: Number.POSITIVE_INFINITY };
    entries.push(entry);
    return () => entry.best;
  };
  const chains = async (contender: Contender): Promise<(load?: Partial<Load>) => { three: Figure; hop: Figure }> => {
    const [short, long] = [await rig.course(contender, LENGTHS.short), await rig.course(contender, LENGTHS.long)];
    return (load) => {
      const [three, eleven] = [enter(short, load), enter(long, load)];
      return { three, hop: () => (eleven() - three()) / (LENGTHS.long - LENGTHS.short) };
    };
  };
  const star = async (contender: Contender): Promise<Figure> => enter(await rig.course(contender, 1, { sinks: 3 }));
  const crowd = async (contender: Contender): Promise<Figure> => {
    const course = await rig.course(contender, LENGTHS.short);
    await course.time({ crossings: 10 * STATIONS, stations: STATIONS });
    if ((course.learned?.() ?? STATIONS) < 0.99 * STATIONS)
      throw new Error(`${contender.name} learned only ${course.learned?.()} addresses`);
    return enter(course, { stations: STATIONS });
  };
  const scaling = async (name: string, contender: Contender): Promise<Row> => {
    const course = await rig.course(contender, LENGTHS.short, { queues: CPUS });
    const [one, two] = [1, 2].map((cores) => enter(course, { cores, crossings: 20 * CROSSINGS })) as [Figure, Figure];
    return { work: `three switches on two cores, ${name}`, ours: two, peer: 'one core', theirs: one, by: 'rate' };
  };

  const rbridge = rbridgeWith();
  const [bareChains, ourChains] = [await chains(bareXdp), await chains(rbridge)];
  const [bare, ours, bridge] = [bareChains(), ourChains(), (await chains(linuxBridge))()];
  const oursApart = ourChains({ apart: true });
  const [plainFour, borderFour] = [enter(await rig.course(rbridge, 4)), enter(await rig.course(throughBorders, 4))];
  const [flood, crowded] = [await star(rbridge), await crowd(rbridge)];
  const row = (work: string, our: Figure, peer: string, theirs: Figure, by: Row['by']): Row => ({
    work,
    ours: our,
    peer,
    theirs,
    by,
  });
  const rows = [
    row('transit hop', ours.hop, bareXdp.name, bare.hop, 'cost'),
    row('transit hop', ours.hop, linuxBridge.name, bridge.hop, 'rate'),
    row('transit hop, frames apart', oursApart.hop, bareXdp.name, bareChains({ apart: true }).hop, 'cost'),
    row('transit hop, frames apart', oursApart.hop, linuxBridge.name, bridge.hop, 'rate'),
    row('three switches', ours.three, vxlanBridge.name, enter(await rig.course(vxlanBridge, LENGTHS.short)), 'rate'),
    row('three switches', ours.three, linuxBridge.name, bridge.three, 'rate'),
    row('flood to four ports', flood, bareXdp.name, await star(bareXdp), 'cost'),
    row('flood to four ports', flood, linuxBridge.name, await star(linuxBridge), 'rate'),
    row('border rewrite', () => ours.hop() + (borderFour() - plainFour()) / 2, 'plain transit', ours.hop, 'cost'),
    row('labelled transit, required', (await chains(labelled('required')))().hop, 'plain transit', ours.hop, 'cost'),
    row('labelled transit, capable', (await chains(labelled('capable')))().hop, 'plain transit', ours.hop, 'cost'),
    row(`three switches, ${STATIONS} addresses`, crowded, '2 addresses', ours.three, 'cost'),
    row(`three switches, ${STATIONS} addresses`, crowded, linuxBridge.name, await crowd(linuxBridge), 'rate'),
    ...(CPUS > 1 ? [await scaling('rbridge', rbridge), await scaling(bareXdp.name, bareXdp)] : []),
  ];

  // The machine's speed drifts, so the contenders take turns and each keeps its best.
  for (let round = 0; round < ROUNDS; round++)
    for (const entry of entries) entry.best = Math.min(entry.best, await entry.course.time(entry.load));
  await printTable(rows, [
    ['64-BYTE FRAMES', ({ work }) => work],
    ['EACH', (each) => `${each.ours().toFixed(1)} ns`],
    ['AGAINST', ({ peer }) => peer],
    ['EACH', ({ theirs }) => `${theirs().toFixed(1)} ns`],
    [
      'RATIO',
      (each) =>
        `${(each.by === 'cost' ? each.ours() / each.theirs() : each.theirs() / each.ours()).toFixed(2)} times the ${each.by}`,
    ],
  ]);
}
