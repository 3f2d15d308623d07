/** The names that `show` gives in place of numbers. */
import { type PortIndex, type PortSet, portsIn } from '../../routing/forwarding.ts';
import { isPseudonode, type Nickname, type NodeId, type SystemId, systemOf } from '../../wire/ids.ts';
import type { Level } from '../level.ts';
import type { RBridge } from '../rbridge.ts';
import type { InLevel } from './rows.ts';

export function placeOf({ instance, area }: Level): InLevel {
  return { level: instance.level, area: area ?? null };
}

export class Names {
  constructor(private readonly rbridge: RBridge) {}

  system(id: SystemId): string {
    return this.rbridge.levels.all.map(({ instance }) => instance.linkStateOf(id)?.name).find(Boolean) ?? id;
  }

  /** A pseudonode is its DRB's name and its number. */
  node(id: NodeId): string {
    return this.system(systemOf(id)) + (isPseudonode(id) ? id.slice(-3) : '');
  }

  /** As seen from one level, or else from the first that knows it. */
  holder(nickname: Nickname, from?: Level): string | null {
    const campuses = (from ? [from] : this.rbridge.levels.all.toReversed()).flatMap(
      ({ calculation }) => calculation?.campus ?? [],
    );
    for (const { holders, graph } of campuses) {
      const node = holders.get(nickname)?.node;
      if (node !== undefined) return this.node(graph.id(node));
    }
    return null;
  }

  port(index: PortIndex): string {
    return this.rbridge.ports[index]?.name ?? `port ${index}`;
  }

  ports(set: PortSet): string[] {
    return portsIn(set).map((index) => this.port(index));
  }
}
