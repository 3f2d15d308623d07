/** ESADI in all levels and topologies, between the kernel's address table and the other RBridges. */

import type { Keyring } from '../../isis/keyring.ts';
import type { TableIndex } from '../../routing/forwarding.ts';
import type { Environment } from '../../runtime/environment.ts';
import { Throttle } from '../../runtime/timers.ts';
import type { Reachable } from '../../wire/esadi.ts';
import { ETHERTYPE_ISIS } from '../../wire/ethernet.ts';
import type { Mac, Nickname } from '../../wire/ids.ts';
import { inRanges, type Label, mergeRanges } from '../../wire/labels.ts';
import type { TopologyId } from '../../wire/topologies.ts';
import type { RBridgeConfig } from '../config/config.ts';
import type { Levels } from '../levels.ts';
import { LEARNED_CONFIDENCE, type Outputs } from '../outputs.ts';
import type { PortTable } from '../port-table.ts';
import type { Rib } from '../rib.ts';
import type { DataSender } from '../send-data.ts';
import { EsadiDomain } from './domain.ts';

/** An address that we learned or were configured with, and not one that ESADI gave us. */
export interface LearnedStation {
  readonly mac: Mac;
  readonly label: Label;
  readonly topology: TopologyId;
  readonly table: TableIndex;
  /** Zero on one of our own ports. */
  readonly nickname: Nickname;
  readonly port: number;
}

export class Esadi {
  /** One for each RIB, in the order of `levels.ribs`. */
  private readonly domains: readonly EsadiDomain[];
  private readonly update: Throttle;

  constructor(
    env: Environment,
    private readonly levels: Levels,
    private readonly ports: PortTable,
    sendData: DataSender,
    private readonly config: RBridgeConfig,
    keys: Keyring,
    outputs: Pick<Outputs, 'setEsadiStations'>,
  ) {
    this.update = new Throttle(env.clock, { firstMs: 10, longestMs: 1000 }, () =>
      outputs.setEsadiStations(this.domains.flatMap((domain) => [...domain.stations()])),
    );
    this.domains = levels.ribs.map(
      (rib) => new EsadiDomain(env, rib, ports, sendData, keys, () => this.update.request()),
    );
  }

  in(rib: Rib): EsadiDomain {
    return this.domains[this.levels.ribs.indexOf(rib)] as EsadiDomain;
  }

  get active(): boolean {
    return this.domains.some(({ labels }) => labels.length > 0);
  }

  review(): void {
    for (const domain of this.domains) domain.review();
  }

  /** Signs and issues our ESADI LSPs again, after a change of key. */
  reissueLsps(): void {
    for (const { instances } of this.domains) for (const { process } of instances.values()) process.originator.issue();
  }

  /** Announces our own stations, and on a single-nickname border those of its area's leaves: RFC 9183 3.1. */
  announce(learned: readonly LearnedStation[]): void {
    const byRib = new Map(this.levels.ribs.map((rib) => [rib, new Map<Label, Reachable[]>()]));
    const localLabels = mergeRanges(this.config.areaLocalLabels);
    for (const { mac, label, topology: id, table, nickname, port } of learned) {
      const topology = this.levels.topologies.find((each) => each.id === id);
      const at = this.ports.at(port);
      const own = at && (inRanges(localLabels, label) ? topology?.localStationsOf(at) : topology?.stationsOf(at));
      const rib = nickname === 0 ? own : topology?.ribs[table];
      const byLabel = rib && (nickname === 0 || rib.role?.aggregated) ? byRib.get(rib) : undefined;
      const station = { mac, nickname, confidence: nickname === 0 ? this.config.esadiConfidence : LEARNED_CONFIDENCE };
      if (byLabel && !byLabel.get(label)?.push(station)) byLabel.set(label, [station]);
    }
    for (const [rib, stations] of byRib) this.in(rib).announce(stations);
  }

  /** Takes a packet from its Ethertype on, and returns false if it is not ESADI. `table` is an index into `levels.ribs`. */
  receive(table: TableIndex, label: Label, bytes: Buffer): boolean {
    if (bytes.length < 2 || bytes.readUInt16BE(0) !== ETHERTYPE_ISIS) return false;
    this.domains[table]?.receive(label, bytes.subarray(2));
    return true;
  }

  stop(): void {
    for (const domain of this.domains) domain.stop();
    this.update.stop();
  }
}
