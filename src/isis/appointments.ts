/** How a DRB divides the VLANs of a link among forwarders. RFC 8139 2.1 leaves the policy to the implementation. */
import type { Appointment } from '../wire/hello.ts';
import type { Nickname, SystemId } from '../wire/ids.ts';
import { mergeRanges, type Range, type Vlan } from '../wire/labels.ts';

export interface ForwarderCandidate {
  readonly system: SystemId;
  readonly vlans: ReadonlySet<Vlan>;
  /** Whether it should get a VLAN only if nobody else can take it. */
  readonly lastResort: boolean;
  /** Of the others, a VLAN goes to those of the highest standing: see reach.ts. */
  readonly standing: number;
}

export function vlansAppointedTo(appointments: readonly Appointment[], appointee: Nickname): Range[] {
  return mergeRanges(appointments.filter(({ nickname }) => nickname === appointee).map(({ vlans }) => vlans));
}

/**
 * Gives each VLAN to one candidate that carries it, evenly and in consecutive ranges. A change of forwarder
 * interrupts a VLAN for a holding time, so a VLAN keeps its `previous` forwarder unless the balance requires a move.
 * Earlier candidates win ties. Without `spread`, the first candidate that carries a VLAN gets it.
 */
export function assignVlans(
  candidates: readonly ForwarderCandidate[],
  previous: ReadonlyMap<Vlan, SystemId>,
  spread: boolean,
): Map<Vlan, SystemId> {
  const assigned = new Map<Vlan, SystemId>();
  const [only] = candidates;
  if (only && candidates.length === 1) {
    for (const vlan of only.vlans) assigned.set(vlan, only.system);
    return assigned;
  }
  // VLANs with the same eligible RBridges form a pool. The pool is looked up only where that set changes.
  const pools = new Map<string, { eligible: SystemId[]; vlans: Vlan[] }>();
  let pool: Vlan[] = [];
  let last = 0;
  for (const vlan of [...new Set(candidates.flatMap(({ vlans }) => [...vlans]))].sort((a, b) => a - b)) {
    if (candidates.some(({ vlans }) => vlans.has(vlan) !== vlans.has(last))) {
      const carrying = candidates.filter(({ vlans }) => vlans.has(vlan));
      const preferred = carrying.filter(({ lastResort }) => !lastResort);
      const willing = preferred.length > 0 ? preferred : carrying;
      const best = Math.max(...willing.map(({ standing }) => standing));
      const eligible = willing
        .filter(({ standing }) => standing === best)
        .slice(0, spread ? undefined : 1)
        .map(({ system }) => system);
      pool = pools.get(eligible.join())?.vlans ?? [];
      pools.set(eligible.join(), { eligible, vlans: pool });
    }
    pool.push(vlan);
    last = vlan;
  }
  for (const { eligible, vlans } of pools.values())
    for (const [vlan, system] of assignPool(eligible, vlans, previous)) assigned.set(vlan, system);
  return assigned;
}

function assignPool(eligible: SystemId[], vlans: Vlan[], previous: ReadonlyMap<Vlan, SystemId>): [Vlan, SystemId][] {
  // A pool of one VLAN always goes to the first eligible RBridge, so on a single-VLAN link the DRB forwards.
  const heldBy = (system: SystemId): Vlan[] =>
    vlans.length > 1 ? vlans.filter((vlan) => previous.get(vlan) === system) : [];
  const shares = eligible
    .map((system) => ({ system, held: heldBy(system) }))
    .sort((a, b) => b.held.length - a.held.length)
    .map(({ system, held }, rank) => {
      const quota = Math.floor(vlans.length / eligible.length) + Number(rank < vlans.length % eligible.length);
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
