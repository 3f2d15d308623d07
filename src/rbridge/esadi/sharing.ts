/** ESADI in all levels, between the kernel's address table and the other RBridges. */
import type { Environment } from '../../isis/environment.ts';
import type { Port } from '../../isis/port.ts';
import { Throttle } from '../../isis/timers.ts';
import type { TableIndex } from '../../routing/forwarding.ts';
import type { Reachable } from '../../wire/esadi.ts';
import { ETHERTYPE_ISIS } from '../../wire/ethernet.ts';
import type { Mac, Nickname } from '../../wire/ids.ts';
import type { Label } from '../../wire/labels.ts';
import type { Levels } from '../levels.ts';
import { LEARNED_CONFIDENCE, type Outputs } from '../outputs.ts';
import { Esadi } from './esadi.ts';

/** An address that we learned or were configured with, and not one that ESADI gave us. */
export interface KnownStation {
  readonly mac: Mac;
  readonly label: Label;
  readonly table: TableIndex;
  /** Zero on one of our own ports. */
  readonly nickname: Nickname;
  readonly port: number;
}

export class Sharing {
  /** By table. */
  readonly levels: readonly Esadi[];
  private readonly update: Throttle;

  constructor(
    env: Environment,
    private readonly own: Levels,
    private readonly ports: readonly Port[],
    private readonly confidence: number,
    outputs: Pick<Outputs, 'share'>,
  ) {
    this.update = new Throttle(env.clock, { firstMs: 10, longestMs: 1000 }, () =>
      outputs.share(this.levels.flatMap((esadi) => [...esadi.stations()])),
    );
    this.levels = own.all.map(
      ({ instance, index }) => new Esadi(env, instance.systemId, index, ports, () => this.update.request()),
    );
  }

  get active(): boolean {
    return this.levels.some(({ labels }) => labels.length > 0);
  }

  review(): void {
    for (const { index, calculation } of this.own.all) if (calculation) this.levels[index]?.review(calculation);
  }

  /** Our own stations, and on a single-nickname border those of its area's leaves: RFC 9183 3.1. */
  announce(known: readonly KnownStation[]): void {
    const byTable = this.own.all.map(() => new Map<Label, Reachable[]>());
    for (const { mac, label, table, nickname, port } of known) {
      const level = nickname === 0 ? this.own.stationsOf(this.ports[port] as Port) : this.own.all[table];
      const byLabel = level && (nickname === 0 || level.role?.aggregated) ? byTable[level.index] : undefined;
      const station = { mac, nickname, confidence: nickname === 0 ? this.confidence : LEARNED_CONFIDENCE };
      if (byLabel && !byLabel.get(label)?.push(station)) byLabel.set(label, [station]);
    }
    for (const [table, stations] of byTable.entries()) this.levels[table]?.announce(stations);
  }

  /** From the Ethertype on. False if it is not ESADI. */
  receive(table: TableIndex, label: Label, bytes: Buffer): boolean {
    if (bytes.length < 2 || bytes.readUInt16BE(0) !== ETHERTYPE_ISIS) return false;
    this.levels[table]?.receive(label, bytes.subarray(2));
    return true;
  }

  stop(): void {
    for (const esadi of this.levels) esadi.stop();
    this.update.stop();
  }
}
