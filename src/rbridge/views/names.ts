/** The names that `show` gives in place of numbers. */
import { type PortIndex, type PortSet, portsIn } from '../../routing/forwarding.ts';
import { isPseudonode, type Nickname, type NodeId, type SystemId, systemOf } from '../../wire/ids.ts';
import type { RBridge } from '../rbridge.ts';

export class Names {
  constructor(private readonly rbridge: RBridge) {}

  system(id: SystemId): string {
    return this.rbridge.instance.linkStateOf(id)?.name ?? id;
  }

  /** A pseudonode is its DRB's name and its number. */
  node(id: NodeId): string {
    return this.system(systemOf(id)) + (isPseudonode(id) ? id.slice(-3) : '');
  }

  holder(nickname: Nickname): string | null {
    const campus = this.rbridge.calculation?.campus;
    const claim = campus?.holders.get(nickname);
    return campus && claim ? this.node(campus.graph.id(claim.node)) : null;
  }

  port(index: PortIndex): string {
    return this.rbridge.ports[index]?.name ?? `port ${index}`;
  }

  ports(set: PortSet): string[] {
    return portsIn(set).map((index) => this.port(index));
  }
}
