/** Our service to end stations: which labels we forward where, and what we tell the campus of it. */
import type { Forwarders } from '../isis/forwarders.ts';
import { LanCircuit } from '../isis/lan-circuit.ts';
import type { PortSet, PortSlot } from '../routing/forwarding.ts';
import { byClass, type EndStations, type Receivers } from '../routing/pruning.ts';
import type { Environment } from '../runtime/environment.ts';
import type { Interest } from '../wire/capabilities.ts';
import { type Family, type Listener, macOfGroup } from '../wire/groups.ts';
import type { Mac } from '../wire/ids.ts';
import {
  ALL_LABELS,
  FINE_GRAINED,
  inRanges,
  intersectRanges,
  type Label,
  type Range,
  subtractRanges,
  toRanges,
  type Vlan,
} from '../wire/labels.ts';
import type { Membership } from '../wire/membership.ts';
import type { TopologyId } from '../wire/topologies.ts';
import type { RBridgeConfig } from './config/config.ts';
import type { MacKey, Outputs, PortVlan, VlanState } from './outputs.ts';
import type { PortTable, RBridgePort } from './port-table.ts';
import { ServedLabels } from './served-labels.ts';
import { type Segment, Snooping, type Subscription, UNPRUNED } from './snooping.ts';

/** ff02::6a, which RFC 6325 4.7 has every snooping RBridge listen to. */
const ALL_SNOOPERS = 'ff02000000000000000000000000006a';

/** The end stations that one table serves: for each port, the labels in which its stations belong to the table. */
export type StationFilter = ReadonlyMap<PortSlot, readonly Range[]>;

/** The topology that a snooped message is in, and the ports on which we deliver it. */
export interface Audience {
  readonly topology: TopologyId;
  readonly ports: PortSet;
}

/** What one port does for end stations. */
interface Service {
  readonly port: RBridgePort;
  /** The appointments from which the other fields were derived. */
  readonly appointed?: Forwarders['appointed'];
  readonly vlans: ReadonlyMap<Vlan, PortVlan>;
  /** The labels that it forwards. Ports with the same labels share one array, which pruning then handles once. */
  readonly forwarding: readonly Range[];
}

const NO_VLANS: Service['vlans'] = new Map();

export class Stations {
  readonly snooping: Snooping;
  readonly lostCounts = new Map<Label, number>();
  private readonly services = new Map<PortSlot, Service>();
  private readonly served = new ServedLabels();
  /** The ports as of the last review. */
  private reviewed?: readonly RBridgePort[];

  constructor(
    env: Environment,
    private readonly config: RBridgeConfig,
    private readonly ports: PortTable,
    private readonly outputs: Pick<Outputs, 'forget'>,
    private readonly flusher: { stationsLost(slot: PortSlot, stations: readonly MacKey[]): void },
    changed: () => void,
  ) {
    this.snooping = new Snooping(env, config.membershipMs, changed);
  }

  /** Every VLAN that a port carries for end stations. The map is replaced only when it changes. */
  vlansOn(slot: PortSlot): Service['vlans'] {
    return this.services.get(slot)?.vlans ?? NO_VLANS;
  }

  /** Follows changes of appointment, and flushes the addresses learned under one that is lost: RFC 6325 4.8.3. Says whether any changed. */
  review(): boolean {
    const changed = this.ports.all.filter((port) => {
      const service = this.services.get(port.slot);
      return service?.port !== port || service.appointed !== forwardersOf(port)?.appointed;
    });
    const removed =
      this.reviewed === this.ports.all ? [] : [...this.services.keys()].filter((slot) => !this.ports.at(slot));
    this.reviewed = this.ports.all;
    if (changed.length + removed.length === 0) return false;

    const lost = [
      ...changed.flatMap((port) => this.setService(port.slot, this.serviceOf(port))),
      ...removed.flatMap((slot) => this.setService(slot, undefined)),
    ];
    const abandoned = lost.filter((label) => !this.served.has(label));
    if (abandoned.length > 0) this.outputs.forget({ where: 'remote', labels: toRanges(abandoned) });
    this.snooping.retain((port, label) => this.served.stateOf(label, port) === 'forwarding');
    return true;
  }

  /** Without an `audience`, the message is in topology zero and reaches every port. */
  snoop(from: PortSlot | undefined, label: Label, message: Membership, audience?: Audience): void {
    const hears = (port: PortSlot): boolean =>
      !audience || port === from || (audience.ports >> BigInt(port)) % 2n === 1n;
    const ports = this.served
      .portsOf(label)
      .filter((port) => this.served.stateOf(label, port) === 'forwarding' && hears(port));
    if (this.config.snooping) this.snooping.receive(from, label, audience?.topology ?? 0, ports, message);
  }

  /** The label interests and multicast listeners for our LSP. Consecutive labels with equal flags share one record. */
  advertised(filter: StationFilter): { interests: Interest[]; listeners: Listener[] } {
    const interests: (Interest & { labels: [Label, Label] })[] = [];
    const listeners: Listener[] = [];
    const bridged = this.ports.all.filter((port) => forwardersOf(port)?.spanningTree.root);
    for (const label of this.labelsServed(filter)) {
      const ipv4Router = this.addListeners(listeners, filter, label, 'ipv4');
      const ipv6Router = this.addListeners(listeners, filter, label, 'ipv6');
      const lostCount = this.lostCounts.get(label) ?? 0;
      const esadi = inRanges(this.config.esadiLabels, label) || undefined;
      const rootBridges = bridged.length > 0 ? this.rootBridges(bridged, filter, label) : [];
      const last = interests[interests.length - 1];
      if (
        last?.labels[1] === label - 1 &&
        label !== FINE_GRAINED &&
        last.ipv4Router === ipv4Router &&
        last.ipv6Router === ipv6Router &&
        last.lostCount === lostCount &&
        last.esadi === esadi &&
        (bridged.length === 0 || last.rootBridges.join() === rootBridges.join())
      )
        last.labels[1] = label;
      else interests.push({ ipv4Router, ipv6Router, lostCount, esadi, rootBridges, labels: [label, label] });
    }
    return { interests, listeners };
  }

  /** What each port is to receive, as the input to pruning. */
  receivers(filter: StationFilter): EndStations {
    const snooped = new Map<PortSlot, Segment[]>();
    for (const segment of this.snooping.segments.values())
      if (!snooped.get(segment.port)?.push(segment)) snooped.set(segment.port, [segment]);
    const receivers = [...this.services].map(([port, { forwarding }]): Receivers => {
      const allowed = filter.get(port) ?? [];
      const labels = allowed === ALL_LABELS ? forwarding : intersectRanges(forwarding, allowed);
      const segments = snooped.get(port)?.filter(({ label }) => inRanges(labels, label));
      return segments ? this.pruned(port, labels, segments) : { port, listeners: [], ...byClass(() => labels) };
    });
    return { receivers, labels: toRanges(this.labelsServed(filter)) };
  }

  private serviceOf(port: RBridgePort): Service {
    const appointed = forwardersOf(port)?.appointed;
    if (!appointed) return { port, vlans: NO_VLANS, forwarding: [] };
    const vlans = new Map<Vlan, PortVlan>();
    const forwarded: Label[] = [];
    for (const vlan of port.settings.vlans) {
      const entry = { label: port.labelOf(vlan), state: stateOf(appointed, vlan) };
      vlans.set(vlan, entry);
      if (entry.state === 'forwarding') forwarded.push(entry.label);
    }
    const forwarding = toRanges(forwarded);
    const alike = [...this.services.values()].find((other) => sameRanges(other.forwarding, forwarding));
    return { port, appointed, vlans, forwarding: alike?.forwarding ?? forwarding };
  }

  /** Replaces a port's service. Returns the labels for which it is no longer appointed. */
  private setService(slot: PortSlot, service: Service | undefined): Label[] {
    const kept = new Set<Label>();
    const stale: Label[] = [];
    service?.vlans.forEach(({ label, state }) => {
      if (state === 'not-forwarder') return;
      const before = this.served.set(label, slot, state);
      // Addresses learned on the link may really be remote ones, whose frames the other forwarder put there.
      if (state === 'inhibited' && (before ?? state) !== state) stale.push(label);
      kept.add(label);
    });
    const lost: Label[] = [];
    this.vlansOn(slot).forEach(({ label }) => {
      if (kept.has(label) || !this.served.delete(label, slot)) return;
      lost.push(label);
      this.lostCounts.set(label, ((this.lostCounts.get(label) ?? 0) + 1) >>> 0);
    });
    if (service) this.services.set(slot, service);
    else this.services.delete(slot);
    if (stale.length + lost.length > 0)
      this.outputs.forget({
        where: { port: slot },
        labels: toRanges([...stale, ...lost]),
        removed: (stations) => this.flusher.stationsLost(slot, stations),
      });
    return lost;
  }

  /** The labels for which some port in the filter is appointed, in ascending order. */
  private labelsServed(filter: StationFilter): readonly Label[] {
    if ([...this.services.keys()].every((port) => filter.get(port) === ALL_LABELS)) return this.served.all;
    return this.served.all.filter((label) => anyPasses(filter, this.served.portsOf(label), label));
  }

  /** Returns whether some port needs every group. If none does, it adds the groups that the ports have joined. */
  private addListeners(listeners: Listener[], filter: StationFilter, label: Label, family: Family): boolean {
    if (this.snooping.segments.size === 0) return true;
    const groups = family === 'ipv6' ? [ALL_SNOOPERS] : [];
    for (const port of this.served.portsOf(label)) {
      if (!passes(filter, port, label)) continue;
      const wants = this.wants(port, label, family);
      if (wants.data) return true;
      groups.push(...wants.groups);
    }
    for (const group of [...new Set(groups.flatMap((each) => [each, macOfGroup(each)]))].sort())
      listeners.push({ label, group });
    return false;
  }

  /** A port gets every class in each of its labels, except where snooping shows that it wants less. */
  private pruned(port: PortSlot, labels: readonly Range[], segments: readonly Segment[]): Receivers {
    const unwanted = byClass((): Label[] => []);
    const listeners: Listener[] = [];
    for (const { label, family } of segments) {
      const { data, reports, groups } = this.wants(port, label, family);
      if (!data) unwanted[family].push(label);
      if (!reports) unwanted[family === 'ipv4' ? 'igmp-report' : 'mld-report'].push(label);
      for (const group of groups) listeners.push({ label, group });
    }
    return { port, listeners, ...byClass((each) => subtractRanges(labels, toRanges(unwanted[each]))) };
  }

  private wants(port: PortSlot, label: Label, family: Family): Subscription {
    return this.ports.at(port)?.settings.multicastRouter ? UNPRUNED : this.snooping.wants(port, label, family);
  }

  private rootBridges(bridged: readonly RBridgePort[], filter: StationFilter, label: Label): Mac[] {
    const serving = bridged.filter(({ slot }) => this.served.stateOf(label, slot) && passes(filter, slot, label));
    return [...new Set(serving.flatMap((port) => forwardersOf(port)?.spanningTree.root ?? []))].sort();
  }
}

function passes(filter: StationFilter, port: PortSlot, label: Label): boolean {
  const labels = filter.get(port);
  return labels !== undefined && (labels === ALL_LABELS || inRanges(labels, label));
}

function anyPasses(filter: StationFilter, ports: Iterable<PortSlot>, label: Label): boolean {
  for (const port of ports) if (passes(filter, port, label)) return true;
  return false;
}

function sameRanges(a: readonly Range[], b: readonly Range[]): boolean {
  return a.length === b.length && a.every((range, at) => range[0] === b[at]?.[0] && range[1] === b[at][1]);
}

/** A port's Appointed Forwarder state, or undefined if it serves no end stations. */
function forwardersOf({ circuits }: RBridgePort): Forwarders | undefined {
  const circuit = circuits[0];
  return circuit instanceof LanCircuit && circuit.servesEndStations ? circuit.forwarders : undefined;
}

function stateOf(appointed: Forwarders['appointed'], vlan: Vlan): VlanState {
  const inhibitor = appointed.get(vlan);
  if (inhibitor) return inhibitor === 'vlan' || inhibitor === 'authentication' ? 'inhibited' : 'learning';
  return appointed.has(vlan) ? 'forwarding' : 'not-forwarder';
}
