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
 * Gives each VLAN to one candidate that carries it, evenly and in runs. Each change of forwarder
 * silences a VLAN for a holding time, so a VLAN stays with its holder unless evenness needs it moved.
 * Earlier candidates win ties. Without `spread`, the first that can take a VLAN gets it.
 */
export function shareVlans(
  candidates: readonly ForwarderCandidate[],
  previous: ReadonlyMap<Vlan, SystemId>,
  spread: boolean,
): Map<Vlan, SystemId> {
  const shared = new Map<Vlan, SystemId>();
  const [only] = candidates;
  if (only && candidates.length === 1) {
    for (const vlan of only.vlans) shared.set(vlan, only.system);
    return shared;
  }
  // A pool is the VLANs that the same RBridges can take. Neighbouring VLANs are mostly in the same one.
  const pools = new Map<string, { takers: SystemId[]; vlans: Vlan[] }>();
  let pool: Vlan[] = [];
  let last = 0;
  for (const vlan of [...new Set(candidates.flatMap(({ vlans }) => [...vlans]))].sort((a, b) => a - b)) {
    if (candidates.some(({ vlans }) => vlans.has(vlan) !== vlans.has(last))) {
      const able = candidates.filter(({ vlans }) => vlans.has(vlan));
      const willing = able.filter(({ lastResort }) => !lastResort);
      const takers = (willing.length > 0 ? willing : able).slice(0, spread ? undefined : 1).map(({ system }) => system);
      pool = pools.get(takers.join())?.vlans ?? [];
      pools.set(takers.join(), { takers, vlans: pool });
    }
    pool.push(vlan);
    last = vlan;
  }
  for (const { takers, vlans } of pools.values())
    for (const [vlan, system] of sharePool(takers, vlans, previous)) shared.set(vlan, system);
  return shared;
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
