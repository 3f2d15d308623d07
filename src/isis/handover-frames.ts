/** Puts the messages of wire/handover.ts in frames for a port's link. */
import { ETHERTYPE_CHANNEL } from '../wire/channel.ts';
import { writeEthernet } from '../wire/ethernet.ts';
import { ALL_EDGE_RBRIDGES, type HandoverMessage, writeHandover } from '../wire/handover.ts';
import type { Circuit } from './circuit.ts';
import { PRIORITY } from './port.ts';

export function framesOf({ port, designatedVlan: vlan }: Circuit, message: HandoverMessage): Buffer[] {
  const { settings, link, keys } = port;
  if (!settings.forwarderHandover || !settings.vlans.has(vlan)) return [];
  const tag = vlan === settings.untagged ? undefined : { vlan, priority: PRIORITY.adjacency };
  const payloads = writeHandover(message, link.mac, keys.signing);
  port.count('handover-sent', payloads.length);
  return payloads.map((payload) =>
    writeEthernet({ dst: ALL_EDGE_RBRIDGES, src: link.mac, tag, type: ETHERTYPE_CHANNEL, payload }),
  );
}

export function sendHandover(circuit: Circuit, message: HandoverMessage): void {
  for (const frame of framesOf(circuit, message)) circuit.port.transmit(frame, PRIORITY.adjacency);
}
