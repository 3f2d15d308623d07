/** Puts the daemon's own TRILL Data on a link, with the same care for topologies as `write_trill` in bpf/output.h. */

import { exclusionOf, sendsLabels } from '../isis/link-topologies.ts';
import { type PortSlot, portsIn } from '../routing/forwarding.ts';
import { BASIC_HOP_LIMIT } from '../routing/hop-count.ts';
import { idBytes, type Mac, OOMF_NICKNAME, readMac } from '../wire/ids.ts';
import { inRanges, isFineGrained } from '../wire/labels.ts';
import type { TopologyId } from '../wire/topologies.ts';
import { ALL_EGRESS_RBRIDGES, ALL_RBRIDGES, type TrillPacket } from '../wire/trill.ts';
import type { TopologyConfig } from './config/topologies.ts';
import type { Outputs } from './outputs.ts';
import type { PortTable } from './port-table.ts';
import type { Rib } from './rib.ts';

/** Returns false if the link cannot carry the packet in that topology. */
export type DataSender = (port: PortSlot, nextHop: Mac, packet: TrillPacket, topology: TopologyId) => boolean;

export function dataSender(
  ports: PortTable,
  topologies: readonly TopologyConfig[],
  outputs: Pick<Outputs, 'classify'>,
): DataSender {
  return (slot, nextHop, packet, topology) => {
    const port = ports.at(slot);
    if (!port || exclusionOf(port, topology)) return false;
    // Without a label, the receiver would take the packet for the topology that the link's rules give it.
    const carried = topologies.map(({ id }) => id).filter((id) => !exclusionOf(port, id));
    const misclassified = carried.length > 0 && topology !== outputs.classify(packet, carried);
    const labelled = sendsLabels(port) && (topology !== 0 || misclassified);
    if (misclassified && !labelled) return false;
    port.sendTrill(port.dataCircuit.designatedVlan, nextHop, { ...packet, topology: labelled ? topology : undefined });
    return true;
  };
}

/**
 * Floods a packet to All-Egress-RBridges, on a tree that stays within the level if there is one. Returns the ports used.
 * In overload we may join several partitions, so every neighbour that offers to flood it gets a copy.
 */
export function floodInLevel(
  { calculation, level, topology }: Rib,
  sendData: DataSender,
  content: Pick<TrillPacket, 'label' | 'priority' | 'payload'>,
): PortSlot[] {
  if (!calculation?.table.nickname) return [];
  const { campus, table, trees } = calculation;
  const src = readMac(idBytes(level.instance.systemId));
  const packet = { ...content, ingress: table.nickname, dst: ALL_EGRESS_RBRIDGES, src };
  if (table.overloaded) {
    const offering = level.links(topology).flatMap((link) => link.localLinks().filter(({ offersOomf }) => offersOomf));
    return [...new Map(offering.map((link) => [link.system, link])).values()]
      .filter(({ port, mac }) => sendData(port, mac, { ...packet, egress: OOMF_NICKNAME, hopCount: 2 }, topology))
      .map(({ port }) => port);
  }
  const usable = isFineGrained(content.label) ? table.fglTrees : table.vlanTrees;
  const inside = table.selections.length > 0 ? campus.borders.blocks('insideBlocks') : [];
  const root = trees.map((tree) => tree.root.nickname).find((each) => inRanges(inside, each)) ?? usable[0]?.root ?? 0;
  const flood = table.trees
    .get(root)
    ?.floods.find((each) => each.class === 'broadcast' && inRanges([each.labels], content.label));
  const onTree = { ...packet, multiDestination: true, egress: root, hopCount: BASIC_HOP_LIMIT };
  return portsIn(flood?.trill ?? 0n).filter((port) => sendData(port, ALL_RBRIDGES, onTree, topology));
}
