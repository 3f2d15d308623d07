/** `show ports`, `neighbors`, `forwarders` and `groups`. */
import type { BfdSession } from '../../isis/bfd/session.ts';
import type { Circuit } from '../../isis/circuit.ts';
import { LanCircuit } from '../../isis/lan-circuit.ts';
import { formatGroup } from '../../wire/groups.ts';
import { formatLabel, formatRanges, toRanges, type Vlan } from '../../wire/labels.ts';
import { scopeName } from '../../wire/pdu.ts';
import type { RBridge } from '../rbridge.ts';
import type { RoutingLevel } from '../routing-level.ts';
import { levelOf, Names } from './names.ts';
import type { ForwarderRow, GroupRow, NeighborRow, PortRow } from './rows.ts';

const MODE_BITS = ['disabled', 'p2p', 'access', 'trunk'] as const;

const FAULTS = {
  'no-authentication': 'it does not authenticate its Hellos',
  'unknown-key': 'its key has an ID that we lack',
  'wrong-key': 'its key has another secret or algorithm than ours',
  'bad-purge': 'it sent a forged purge',
};
const seconds = (ms: number): number => Math.max(0, Math.round(ms / 100) / 10);
const vlanList = (vlans: Iterable<Vlan>): string => formatRanges(toRanges(vlans));

export function portRows(rbridge: RBridge, only?: string): PortRow[] {
  const names = new Names(rbridge);
  const ports = rbridge.ports.all.filter(({ name }) => name === (only ?? name));
  return ports.map((port) => {
    const { name, id, link, settings, circuits } = port;
    const [circuit] = circuits as [Circuit];
    const level = rbridge.levels.all.find((each) => each.runsOn(port)) as RoutingLevel;
    const state = rbridge.portStates[port.slot];
    const lan = circuit instanceof LanCircuit && circuit.active ? circuit : undefined;
    return {
      name,
      id,
      levels: circuits.map(({ host }) => host.level),
      area: level.area ?? null,
      up: circuit.port.up,
      state: settings.disabled ? 'disabled' : circuit.state,
      mode: MODE_BITS.filter((bit) => settings[bit]),
      edge: settings.edge ?? false,
      edgeActive: circuit instanceof LanCircuit && circuit.forwarders.edge.active,
      isolated: settings.isolated,
      macLimit: settings.macLimit ?? null,
      allowedMacs: settings.allowedMacs ?? null,
      mac: link.mac,
      mtu: link.mtu,
      cost: level.linkOf(circuit).cost,
      vlans: vlanList(settings.vlans),
      untagged: settings.untagged || null,
      fgl: [...settings.fgl].map(([vlan, label]) => ({ vlan, label: formatLabel(label) })),
      forwarding: vlanList(
        [...(state?.vlans ?? [])].filter(([, each]) => each.state === 'forwarding').map(([vlan]) => vlan),
      ),
      designatedVlan: circuit.designatedVlan,
      drb: lan ? names.system(lan.drb?.system ?? rbridge.systemId) : null,
      pseudonode: lan?.pseudonode() ?? null,
      neighbors: [...new Set(state?.neighbors.map(({ system }) => system))].map((system) => names.system(system)),
      rootBridge: lan?.forwarders.spanningTree.root ?? null,
      vlanMapping: lan?.forwarders.vlanMapping ?? false,
      fglBlocked: state?.fglBlocked ?? false,
      color: state?.color ?? false,
      extendedColor: state?.extendedColor ?? 0,
      problem: circuits.map(problemOf).find(Boolean) ?? null,
    };
  });
}

function problemOf(circuit: Circuit): string | null {
  if (circuit.state === 'suspended') return 'another port on the link has the same MAC address';
  if (!circuit.port.settings.vlans.has(circuit.designatedVlan))
    return `the port does not carry the link's Designated VLAN, ${circuit.designatedVlan}`;
  if (circuit.port.circuits.some(({ designatedVlan }) => designatedVlan !== circuit.designatedVlan))
    return 'the two levels have different Designated VLANs, and TRILL Data can use only one';
  const [failure] = circuit.port.authFailures.list(circuit.host.env.clock.now());
  if (failure) return `${circuit.nameOf(failure)} (${failure.mac}) fails authentication: ${FAULTS[failure.fault]}`;
  for (const adjacency of circuit.adjacencies) {
    if (circuit.port.bfd.sessionWith(adjacency)?.passes === false)
      return `BFD gets no answer from ${circuit.nameOf(adjacency)}`;
    const { result, limit } = adjacency.mtuTest ?? {};
    if (result === 'failed')
      return `the link to ${circuit.nameOf(adjacency)} cannot carry the campus minimum of ${circuit.host.sz()} bytes`;
    if (limit) return `the link to ${circuit.nameOf(adjacency)} carries only ${limit} bytes in MTU probes`;
  }
  return null;
}

export function neighborRows(rbridge: RBridge): NeighborRow[] {
  const now = rbridge.env.clock.now();
  const adjacent = rbridge.levels.all.flatMap((level) =>
    level.instance.circuits.flatMap((circuit) =>
      circuit.adjacencies.map((adjacency) => ({
        ...levelOf(level),
        port: circuit.port.name,
        name: circuit.nameOf(adjacency),
        systemId: adjacency.system,
        nickname: adjacency.flags.nickname || null,
        mac: adjacency.mac,
        state: adjacency.state,
        drb: circuit instanceof LanCircuit && circuit.drb === adjacency,
        priority: circuit.p2p ? null : adjacency.priority,
        mtu: adjacency.mtuTest?.tested || null,
        mtuFailed: adjacency.mtuTest?.result === 'failed',
        scopes: adjacency.scopes.map(scopeName),
        offersOomf: adjacency.offersOomf,
        usesOurOomf: circuit.host.offersOomf(circuit, adjacency),
        bfd: describeBfd(circuit.port.bfd.sessionWith(adjacency)),
        restarting: adjacency.restarting,
        problem: null,
        uptime: Math.floor((now - adjacency.since) / 1000),
        expiresIn: seconds(adjacency.holdsUntil - now),
      })),
    ),
  );
  const rejected = rbridge.ports.all.flatMap((port) =>
    port.authFailures.list(now).map(
      ({ mac, system, fault, since, until }): NeighborRow => ({
        ...levelOf(rbridge.levels.all.find((level) => level.runsOn(port)) as RoutingLevel),
        port: port.name,
        name: new Names(rbridge).system(system),
        systemId: system,
        nickname: null,
        mac,
        state: 'rejected',
        drb: false,
        priority: null,
        mtu: null,
        mtuFailed: false,
        scopes: [],
        offersOomf: false,
        usesOurOomf: false,
        bfd: null,
        restarting: false,
        problem: FAULTS[fault],
        uptime: Math.floor((now - since) / 1000),
        expiresIn: seconds(until - now),
      }),
    ),
  );
  return [...adjacent, ...rejected];
}

function describeBfd(session?: BfdSession): NeighborRow['bfd'] {
  return session ? { state: session.state, echo: session.usesEcho, detectionMs: session.detectionMs } : null;
}

/** One row for each set of a port's VLANs with the same state and forwarder. Only a DRB knows who else is appointed. */
export function forwarderRows(rbridge: RBridge): ForwarderRow[] {
  const names = new Names(rbridge);
  return rbridge.ports.all.flatMap(({ circuits: [circuit] }) => {
    if (!(circuit instanceof LanCircuit) || !circuit.active || !circuit.servesEndStations) return [];
    const { appointed, appointer } = circuit.forwarders;
    const byState = new Map<string, Vlan[]>();
    for (const vlan of circuit.port.settings.vlans) {
      const forwarder = appointed.has(vlan) ? rbridge.systemId : appointer.byVlan.get(vlan);
      const inhibitedBy = appointed.get(vlan) ?? null;
      const state = inhibitedBy ? 'inhibited' : appointed.has(vlan) ? 'forwarding' : 'not-forwarder';
      const key = JSON.stringify({ state, forwarder: forwarder ? names.system(forwarder) : null, inhibitedBy });
      if (!byState.get(key)?.push(vlan)) byState.set(key, [vlan]);
    }
    return [...byState].map(([key, vlans]) => ({
      port: circuit.port.name,
      vlans: vlanList(vlans),
      ...(JSON.parse(key) as Omit<ForwarderRow, 'port' | 'vlans'>),
    }));
  });
}

export function groupRows(rbridge: RBridge): GroupRow[] {
  const { snooping } = rbridge.stations;
  const now = rbridge.env.clock.now();
  return [...snooping.segments.values()].flatMap(({ port, label, family, topology, members, routerUntil }) => {
    const place = {
      port: new Names(rbridge).port(port),
      label: formatLabel(label),
      family,
      topology,
      pruned: !snooping.wants(port, label, family).data,
    };
    const groups = [...members].map(([group, until]): [string, number] => [formatGroup(group), until]);
    return [['router', routerUntil] as const, ...groups]
      .filter(([, until]) => until > now)
      .map(([group, until]) => ({ ...place, group, expiresIn: seconds(until - now) }));
  });
}
