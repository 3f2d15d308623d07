/** One Level 1 area, or Level 2, as one RBridge takes part in it. */

import type { Circuit } from '../isis/circuit.ts';
import type { Instance } from '../isis/instance.ts';
import { exclusionOf } from '../isis/link-topologies.ts';
import type { Port } from '../isis/port.ts';
import { Campus } from '../routing/campus.ts';
import type { TableIndex } from '../routing/forwarding.ts';
import type { Environment } from '../runtime/environment.ts';
import { nodeId } from '../wire/ids.ts';
import { emptyLinkState, type LinkState } from '../wire/link-state.ts';
import type { TopologyId } from '../wire/topologies.ts';
import type { RBridgeConfig } from './config/config.ts';
import { Link, reachability } from './links.ts';
import { Nicknames } from './nicknames.ts';

export class RoutingLevel {
  /** A nickname for this level alone: a border's for the area's own trees (RFC 8397 3.2.2), or see `needsOtherNickname`. */
  readonly localNickname: Nicknames;

  /** RFC 7172 5.1: there are both fine-grained labels and RBridges that cannot handle them. */
  fglMixed = false;
  private own = emptyLinkState();

  constructor(
    env: Environment,
    config: RBridgeConfig,
    readonly index: TableIndex,
    /** The configured name, if it has one. */
    readonly area: string | undefined,
    readonly instance: Instance,
  ) {
    this.localNickname = new Nicknames(env, nodeId(instance.systemId), { ...config, nicknames: [] }, []);
  }

  linkOf(circuit: Circuit): Link {
    return new Link(circuit, this.fglMixed);
  }

  runsOn({ circuits }: Port): boolean {
    return circuits.some(({ host }) => host === this.instance);
  }

  /** Those that have a neighbour. */
  links(topology: TopologyId = 0): Link[] {
    return this.instance.circuits
      .filter(({ port, adjacencies }) => adjacencies.length > 0 && !exclusionOf(port, topology))
      .map((circuit) => this.linkOf(circuit));
  }

  /** Issues our LSPs, with our links added. */
  publish(own: LinkState): void {
    this.own = own;
    this.instance.publish({ ...own, neighbors: reachability(this.links()) });
  }

  campus(): Campus {
    const { systemId, level } = this.instance;
    const [self, states] = [nodeId(systemId), this.instance.linkStates()];
    // Our LSP is missing only while its sequence numbers are used up, when the campus cannot reach us.
    return new Campus(states.has(self) ? states : new Map(states).set(self, this.own), self, level);
  }

  /** Takes what our own LSP depends on from the campus, and says whether any of it changed. */
  adaptTo(campus: Campus): boolean {
    const wasMixed = this.fglMixed;
    this.fglMixed = campus.isFglMixed;
    return this.instance.setSz(campus.sz) || wasMixed !== this.fglMixed;
  }

  helloSoon(): void {
    for (const circuit of this.instance.circuits) circuit.helloSoon();
  }

  stop(): void {
    this.instance.stop();
  }
}
