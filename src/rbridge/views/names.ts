/** The names that `show` gives in place of numbers. */

import { type PortSet, type PortSlot, portsIn } from '../../routing/forwarding.ts';
import { formatNickname, isPseudonode, type Nickname, type NodeId, type SystemId, systemOf } from '../../wire/ids.ts';
import type { RBridge } from '../rbridge.ts';
import type { Rib } from '../rib.ts';
import type { RoutingLevel } from '../routing-level.ts';
import type { InLevel, InTopology } from './rows.ts';

export function levelOf({ instance, area }: RoutingLevel): InLevel {
  return { level: instance.level, area: area ?? null };
}

export function placeOf({ level, topology }: Rib): InTopology {
  return { ...levelOf(level), topology };
}

/** The RIBs that `show` lists. An area with no other RBridge in it is left out, unless our end stations are in it. */
export function shownRibs({ levels: { base, ribs } }: RBridge): Rib[] {
  const shown = base.ribs.filter((rib) => rib.populated || rib === base.home || rib === base.level2);
  return ribs.filter(({ level }) => shown.some((rib) => rib.level === level));
}

export class Names {
  constructor(private readonly rbridge: RBridge) {}

  system(id: SystemId): string {
    return this.rbridge.levels.all.map(({ instance }) => instance.linkStateOf(id)?.name).find(Boolean) ?? id;
  }

  /** A pseudonode is shown as its DRB's name and its number. */
  node(id: NodeId): string {
    return this.system(systemOf(id)) + (isPseudonode(id) ? id.slice(-3) : '');
  }

  /** The name of a nickname's holder in the RIB `from`, or without one in the first level that has a holder. */
  holder(nickname: Nickname, from?: Rib): string | null {
    const campuses = (from ? [from] : this.rbridge.levels.base.ribs.toReversed()).flatMap(
      ({ calculation }) => calculation?.campus ?? [],
    );
    for (const { holders, graph } of campuses) {
      const node = holders.get(nickname)?.node;
      if (node !== undefined) return this.node(graph.id(node));
    }
    return null;
  }

  nickname(nickname: Nickname, from?: Rib): string {
    const holder = this.holder(nickname, from);
    return holder ? `${holder} (${formatNickname(nickname)})` : formatNickname(nickname);
  }

  port(slot: PortSlot): string {
    return this.rbridge.ports.at(slot)?.name ?? `port ${slot}`;
  }

  ports(set: PortSet): string[] {
    return portsIn(set).map((slot) => this.port(slot));
  }
}
