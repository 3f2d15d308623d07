/** ESADI in all levels and topologies, between the kernel's address table and the other RBridges. */

import type { Environment } from '../../isis/environment.ts';
import type { Keyring } from '../../isis/keyring.ts';
import type { Port } from '../../isis/port.ts';
import { Throttle } from '../../isis/timers.ts';
import type { TableIndex } from '../../routing/forwarding.ts';
import type { Reachable } from '../../wire/esadi.ts';
import { ETHERTYPE_ISIS } from '../../wire/ethernet.ts';
import type { Mac, Nickname } from '../../wire/ids.ts';
import type { Label } from '../../wire/labels.ts';
import type { TopologyId } from '../../wire/topologies.ts';
import type { Config } from '../config/config.ts';
import type { Layer } from '../layer.ts';
import type { Levels } from '../levels.ts';
import { LEARNED_CONFIDENCE, type Outputs } from '../outputs.ts';
import { Esadi } from './esadi.ts';

/** An address that we learned or were configured with, and not one that ESADI gave us. */
export interface KnownStation {
  readonly mac: Mac;
  readonly label: Label;
  readonly topology: TopologyId;
  readonly table: TableIndex;
  /** Zero on one of our own ports. */
  readonly nickname: Nickname;
  readonly port: number;
}

export class Sharing {
  /** By layer. */
  private readonly layers: readonly Esadi[];
  private readonly update: Throttle;

  constructor(
    env: Environment,
    private readonly own: Levels,
    private readonly ports: readonly Port[],
    private readonly config: Config,
    keys: Keyring,
    outputs: Pick<Outputs, 'share'>,
  ) {
    this.update = new Throttle(env.clock, { firstMs: 10, longestMs: 1000 }, () =>
      outputs.share(this.layers.flatMap((esadi) => [...esadi.stations()])),
    );
    this.layers = own.layers.map(
      (layer) => new Esadi(env, layer, ports, config.topologies, keys, () => this.update.request()),
    );
  }

  in(layer: Layer): Esadi {
    return this.layers[this.own.layers.indexOf(layer)] as Esadi;
  }

  get active(): boolean {
    return this.layers.some(({ labels }) => labels.length > 0);
  }

  review(): void {
    for (const esadi of this.layers) esadi.review();
  }

  /** After a change of key. */
  resign(): void {
    for (const { instances } of this.layers) for (const { process } of instances.values()) process.originator.issue();
  }

  /** Our own stations, and on a single-nickname border those of its area's leaves: RFC 9183 3.1. */
  announce(known: readonly KnownStation[]): void {
    const byLayer = new Map(this.own.layers.map((layer) => [layer, new Map<Label, Reachable[]>()]));
    for (const { mac, label, topology: id, table, nickname, port } of known) {
      const topology = this.own.topologies.find((each) => each.id === id);
      const layer = nickname === 0 ? topology?.stationsOf(this.ports[port] as Port) : topology?.layers[table];
      const byLabel = layer && (nickname === 0 || layer.role?.aggregated) ? byLayer.get(layer) : undefined;
      const station = { mac, nickname, confidence: nickname === 0 ? this.config.esadiConfidence : LEARNED_CONFIDENCE };
      if (byLabel && !byLabel.get(label)?.push(station)) byLabel.set(label, [station]);
    }
    for (const [layer, stations] of byLayer) this.in(layer).announce(stations);
  }

  /** From the Ethertype on. False if it is not ESADI. `table` counts through all topologies. */
  receive(table: TableIndex, label: Label, bytes: Buffer): boolean {
    if (bytes.length < 2 || bytes.readUInt16BE(0) !== ETHERTYPE_ISIS) return false;
    this.layers[table]?.receive(label, bytes.subarray(2));
    return true;
  }

  stop(): void {
    for (const esadi of this.layers) esadi.stop();
    this.update.stop();
  }
}
