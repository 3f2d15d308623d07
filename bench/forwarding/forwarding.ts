/** What a frame costs: docs/performance.md gives the method. */
import { enterNewNamespace } from '../../src/linux/system.ts';
import { printTable } from '../report.ts';
import {
  bareXdp,
  disableBackgroundWork,
  labelled,
  linuxBridge,
  rbridgeWith,
  throughBorders,
  vxlanBridge,
} from './contenders.ts';
import { type Chain, type Contender, CPUS, type Load, Rig } from './rig.ts';

const LENGTHS = { short: 3, long: 11 };
const CROSSINGS = 100_000;
const STATIONS = 100_000;
const ROUNDS = 15;

/** A result in nanoseconds. It is valid only after all the rounds have run. */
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
  disableBackgroundWork();
  const rig = new Rig();
  try {
    await measure(rig);
  } finally {
    for (const cleanUp of rig.cleanUps) await cleanUp();
  }
}

async function measure(rig: Rig): Promise<void> {
  const entries: { chain: Chain; load: Load; best: number }[] = [];
  const schedule = (chain: Chain, load: Partial<Load> = {}): Figure => {
    const entry = { chain, load: { crossings: CROSSINGS, ...load }, best: Number.POSITIVE_INFINITY };
    entries.push(entry);
    return () => entry.best;
  };
  const chains = async (contender: Contender): Promise<(load?: Partial<Load>) => { three: Figure; hop: Figure }> => {
    const [short, long] = [
      await rig.buildChain(contender, LENGTHS.short),
      await rig.buildChain(contender, LENGTHS.long),
    ];
    return (load) => {
      const [three, eleven] = [schedule(short, load), schedule(long, load)];
      return { three, hop: () => (eleven() - three()) / (LENGTHS.long - LENGTHS.short) };
    };
  };
  const star = async (contender: Contender): Promise<Figure> =>
    schedule(await rig.buildChain(contender, 1, { sinks: 3 }));
  const withLargeTable = async (contender: Contender): Promise<Figure> => {
    const chain = await rig.buildChain(contender, LENGTHS.short);
    await chain.time({ crossings: 10 * STATIONS, stations: STATIONS });
    if ((chain.learned?.() ?? STATIONS) < 0.99 * STATIONS)
      throw new Error(`${contender.name} learned only ${chain.learned?.()} addresses`);
    return schedule(chain, { stations: STATIONS });
  };
  const scaling = async (name: string, contender: Contender): Promise<Row> => {
    const chain = await rig.buildChain(contender, LENGTHS.short, { queues: CPUS });
    const [one, two] = [1, 2].map((cores) => schedule(chain, { cores, crossings: 20 * CROSSINGS })) as [Figure, Figure];
    return { work: `three switches on two cores, ${name}`, ours: two, peer: 'one core', theirs: one, by: 'rate' };
  };

  const rbridge = rbridgeWith();
  const [bareChains, ourChains] = [await chains(bareXdp), await chains(rbridge)];
  const [bare, ours, bridge] = [bareChains(), ourChains(), (await chains(linuxBridge))()];
  const oursApart = ourChains({ apart: true });
  const [plainFour, borderFour] = [
    schedule(await rig.buildChain(rbridge, 4)),
    schedule(await rig.buildChain(throughBorders, 4)),
  ];
  const [flood, largeTable] = [await star(rbridge), await withLargeTable(rbridge)];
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
    row(
      'three switches',
      ours.three,
      vxlanBridge.name,
      schedule(await rig.buildChain(vxlanBridge, LENGTHS.short)),
      'rate',
    ),
    row('three switches', ours.three, linuxBridge.name, bridge.three, 'rate'),
    row('flood to four ports', flood, bareXdp.name, await star(bareXdp), 'cost'),
    row('flood to four ports', flood, linuxBridge.name, await star(linuxBridge), 'rate'),
    row('border rewrite', () => ours.hop() + (borderFour() - plainFour()) / 2, 'plain transit', ours.hop, 'cost'),
    row('labelled transit, required', (await chains(labelled('required')))().hop, 'plain transit', ours.hop, 'cost'),
    row('labelled transit, capable', (await chains(labelled('capable')))().hop, 'plain transit', ours.hop, 'cost'),
    row(`three switches, ${STATIONS} addresses`, largeTable, '2 addresses', ours.three, 'cost'),
    row(
      `three switches, ${STATIONS} addresses`,
      largeTable,
      linuxBridge.name,
      await withLargeTable(linuxBridge),
      'rate',
    ),
    ...(CPUS > 1 ? [await scaling('rbridge', rbridge), await scaling(bareXdp.name, bareXdp)] : []),
  ];

  // The machine's speed drifts, so the contenders take turns and each keeps its best.
  for (let round = 0; round < ROUNDS; round++)
    for (const entry of entries) entry.best = Math.min(entry.best, await entry.chain.time(entry.load));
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
