/** A lab in memory: real control planes on a virtual clock, with no kernel. */

import type { LinkStatus } from '../isis/port.ts';
import type { Config } from '../rbridge/config/config.ts';
import type { EsadiStation, MacFlush, Outputs, PortStateList } from '../rbridge/outputs.ts';
import { RBridge, type RestartState, type SavedIdentity } from '../rbridge/rbridge.ts';
import type { BorderState, Forwarding, Table } from '../routing/forwarding.ts';
import type { Log } from '../runtime/environment.ts';
import type { Key } from '../wire/authentication.ts';
import { readMac, readSystemId } from '../wire/ids.ts';
import { u16 } from '../wire/tlv.ts';
import type { End, Plan, PlannedLink } from './plan.ts';
import { seededRandom, VirtualClock } from './virtual-clock.ts';

const LATENCY_MS = 0.25;
const SPEED = 10_000;
/** As if the daemon had raised it. */
const MTU_ROOM = 40;
const KEPT_ENTRIES = 1000;

export interface LogEntry {
  readonly level: keyof Log;
  readonly message: string;
  readonly fields: object;
}

export interface SimulatedNode {
  readonly name: string;
  readonly number: number;
  config: Config;
  memory: SavedIdentity;
  keys: readonly Key[];
  /** Absent while it is stopped. */
  rbridge?: RBridge;
  /** What its data plane would hold. */
  ports: PortStateList;
  readonly tables: readonly Table[];
  readonly borderState?: BorderState;
  /** By topology. `tables` and `borderState` are those of topology zero. */
  forwarding: readonly Forwarding[];
  shared: readonly EsadiStation[];
  /** Set by whoever runs real programs behind it. Without any, no frame goes further than a neighbour, so none is needed. */
  classify?: Outputs['classify'];
  /** The latest of each. */
  readonly forgotten: MacFlush[];
  readonly log: LogEntry[];
}

/** Gives the frame as the receiver gets it, or nothing if it is lost. */
export type Wire = (frame: Buffer, from: End, to: End) => Buffer | undefined;

export class Simulation {
  readonly clock = new VirtualClock();
  readonly random: () => number;
  readonly nodes = new Map<string, SimulatedNode>();
  wire: Wire = (frame) => frame;
  /** When any forwarding state was last set. */
  changedAt = 0;
  private readonly links = new Map<string, PlannedLink>();
  private readonly unplugged = new Set<string>();

  constructor(
    readonly plan: Plan,
    seed = 1,
  ) {
    this.random = seededRandom(seed);
    for (const link of plan.links) for (const end of link.ends) this.links.set(keyOf(end), link);
    for (const [index, { name, config }] of plan.rbridges.entries()) {
      const memory = { systemId: config.systemId ?? readSystemId(u16(0x0200, 0, index + 1)), nicknames: [] };
      this.nodes.set(name, {
        name,
        number: index + 1,
        config,
        memory,
        keys: [],
        ports: [],
        forwarding: [],
        get tables() {
          return this.forwarding[0]?.tables ?? [];
        },
        get borderState() {
          return this.forwarding[0]?.borderState;
        },
        shared: [],
        forgotten: [],
        log: [],
      });
    }
    for (const name of this.nodes.keys()) this.start(name);
  }

  node(name: string): SimulatedNode {
    const node = this.nodes.get(name);
    if (!node) throw new Error(`the lab has no RBridge ${name}`);
    return node;
  }

  /** With a checkpoint, the tables of its former self stand until it has resumed. */
  start(name: string, restartState: RestartState = {}): void {
    const node = this.node(name);
    const record =
      (level: keyof Log) =>
      (fields: object, message: string): void =>
        keepLatest(node.log, { level, message, fields });
    const log = { info: record('info'), warn: record('warn'), error: record('error') };
    node.rbridge?.stop();
    node.rbridge = new RBridge(
      { clock: this.clock, log, random: this.random },
      node.config,
      node.memory,
      this.outputsOf(node),
      { keys: node.keys, ...restartState },
    );
    for (const [slot, port] of node.config.ports.entries()) node.rbridge.addPort(slot, port);
    for (const { name: port } of node.config.ports) this.report({ node: name, port });
  }

  /** As if it had crashed: its links stay up, and its neighbours are told nothing. */
  stop(name: string): void {
    const node = this.node(name);
    node.rbridge?.stop();
    node.rbridge = undefined;

    node.forwarding = [];

    node.ports = [];
  }

  /** On a cable the other end loses its carrier too. */
  setPlugged(end: End, plugged: boolean): void {
    if (plugged) this.unplugged.delete(keyOf(end));
    else this.unplugged.add(keyOf(end));
    for (const each of this.links.get(keyOf(end))?.ends ?? []) this.report(each);
  }

  isUp(end: End): boolean {
    const link = this.links.get(keyOf(end));
    return (link && !link.hub ? link.ends : [end]).every((each) => !this.unplugged.has(keyOf(each)));
  }

  /** Those who get what this end sends. */
  peersOf(end: End): End[] {
    const ends = this.isUp(end) ? (this.links.get(keyOf(end))?.ends ?? []) : [];
    return ends.filter((other) => keyOf(other) !== keyOf(end) && this.isUp(other));
  }

  portOf({ node, port }: End): number {
    return this.nodes.get(node)?.config.ports.findIndex(({ name }) => name === port) ?? -1;
  }

  /** Runs until no forwarding state has been set for `quietMs`. False if that has not come by `limitMs`. */
  settle(quietMs = 4000, limitMs = 300_000): boolean {
    const start = this.clock.now();
    for (this.changedAt = start; this.clock.now() < this.changedAt + quietMs; ) {
      if (this.clock.now() > start + limitMs) return false;
      this.clock.advance(this.changedAt + quietMs - this.clock.now());
    }
    return true;
  }

  private report(end: End): void {
    const node = this.nodes.get(end.node);
    const index = this.portOf(end);
    if (!node) return;
    const link: LinkStatus = {
      up: this.isUp(end),
      mac: readMac(u16(0x0200, node.number, index + 1)),
      mtu: (this.links.get(keyOf(end))?.mtu ?? 1500) + MTU_ROOM,
      speed: SPEED,
    };
    node.rbridge?.setLink(index, link);
  }

  private outputsOf(node: SimulatedNode): Outputs {
    return {
      transmit: (index, frame) => this.transmit({ node: node.name, port: node.config.ports[index]?.name ?? '' }, frame),
      setPorts: (ports) => {
        if (!node.rbridge?.restarting) node.ports = ports;
        this.changedAt = this.clock.now();
      },
      classify: (frame, topologies) => node.classify?.(frame, topologies) ?? 0,
      setForwarding: (forwarding) => {
        node.forwarding = forwarding;
        return undefined;
      },
      resumed: () => {
        node.ports = node.rbridge?.portStates ?? [];
      },
      setEsadiStations: (stations) => {
        node.shared = stations;
      },
      forget: (what) => keepLatest(node.forgotten, what),
      rememberNicknames: (nicknames) => {
        node.memory = { ...node.memory, nicknames };
      },
    };
  }

  private transmit(from: End, frame: Buffer): void {
    for (const to of this.peersOf(from)) {
      const arriving = this.wire(frame, from, to);
      if (arriving)
        this.clock.after(LATENCY_MS, () => this.nodes.get(to.node)?.rbridge?.receive(this.portOf(to), arriving));
    }
  }
}

function keyOf({ node, port }: End): string {
  return `${node}:${port}`;
}

function keepLatest<T>(list: T[], item: T): void {
  if (list.push(item) > 2 * KEPT_ENTRIES) list.splice(0, KEPT_ENTRIES);
}
