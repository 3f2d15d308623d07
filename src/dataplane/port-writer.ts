/** Writes the state of the ports into the maps. A port whose state and device are unchanged is not looked into. */

import type { BpfMap } from '../linux/bpf-map.ts';
import type { BpfObject } from '../linux/bpf-object.ts';
import type { TopologyConfig } from '../rbridge/config/topologies.ts';
import type { PortState, PortStateList, PortVlan } from '../rbridge/outputs.ts';
import type { PortSlot } from '../routing/forwarding.ts';
import { isFineGrained, type Vlan } from '../wire/labels.ts';
import { type Devices, sameDevice } from './devices.ts';
import type { Device } from './fanouts.ts';
import type { IdAllocator } from './id-allocator.ts';
import { rulesOfTopologies } from './rules.ts';
import { ShadowMap, tokenOf, type WriteStats } from './shadow-map.ts';

/** What has been written for one slot. */
interface Written {
  state?: PortState;
  device?: Device;
  /** Its entry in `fast_path_ports`, if the fast path may take its frames. */
  fastPath?: { readonly index: number; readonly entry: object; readonly version: string };
  readonly port: ShadowMap<number, object>;
  readonly labels: ShadowMap<object, number>;
  readonly adjacencies: ShadowMap<object, object>;
}

const NO_VLANS: PortState['vlans'] = new Map();

export class PortWriter {
  /** While frames are being traced, since the fast path reports none. */
  fastPathClosed = false;
  private readonly written = new Map<PortSlot, Written>();
  private readonly fastPath: ShadowMap<number, object>;
  private readonly fastPathCount: number;
  private readonly tcPorts: ShadowMap<number, object>;
  private tcSets = { adapted: 0n, untagged_trill: 0n };
  private readonly vlans: BpfMap<{ port: PortSlot; vlan: Vlan }, Partial<PortVlan>>;

  constructor(
    private readonly object: BpfObject,
    private readonly devices: Devices,
    private readonly neighbors: IdAllocator,
    private readonly topologies: readonly TopologyConfig[],
    private readonly writeStats: WriteStats,
  ) {
    this.fastPath = new ShadowMap(object.map('fast_path_ports'), writeStats);
    this.fastPathCount = object.map('fast_path_ports').capacity;
    this.tcPorts = new ShadowMap(object.map('tc_ports'), writeStats);
    this.vlans = object.map('port_vlans');
  }

  write(states: PortStateList): void {
    for (const [slot, state] of states.entries()) if (state && !this.written.has(slot)) this.addSlot(slot);
    // Two interface indexes can share a place in the fast path's table. Then one of the ports takes the full path.
    const fastPath = new Map<number, NonNullable<Written['fastPath']>>();
    for (const [slot, written] of this.written) {
      const [state, device] = [states[slot], this.devices.list[slot]];
      const complete = written.labels.complete && written.adjacencies.complete;
      if (state !== written.state || !sameDevice(device, written.device) || !complete) {
        this.writePort(slot, written, state, device);
        this.placeInTcPorts(slot, state, device);
      }
      if (!state) this.written.delete(slot);
      // A neighbour keeps its number only while someone asks for it.
      for (const { system } of state?.neighbors ?? []) this.neighbors.of(system);
      if (written.fastPath && !this.fastPathClosed) fastPath.set(written.fastPath.index, written.fastPath);
    }
    for (const { index, entry, version } of fastPath.values()) this.fastPath.keep(index, version, () => [index, entry]);
    this.fastPath.sweep();
    const { adapted, untagged_trill } = this.tcSets;
    this.tcPorts.keep(0, `${adapted} ${untagged_trill}`, () => [0, this.tcSets]);
    this.tcPorts.sweep();
  }

  private placeInTcPorts(slot: PortSlot, state?: PortState, device?: Device): void {
    const bit = 1n << BigInt(slot);
    const placed = (set: bigint, isMember: unknown): bigint => (state && isMember ? set | bit : set & ~bit);
    this.tcSets = {
      adapted: placed(this.tcSets.adapted, device?.tcIfindex && !device.native),
      untagged_trill: placed(
        this.tcSets.untagged_trill,
        device?.softwareChecksums && state?.untagged === state?.designatedVlan,
      ),
    };
  }

  private addSlot(slot: PortSlot): void {
    const { object, writeStats } = this;
    this.written.set(slot, {
      port: new ShadowMap(object.map('ports'), writeStats),
      labels: new ShadowMap(object.map('port_labels'), writeStats),
      adjacencies: new ShadowMap(object.map('adjacencies'), writeStats),
    });
  }

  /** Without a state, it erases the slot. */
  private writePort(slot: PortSlot, written: Written, state?: PortState, device?: Device): void {
    const [before, vlans] = [written.state?.vlans ?? NO_VLANS, state?.vlans ?? NO_VLANS];
    if (vlans !== before || !written.labels.complete) this.writeLabels(slot, written.labels, vlans);
    if (vlans !== before) this.writeVlans(slot, before, vlans);
    if (state) {
      this.writeAdjacencies(slot, written.adjacencies, state);
      written.port.put(slot, this.portEntry(state, device));
    }
    written.adjacencies.sweep();
    written.port.sweep();
    written.state = state;
    written.device = device;
    written.fastPath = state && device && this.fastPathEntry(slot, state, device.ifindex);
  }

  private writeLabels(port: PortSlot, labels: Written['labels'], vlans: PortState['vlans']): void {
    vlans.forEach(({ label }, vlan) => {
      if (isFineGrained(label)) labels.keep(label, vlan, () => [{ port, label }, vlan]);
    });
    labels.sweep();
  }

  /** In one system call, since a link event changes every VLAN of its port. */
  private writeVlans(port: PortSlot, before: PortState['vlans'], after: PortState['vlans']): void {
    const changes: [{ port: PortSlot; vlan: Vlan }, Partial<PortVlan>][] = [];
    after.forEach((entry, vlan) => {
      const old = before.get(vlan);
      if (old?.label !== entry.label || old.state !== entry.state) changes.push([{ port, vlan }, entry]);
    });
    for (const vlan of before.keys()) if (!after.has(vlan)) changes.push([{ port, vlan }, {}]);
    if (changes.length > 0) this.vlans.setMany(changes);
    this.writeStats.writes += changes.length;
  }

  private writeAdjacencies(port: PortSlot, adjacencies: Written['adjacencies'], { neighbors }: PortState): void {
    for (const { mac, system, oomf, topologies } of neighbors) {
      for (const [topology, service] of oomf.entries()) {
        if (topology > 0 && !service) continue;
        adjacencies.put(
          { port, mac, topology },
          {
            neighbor: this.neighbors.of(system),
            rules: rulesOfTopologies(this.topologies, topologies),
            oomf_root: service?.root,
            oomf_hops: service?.hopCount,
            oomf_table: service?.table,
          },
        );
      }
    }
  }

  private fastPathEntry(port: PortSlot, state: PortState, ifindex: number): Written['fastPath'] {
    const [first] = state.neighbors;
    if (!first || !state.up || !state.trill || state.overloaded || state.untagged !== state.designatedVlan)
      return undefined;
    const entry = {
      ifindex,
      port,
      table: state.table,
      addresses: [state.mac, first.mac],
      labelled_topologies: state.topologyLabel === 'none' ? 0 : state.topologies,
      classified_topologies: state.topologyLabel === 'none' ? 0 : (state.topologies & first.topologies & ~1) >>> 0,
      requires_topology_label: state.topologyLabel === 'required',
      rules: rulesOfTopologies(this.topologies, first.topologies),
    };
    return { index: ifindex % this.fastPathCount, entry, version: tokenOf(entry) };
  }

  private portEntry(state: PortState, device?: Device): object {
    const [first] = state.neighbors;
    return {
      ifindex: device?.ifindex,
      native: device?.native,
      tc_ifindex: device?.tcIfindex,
      software_checksums: device?.softwareChecksums,
      mac: state.mac,
      first_neighbor_mac: first?.mac,
      first_neighbor: first && this.neighbors.of(first.system),
      mtu: Math.min(0xffff, state.mtu),
      trill_mtu: Math.min(0xffff, state.trillMtu),
      untagged_vlan: state.untagged,
      designated_vlan: state.designatedVlan,
      up: state.up,
      trill: state.trill,
      end_stations: state.endStations,
      fgl_blocked: state.fglBlocked,
      flood_standby: state.floodStandby,
      table: state.table,
      station_table: state.stationTable,
      local_table: state.localTable,
      both_levels: state.bothLevels,
      topologies: state.topologies,
      closed_topologies: state.closedTopologies,
      first_neighbor_rules: rulesOfTopologies(this.topologies, first?.topologies ?? 0),
      rules: rulesOfTopologies(this.topologies, state.topologies),
      takes_topology_label: state.topologyLabel !== 'none',
      requires_topology_label: state.topologyLabel === 'required',
      sends_topology_label: state.sendsTopologyLabel,
      color: state.color,
      extended_color: state.extendedColor,
    };
  }
}
