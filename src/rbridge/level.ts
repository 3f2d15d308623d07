/** One Level 1 area, or Level 2, as one RBridge takes part in it. */
import type { Circuit } from '../isis/circuit.ts';
import type { Environment } from '../isis/environment.ts';
import type { Instance } from '../isis/instance.ts';
import { Campus } from '../routing/campus.ts';
import type { TableIndex } from '../routing/forwarding.ts';
import type { AreaRole } from '../routing/multilevel/role.ts';
import { type Calculation, calculateTable, type LocalState } from '../routing/table.ts';
import { nodeId } from '../wire/ids.ts';
import type { LinkState } from '../wire/link-state.ts';
import type { Config } from './config/config.ts';
import { FormerTrees } from './former-trees.ts';
import { Link, reachability } from './links.ts';
import { Nicknames } from './nicknames.ts';
import { RemoteStations } from './remote-stations.ts';

export class Level {
  /** Present while we are a border of this area. */
  role?: AreaRole;
  /** Whether the area has another RBridge in it. */
  populated = false;
  calculation?: Calculation;
  /** RFC 8397 3.2.2: a border's nickname for the area's own trees. */
  readonly localNickname: Nicknames;
  readonly remoteStations: RemoteStations;
  readonly formerTrees: FormerTrees;
  /** RFC 7172 5.1: there are both fine-grained labels and RBridges that cannot handle them. */
  private fglMixed = false;

  constructor(
    env: Environment,
    config: Config,
    readonly index: TableIndex,
    /** The configured name, if it has one. */
    readonly area: string | undefined,
    readonly instance: Instance,
    reinstall: () => void,
  ) {
    this.localNickname = new Nicknames(env, nodeId(instance.systemId), { ...config, nicknames: [] }, []);
    this.remoteStations = new RemoteStations(config.forwardDelayMs);
    this.formerTrees = new FormerTrees(env.clock, reinstall);
  }

  linkOf(circuit: Circuit): Link {
    return new Link(circuit, this.fglMixed);
  }

  links(): Link[] {
    return this.instance.circuits.map((circuit) => this.linkOf(circuit));
  }

  /** Issues our LSPs, with our links added, and gives the campus as it then is. */
  publish(own: LinkState): Campus {
    const { instance } = this;
    const self = nodeId(instance.systemId);
    instance.publish({ ...own, neighbors: reachability(this.links()) });
    const states = instance.linkStates();
    // Our LSP is missing only while its sequence numbers are used up, when the campus cannot reach us.
    return new Campus(states.has(self) ? states : new Map(states).set(self, own), self, instance.level);
  }

  /** Takes what our own LSP depends on from the campus, and says whether any of it changed. */
  adaptTo(campus: Campus): boolean {
    const wasMixed = this.fglMixed;
    this.fglMixed = campus.isFglMixed;
    return this.instance.setSz(campus.sz) || wasMixed !== this.fglMixed;
  }

  calculate(campus: Campus, local: Omit<LocalState, 'exits' | 'databaseFull'>): Calculation {
    const offers = (): string => [...(this.calculation?.table.oomfClients.keys() ?? [])].join();
    const before = offers();
    this.calculation = calculateTable(campus, {
      ...local,
      exits: this.links().flatMap((link) => link.exits()),
      databaseFull: this.instance.databaseFull,
    });
    if (offers() !== before) this.helloSoon();
    return this.calculation;
  }

  helloSoon(): void {
    for (const circuit of this.instance.circuits) circuit.helloSoon();
  }

  stop(): void {
    this.instance.stop();
    this.formerTrees.stop();
  }
}
