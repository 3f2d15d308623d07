/** The Port-Shutdown message, and how an RBridge advertises that it takes one: RFC 8139 6.2. */
import { CHANNEL, CHANNEL_HOP_COUNT, CHANNEL_PROTOCOLS, decodeChannelProtocols, writeChannel } from './channel.ts';
import { Cursor } from './cursor.ts';
import { idBytes, type Nickname, readMac, type SystemId } from './ids.ts';
import { decodeRouterCapability, MT_CAPABILITY, ROUTER_CAPABILITY } from './link-state.ts';
import type { Lsp } from './pdu.ts';
import { readTlvs, u16 } from './tlv.ts';
import { ALL_EGRESS_RBRIDGES, type TrillPacket } from './trill.ts';

export interface PortShutdown {
  readonly system: SystemId;
  readonly ingress: Nickname;
  readonly egress: Nickname;
  readonly portIds: readonly number[];
  /** It is routed through the campus, rather than sent on the link itself. */
  readonly multiHop: boolean;
}

export function writePortShutdown({ system, ingress, egress, portIds, multiHop }: PortShutdown): TrillPacket {
  return {
    hopCount: CHANNEL_HOP_COUNT,
    egress,
    ingress,
    dst: ALL_EGRESS_RBRIDGES,
    src: readMac(idBytes(system)),
    label: 1,
    priority: 7,
    payload: writeChannel({ protocol: CHANNEL.portShutdown, multiHop, data: u16(...portIds) }),
  };
}

/** The list has no length, so Ethernet padding reads as Port ID zero. Zeros at the end, after the first ID, are left out. */
export function decodePortIds(data: Cursor): number[] {
  const ids = data.all(() => data.uint(2));
  return ids.slice(0, Math.max(1, ids.findLastIndex(Boolean) + 1));
}

/** Whether an RBridge's LSPs list the protocol in an RBridge Channel Protocols sub-TLV: RFC 7176 2.3.9. */
export function advertisesPortShutdown(fragments: readonly Lsp[]): boolean {
  return fragments
    .flatMap(({ tlvs }) => tlvs)
    .some(({ type, value }) => {
      const cursor = new Cursor(value);
      if (type === ROUTER_CAPABILITY) decodeRouterCapability(cursor);
      else if (type !== MT_CAPABILITY || cursor.id12() !== 0) return false;
      return readTlvs(cursor.take())
        .tlvs.filter((sub) => sub.type === CHANNEL_PROTOCOLS.type)
        .some((sub) => decodeChannelProtocols(new Cursor(sub.value)).includes(CHANNEL.portShutdown));
    });
}
