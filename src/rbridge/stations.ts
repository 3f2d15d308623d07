/** Our service to end stations: which labels we forward where, and what we tell the campus of it. */
import type { Circuit } from '../isis/circuit.ts';
import { LanCircuit } from '../isis/lan-circuit.ts';
import type { PortSlot } from '../routing/forwarding.ts';
import { byClass, type EndStations, type Receivers } from '../routing/pruning.ts';
import type { Environment } from '../runtime/environment.ts';
import type { Interest } from '../wire/capabilities.ts';
import { type Family, type Listener, macOfGroup } from '../wire/groups.ts';
import type { Mac } from '../wire/ids.ts';
import { FINE_GRAINED, inRanges, type Label, toRanges, type Vlan } from '../wire/labels.ts';
import type { Membership } from '../wire/membership.ts';
import type { Config } from './config/config.ts';
import type { Outputs, PortVlan, VlanState } from './outputs.ts';
import { EVERYTHING, Snooping, type Wants } from './snooping.ts';

const FAMILIES: readonly Family[] = ['ipv4', 'ipv6'];

/** ff02::6a, which RFC 6325 4.7 has every snooping RBridge listen to. */
const ALL_SNOOPERS = 'ff02000000000000000000000000006a';

/** Picks the end stations that one table serves. */
export type StationFilter = (port: PortSlot, label: Label) => boolean;

export class Stations {
  /** By port: every VLAN that it carries for end stations. */
  vlans: ReadonlyMap<Vlan, PortVlan>[] = [];
  readonly snooping: Snooping;
  /** The ports on which we are appointed for each label, with the state there. */
  private served = new Map<Label, Map<PortSlot, VlanState>>();
  readonly lostCounts = new Map<Label, number>();

  /** `circuits` has one for each port. */
  constructor(
    env: Environment,
    private readonly config: Config,
    private readonly circuits: readonly Circuit[],
    private readonly outputs: Pick<Outputs, 'forget'>,
    changed: () => void,
  ) {
    this.snooping = new Snooping(env, config.membershipMs, changed);
  }

  /** Follows the appointments, and forgets what a former one taught us: RFC 6325 4.8.3. */
  review(): void {
    const before = this.served;
    this.vlans = this.circuits.map(vlansOf);
    this.served = new Map();
    for (const [port, vlans] of this.vlans.entries()) {
      for (const { label, state } of vlans.values())
        if (state !== 'not-forwarder') this.served.set(label, (this.served.get(label) ?? new Map()).set(port, state));
    }

    const stale: Label[][] = this.circuits.map(() => []);
    for (const [label, ports] of before) {
      for (const [port, was] of ports) {
        const state = this.served.get(label)?.get(port);
        if (!state) this.lostCounts.set(label, ((this.lostCounts.get(label) ?? 0) + 1) >>> 0);
        // What seemed to be on the link may have come from the campus, through the other forwarder.
        if (!state || (state === 'inhibited' && was !== state)) stale[port]?.push(label);
      }
    }
    for (const [port, labels] of stale.entries())
      if (labels.length > 0) this.outputs.forget({ where: { port }, labels: toRanges(labels) });
    const abandoned = [...before.keys()].filter((label) => !this.served.has(label));
    if (abandoned.length > 0) this.outputs.forget({ where: 'remote', labels: toRanges(abandoned) });
    this.snooping.retain((port, label) => this.served.get(label)?.get(port) === 'forwarding');
  }

  snoop(from: PortSlot | undefined, label: Label, message: Membership): void {
    const ports = [...(this.served.get(label) ?? [])]
      .filter(([, state]) => state === 'forwarding')
      .map(([port]) => port);
    if (this.config.snooping) this.snooping.receive(from, label, ports, message);
  }

  /** For our LSP. Neighbouring labels that say the same share one record. */
  advertised(among: StationFilter): { interests: Interest[]; listeners: Listener[] } {
    const interests: Interest[] = [];
    const listeners: Listener[] = [];
    let previous = '';
    for (const [label, states] of [...this.served].sort(([a], [b]) => a - b)) {
      const ports = [...states.keys()].filter((port) => among(port, label));
      if (ports.length === 0) continue;
      const [ipv4Router = true, ipv6Router = true] = FAMILIES.map((family) => {
        const wants = ports.map((port) => this.wants(port, label, family));
        if (wants.some(({ data }) => data)) return true;
        const groups = new Set(
          [...wants.flatMap((each) => each.groups), ...(family === 'ipv6' ? [ALL_SNOOPERS] : [])].flatMap((group) => [
            group,
            macOfGroup(group),
          ]),
        );
        for (const group of [...groups].sort()) listeners.push({ label, group });
        return false;
      });
      const said = {
        ipv4Router,
        ipv6Router,
        lostCount: this.lostCounts.get(label) ?? 0,
        esadi: inRanges(this.config.esadiLabels, label) || undefined,
        rootBridges: this.rootBridges(ports),
      };
      const [first, last] = interests.at(-1)?.labels ?? [];
      const summary = Object.values(said).join();
      const continues = last === label - 1 && label !== FINE_GRAINED && summary === previous;
      if (continues) interests.pop();
      interests.push({ ...said, labels: [continues ? (first as Label) : label, label] });
      previous = summary;
    }
    return { interests, listeners };
  }

  /** For pruning. */
  receivers(among: StationFilter): EndStations {
    const receivers = [...this.vlans.keys()].map((port): Receivers => {
      const labels = byClass((): Label[] => []);
      const listeners: Listener[] = [];
      for (const { label, state } of this.vlans[port]?.values() ?? []) {
        if (state !== 'forwarding' || !among(port, label)) continue;
        labels.broadcast.push(label);
        for (const family of FAMILIES) {
          const { data, reports, groups } = this.wants(port, label, family);
          if (data) labels[family].push(label);
          if (reports) labels[family === 'ipv4' ? 'igmp-report' : 'mld-report'].push(label);
          for (const group of groups) listeners.push({ label, group });
        }
      }
      return { port, listeners, ...byClass((each) => toRanges(labels[each])) };
    });
    const served = [...this.served].filter(([label, ports]) => [...ports.keys()].some((port) => among(port, label)));
    return { receivers, labels: toRanges(served.map(([label]) => label)) };
  }

  private wants(port: PortSlot, label: Label, family: Family): Wants {
    return this.config.ports[port]?.multicastRouter ? EVERYTHING : this.snooping.wants(port, label, family);
  }

  private rootBridges(ports: readonly PortSlot[]): Mac[] {
    return [
      ...new Set(ports.flatMap((port) => (this.circuits[port] as LanCircuit).forwarders.spanningTree.root ?? [])),
    ].sort();
  }
}

function vlansOf(circuit: Circuit): Map<Vlan, PortVlan> {
  const { port } = circuit;
  if (!(circuit instanceof LanCircuit) || !circuit.servesEndStations) return new Map();
  const { appointed } = circuit.forwarders;
  const stateOf = (vlan: Vlan): VlanState => {
    const inhibitor = appointed.get(vlan);
    if (inhibitor) return inhibitor === 'vlan' || inhibitor === 'authentication' ? 'inhibited' : 'learning';
    return appointed.has(vlan) ? 'forwarding' : 'not-forwarder';
  };
  return new Map([...port.settings.vlans].map((vlan) => [vlan, { label: port.labelOf(vlan), state: stateOf(vlan) }]));
}
