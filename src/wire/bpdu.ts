/** The parts of spanning tree BPDUs that an RBridge reads and sends: RFC 6325 4.9.3. */
import type { EthernetFrame } from './ethernet.ts';
import { type Mac, readMac } from './ids.ts';
import { u8 } from './tlv.ts';

const LLC_AND_PROTOCOL = u8(0x42, 0x42, 0x03, 0, 0);
const CONFIGURATION = 0x00;
const RAPID = 0x02;
const TOPOLOGY_CHANGE = 0x80;
const ACKNOWLEDGED = 0x80;

export interface RootBridge {
  readonly priority: number;
  readonly mac: Mac;
}

export interface Bpdu {
  readonly root: RootBridge;
  readonly maxAgeMs: number;
  readonly acknowledgesChange: boolean;
}

/** Configuration, rapid and multiple spanning tree BPDUs all start alike. Undefined for any other frame. */
export function readBpdu({ type, payload }: EthernetFrame): Bpdu | undefined {
  if (type > 1500 || payload.length < 38 || !payload.subarray(0, 5).equals(LLC_AND_PROTOCOL)) return undefined;
  if (payload[6] !== CONFIGURATION && payload[6] !== RAPID) return undefined;
  return {
    root: { priority: payload.readUInt16BE(8), mac: readMac(payload, 10) },
    maxAgeMs: (payload.readUInt16BE(32) * 1000) / 256,
    acknowledgesChange: (payload.readUInt8(7) & ACKNOWLEDGED) !== 0,
  };
}

export const TOPOLOGY_CHANGE_BPDU: Buffer = Buffer.concat([LLC_AND_PROTOCOL, u8(0, TOPOLOGY_CHANGE)]);
