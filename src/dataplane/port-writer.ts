/** Writes the state of the ports into the maps. */

import type { BpfObject } from '../linux/bpf-object.ts';
import type { TopologyConfig } from '../rbridge/config/topologies.ts';
import type { PortState } from '../rbridge/outputs.ts';
import { isFineGrained } from '../wire/labels.ts';
import type { Devices } from './devices.ts';
import type { IdAllocator } from './id-allocator.ts';
import { rulesOfTopologies } from './rules.ts';
import { ShadowMap, type WriteStats } from './shadow-map.ts';

export class PortWriter {
  /** While frames are being watched. */
  fastPathClosed = false;
  private readonly ports: ShadowMap<number, object>;
  private readonly express: ShadowMap<number, object>;
  private readonly expressCount: number;
  private readonly vlans: ShadowMap<object, object>;
  private readonly labels: ShadowMap<object, number>;
  private readonly adjacencies: ShadowMap<object, object>;

  constructor(
    object: BpfObject,
    private readonly devices: Devices,
    private readonly neighbors: IdAllocator,
    private readonly topologies: readonly TopologyConfig[],
    writeStats: WriteStats,
  ) {
    this.ports = new ShadowMap(object.map('ports'), writeStats);
    this.express = new ShadowMap(object.map('fast_path_ports'), writeStats);
    this.expressCount = object.map('fast_path_ports').capacity;
    this.vlans = new ShadowMap(object.map('port_vlans'), writeStats);
    this.labels = new ShadowMap(object.map('port_labels'), writeStats);
    this.adjacencies = new ShadowMap(object.map('adjacencies'), writeStats);
  }

  write(states: readonly PortState[]): void {
    const express = new Map<number, object>();
    for (const [port, state] of states.entries()) {
      this.writeVlans(port, state);
      for (const { mac, system, oomf, topologies } of state.neighbors) {
        for (const [topology, service] of oomf.entries()) {
          if (topology > 0 && !service) continue;
          this.adjacencies.put(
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
      const [first] = state.neighbors;
      const ifindex = this.devices.list[port]?.ifindex;
      if (
        ifindex !== undefined &&
        !this.fastPathClosed &&
        first &&
        state.up &&
        state.trill &&
        !state.overloaded &&
        state.untagged === state.designatedVlan
      ) {
        express.set(ifindex % this.expressCount, {
          ifindex,
          port,
          table: state.table,
          addresses: [state.mac, first.mac],
          labelled_topologies: state.topologyLabel === 'none' ? 0 : state.topologies,
          classified_topologies: state.topologyLabel === 'none' ? 0 : (state.topologies & first.topologies & ~1) >>> 0,
          requires_topology_label: state.topologyLabel === 'required',
          rules: rulesOfTopologies(this.topologies, first.topologies),
        });
      }
      this.ports.put(port, {
        ifindex,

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
        spare: state.spare,
        table: state.table,
        station_table: state.stationTable,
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
      });
    }
    for (const [index, entry] of express) this.express.put(index, entry);
    for (const shadow of [this.express, this.vlans, this.labels, this.adjacencies, this.ports]) shadow.sweep();
  }

  private writeVlans(port: number, { vlans }: PortState): void {
    for (const [vlan, { label, state }] of vlans) {
      if (isFineGrained(label)) this.labels.keep(port * 2 ** 25 + label, vlan, () => [{ port, label }, vlan]);
      this.vlans.keep(port * 4096 + vlan, `${label} ${state}`, () => [
        { port, vlan },
        { label, state },
      ]);
    }
  }
}
