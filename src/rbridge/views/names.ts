/** The names that `show` gives in place of numbers. */

import { type PortIndex, type PortSet, portsIn } from '../../routing/forwarding.ts';
import { formatNickname, isPseudonode, type Nickname, type NodeId, type SystemId, systemOf } from '../../wire/ids.ts';
import type { Layer } from '../layer.ts';
import type { Level } from '../level.ts';
import type { RBridge } from '../rbridge.ts';
import type { InLevel, InTopology } from './rows.ts';

export function levelOf({ instance, area }: Level): InLevel {
  return { level: instance.level, area: area ?? null };
}

export function placeOf({ level, topology }: Layer): InTopology {
  return { ...levelOf(level), topology };
}

/** An area that holds nobody else is left out, unless it is all there is. */
export function shownLayers({ levels: { base, layers } }: RBridge): Layer[] {
  const shown = base.layers.filter((layer) => layer.populated || layer === base.home || layer === base.level2);
  return layers.filter(({ level }) => shown.some((layer) => layer.level === level));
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
  holder(nickname: Nickname, from?: Layer): string | null {
    const campuses = (from ? [from] : this.rbridge.levels.base.layers.toReversed()).flatMap(
      ({ calculation }) => calculation?.campus ?? [],
    );
    for (const { holders, graph } of campuses) {
      const node = holders.get(nickname)?.node;
      if (node !== undefined) return this.node(graph.id(node));
    }
    return null;
  }

  nickname(nickname: Nickname, from?: Layer): string {
    const holder = this.holder(nickname, from);
    return holder ? `${holder} (${formatNickname(nickname)})` : formatNickname(nickname);
  }

  port(index: PortIndex): string {
    return this.rbridge.ports[index]?.name ?? `port ${index}`;
  }

  ports(set: PortSet): string[] {
    return portsIn(set).map((index) => this.port(index));
  }
}
