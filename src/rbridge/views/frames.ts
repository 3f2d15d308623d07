/** A frame's headers as `explain` and `monitor` give them. */
import { readEthernet } from '../../wire/ethernet.ts';
import { formatLabel } from '../../wire/labels.ts';
import { ETHERTYPE_TRILL, readTrill } from '../../wire/trill.ts';
import type { Names } from './names.ts';
import type { FrameRow } from './reports.ts';

export function frameRow(bytes: Buffer, names: Names): FrameRow | null {
  const outer = readEthernet(bytes);
  if (!outer) return null;
  const packet = outer.type === ETHERTYPE_TRILL ? readTrill(outer.payload) : undefined;
  if (!packet) {
    const { src, dst, tag, type } = outer;
    return {
      src,
      dst,
      label: tag?.vlan ? formatLabel(tag.vlan) : null,
      priority: tag?.priority ?? 0,
      ethertype: type,
      topologyLabel: null,
      trill: null,
    };
  }
  const { src, dst, priority, payload, multiDestination = false, hopCount, ingress, egress } = packet;
  return {
    src,
    dst,
    label: formatLabel(packet.label),
    priority,
    ethertype: payload.length >= 2 ? payload.readUInt16BE(0) : null,
    topologyLabel: packet.topology ?? null,
    trill: {
      nextHop: outer.dst,
      multiDestination,
      hopCount,
      ingress,
      ingressName: names.holder(ingress),
      egress,
      egressName: names.holder(egress),
    },
  };
}
