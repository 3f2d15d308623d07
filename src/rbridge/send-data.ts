/** Puts the daemon's own TRILL Data on a link, with the same care for topologies as `write_trill` in bpf/output.h. */

import { exclusionOf, sendsLabels } from '../isis/link-topologies.ts';
import type { PortSlot } from '../routing/forwarding.ts';
import type { Mac } from '../wire/ids.ts';
import type { TopologyId } from '../wire/topologies.ts';
import type { TrillPacket } from '../wire/trill.ts';
import type { TopologyConfig } from './config/topologies.ts';
import type { Outputs } from './outputs.ts';
import type { PortTable } from './port-table.ts';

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
