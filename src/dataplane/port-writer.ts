/** Writes the state of the ports into the maps. */

import type { BpfObject } from '../linux/bpf-object.ts';
import type { TopologyConfig } from '../rbridge/config/topologies.ts';
import type { PortState } from '../rbridge/outputs.ts';
import { isFineGrained } from '../wire/labels.ts';
import type { Devices } from './devices.ts';
import { Mirror, type WriteTally } from './mirror.ts';
import type { Numbering } from './numbering.ts';
import { rulesOfTopologies } from './rules.ts';

export class PortWriter {
  /** While frames are being watched. */
  expressClosed = false;
  private readonly ports: Mirror<number, object>;
  private readonly express: Mirror<number, object>;
  private readonly expressCount: number;
  private readonly vlans: Mirror<object, object>;
  private readonly labels: Mirror<object, number>;
  private readonly adjacencies: Mirror<object, object>;

  constructor(
    object: BpfObject,
    private readonly devices: Devices,
    private readonly neighbors: Numbering,
    private readonly topologies: readonly TopologyConfig[],
    tally: WriteTally,
  ) {
    this.ports = new Mirror(object.map('ports'), tally);
    this.express = new Mirror(object.map('express_ports'), tally);
    this.expressCount = object.map('express_ports').capacity;
    this.vlans = new Mirror(object.map('port_vlans'), tally);
    this.labels = new Mirror(object.map('port_labels'), tally);
    this.adjacencies = new Mirror(object.map('adjacencies'), tally);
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
        !this.expressClosed &&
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
    for (const mirror of [this.express, this.vlans, this.labels, this.adjacencies, this.ports]) mirror.sweep();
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
