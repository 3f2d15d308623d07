/** How a DRB shares out the VLANs of a link. RFC 8139 2.1 leaves that to us. */
import type { SystemId } from '../wire/ids.ts';
import type { Vlan } from '../wire/labels.ts';

export interface ForwarderCandidate {
  readonly system: SystemId;
  readonly vlans: ReadonlySet<Vlan>;
  /** Whether it should get a VLAN only if nobody else can take it. */
  readonly lastResort: boolean;
}

/**
 * Gives each VLAN to one volunteer that carries it, evenly and in runs. Each change of forwarder
 * silences a VLAN for a holding time, so a VLAN stays with its holder unless evenness needs it moved.
 * Earlier volunteers win ties. Without `spread`, the first that can take a VLAN gets it.
 */
export function shareVlans(
  volunteers: readonly ForwarderCandidate[],
  previous: ReadonlyMap<Vlan, SystemId>,
  spread: boolean,
): Map<Vlan, SystemId> {
  const pools = new Map<string, { takers: SystemId[]; vlans: Vlan[] }>();
  for (const vlan of [...new Set(volunteers.flatMap(({ vlans }) => [...vlans]))].sort((a, b) => a - b)) {
    const able = volunteers.filter(({ vlans }) => vlans.has(vlan));
    const willing = able.filter(({ lastResort }) => !lastResort);
    const takers = (willing.length > 0 ? willing : able).slice(0, spread ? undefined : 1).map(({ system }) => system);
    if (!pools.get(takers.join())?.vlans.push(vlan)) pools.set(takers.join(), { takers, vlans: [vlan] });
  }
  return new Map([...pools.values()].flatMap(({ takers, vlans }) => sharePool(takers, vlans, previous)));
}

function sharePool(takers: SystemId[], vlans: Vlan[], previous: ReadonlyMap<Vlan, SystemId>): [Vlan, SystemId][] {
  // A lone VLAN goes to the first taker whoever held it, so that a plain link's forwarder is its DRB.
  const heldBy = (system: SystemId): Vlan[] =>
    vlans.length > 1 ? vlans.filter((vlan) => previous.get(vlan) === system) : [];
  const shares = takers
    .map((system) => ({ system, held: heldBy(system) }))
    .sort((a, b) => b.held.length - a.held.length)
    .map(({ system, held }, rank) => {
      const quota = Math.floor(vlans.length / takers.length) + Number(rank < vlans.length % takers.length);
      return { system, quota, kept: held.slice(0, quota) };
    });
  const kept = new Set(shares.flatMap((share) => share.kept));
  const free = vlans.filter((vlan) => !kept.has(vlan));
  return shares.flatMap((share) =>
    [...share.kept, ...free.splice(0, share.quota - share.kept.length)].map((vlan): [Vlan, SystemId] => [
      vlan,
      share.system,
    ]),
  );
}
