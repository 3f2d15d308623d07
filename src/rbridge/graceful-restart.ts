/** After a restart, our LSPs and the forwarding tables stay as they were until the LSDB is whole again: RFC 5306 3.4. */

import type { Circuit } from '../isis/circuit.ts';
import type { Instance } from '../isis/instance.ts';
import { LanCircuit } from '../isis/lan-circuit.ts';
import type { Clock } from '../runtime/environment.ts';
import { Timer } from '../runtime/timers.ts';
import { type NodeId, nodeId, systemOf } from '../wire/ids.ts';
import type { Range } from '../wire/labels.ts';
import type { PortCheckpoint } from './checkpoint.ts';

const POLL_MS = 2;
/** An LSDB that is smaller than before, but otherwise seems whole, is accepted after this long without a new LSP. */
const QUIET_MS = 1000;
/**
 * Missing LSPs are given up after this long without a new one: they may have a key that we lack. It allows for the
 * defaults of ISO 10589, which are 10 s between CSNPs and 5 s before an LSP is sent again.
 */
const STALLED_MS = 15_000;
/** Timer T2. */
const LIMIT_MS = 60_000;
/** The shortest holding time. Until it has passed, no other RBridge takes over a VLAN that we have stopped claiming. */
const UNCLAIMED_MS = 1000;

export class GracefulRestart {
  private readonly timer: Timer;
  private readonly startedAt: number;
  /** The VLANs that the old tables forward, by port name. */
  private readonly oldVlans: ReadonlyMap<string, readonly Range[]>;
  /** The last result of `findMissingNode` for each instance, since a search at every poll would be slow. */
  private readonly missing = new Map<Instance, { readonly node?: NodeId; readonly at: number }>();

  /** With `whole`, the checkpoint held every LSP, and there is nothing to wait for. */
  constructor(
    private readonly clock: Clock,
    private readonly instances: readonly Instance[],
    ports: readonly PortCheckpoint[],
    private readonly whole: boolean,
    done: () => void,
  ) {
    this.startedAt = clock.now();
    this.oldVlans = new Map(ports.map(({ name, circuits }) => [name, circuits[0]?.lan?.forwarders.forwarding ?? []]));
    this.timer = new Timer(clock, () => (this.isOver() ? done() : this.timer.start(POLL_MS)));
    this.timer.start(0);
  }

  stop(): void {
    this.timer.stop();
  }

  private isOver(): boolean {
    const now = this.clock.now();
    const circuits = this.instances.flatMap((instance) => instance.circuits);
    if (this.whole || now - this.startedAt > LIMIT_MS || circuits.some((each) => this.couldLoop(each))) return true;
    if (circuits.some(({ restart }) => restart.requesting)) return false;
    const grewAt = this.instances.flatMap(({ core, extended }) => [core.grewAt, extended.grewAt]);
    const quietMs = now - Math.max(this.startedAt, ...grewAt);
    return quietMs > STALLED_MS || this.instances.every((instance) => this.isSynchronized(instance, quietMs));
  }

  /** Whether the old tables forward a VLAN that another RBridge on the link may forward too. */
  private couldLoop(circuit: Circuit): boolean {
    const { port } = circuit;
    const forwarders = circuit instanceof LanCircuit ? circuit.forwarders : undefined;
    if (forwarders?.forwardsInhibitedVlan) return true;
    const vlans = this.oldVlans.get(port.name) ?? [];
    if (circuit !== port.circuits[0] || vlans.length === 0 || forwarders?.forwardsAll(vlans)) return false;
    // The port has been down, or its settings have changed, so its Hellos no longer claim all those VLANs.
    const shared =
      forwarders?.hearsOtherLevel ||
      port.circuits.some(({ adjacencies, state }) => adjacencies.length > 0 || state === 'suspended');
    return shared && this.clock.now() - this.startedAt > UNCLAIMED_MS;
  }

  /**
   * No one test shows that an LSDB is whole. A neighbour may send no CSNPs, or list too little because it is
   * restarting too, and the campus may have grown or shrunk since the checkpoint. So two of three must agree.
   */
  private isSynchronized(instance: Instance, quietMs: number): boolean {
    const { core, extended, circuits } = instance;
    if (instance.databaseFull) return true;
    if (core.awaitsLsps || extended.awaitsLsps) return false;
    const hasCsnps = !circuits.some(({ restart }) => restart.awaitsCsnps);
    if (core.hasFormerSize && extended.hasFormerSize) return hasCsnps || this.hasEveryNode(instance);
    return hasCsnps && quietMs > QUIET_MS && this.hasEveryNode(instance);
  }

  /** Whether we have an LSP of every node that can be reached from our neighbours. */
  private hasEveryNode(instance: Instance): boolean {
    const now = this.clock.now();
    const last = this.missing.get(instance);
    const isCurrent = last && now - last.at < QUIET_MS && !(last.node && instance.linkStates().has(last.node));
    if (!isCurrent) this.missing.set(instance, { node: findMissingNode(instance), at: now });
    return this.missing.get(instance)?.node === undefined;
  }
}

function findMissingNode(instance: Instance): NodeId | undefined {
  const states = instance.linkStates();
  const neighbors = instance.circuits.flatMap((circuit) => circuit.usable());
  const reached = new Set(neighbors.map(({ system }) => nodeId(system)));
  for (const node of reached) {
    const state = states.get(node);
    if (!state) return node;
    // Our own LSPs are from before the restart, and may list neighbours that have gone.
    for (const { id } of state.neighbors) if (systemOf(id) !== instance.systemId) reached.add(id);
  }
  return undefined;
}
