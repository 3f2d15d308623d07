/** RBridge ports on a LAN that share no level with ours. They still limit the link's topologies: RFC 8377 2.2. */

import type { Clock } from '../runtime/environment.ts';
import { Timer } from '../runtime/timers.ts';
import { readHello } from '../wire/hello.ts';
import type { Mac, SystemId } from '../wire/ids.ts';
import type { Hello } from '../wire/pdu.ts';
import { type Labelling, labellingOf, type TopologyId } from '../wire/topologies.ts';

export interface OtherLevelNeighbor {
  readonly system: SystemId;
  readonly topologies: readonly TopologyId[];
  readonly labelling: Labelling;
}

export type OtherLevelCheckpoint = readonly [mac: Mac, port: OtherLevelNeighbor, holdingMs: number];

const MAX_NEIGHBORS = 250;

export class OtherLevelNeighbors {
  private readonly neighbors = new Map<
    Mac,
    { readonly port: OtherLevelNeighbor; readonly holdingMs: number; readonly until: number }
  >();
  private readonly timer: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly changed: () => void,
  ) {
    this.timer = new Timer(clock, () => this.expire());
  }

  get list(): OtherLevelNeighbor[] {
    return [...this.neighbors.values()].map(({ port }) => port);
  }

  note(src: Mac, hello: Hello): void {
    const content = readHello(hello.tlvs);
    const before = this.neighbors.get(src)?.port;
    if (typeof content === 'string' || (!before && this.neighbors.size >= MAX_NEIGHBORS)) return;
    const port = {
      system: hello.source,
      topologies: content.topologies ?? [],
      labelling: labellingOf(content.portCapabilities),
    };
    this.hold(src, port, hello.holdingTime * 1000);
    if (JSON.stringify(port) !== JSON.stringify(before)) this.changed();
  }

  checkpoint(): OtherLevelCheckpoint[] {
    return [...this.neighbors].map(([mac, { port, holdingMs }]) => [mac, port, holdingMs]);
  }

  hold(mac: Mac, port: OtherLevelNeighbor, holdingMs: number): void {
    const until = this.clock.now() + holdingMs;
    this.neighbors.set(mac, { port, holdingMs, until });
    this.timer.noLaterThan(until);
  }

  clear(): void {
    this.neighbors.clear();
    this.timer.stop();
  }

  private expire(): void {
    for (const [mac, { until }] of this.neighbors) {
      if (until > this.clock.now()) this.timer.noLaterThan(until);
      else if (this.neighbors.delete(mac)) this.changed();
    }
  }
}
