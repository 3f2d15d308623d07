/** Builds an end station's frame from the user's description of a flow, for probes and for `explain`. */
import ipaddr from 'ipaddr.js';
import type { z } from 'zod';
import { macOfGroup } from '../wire/groups.ts';
import { type Mac, readMac } from '../wire/ids.ts';
import { isFineGrained } from '../wire/labels.ts';
import { u8, u16, u32 } from '../wire/tlv.ts';
import type { InnerFrame } from '../wire/trill.ts';
import type { FrameField, Rule } from './config/topologies.ts';
import { anyMac, integer, isIpAddress, labelAsShown, scalar, vlan } from './config/values.ts';

const [IPV4, IPV6, UDP] = [0x0800, 0x86dd, 17];
const FIRST_PORT = 49152;
const UDP_HEADER_SIZE = 8;
/** The default addresses, from the ranges reserved for documentation. */
const ADDRESSES = { 4: ['192.0.2.1', '192.0.2.2'], 6: ['2001:db8::1', '2001:db8::2'] } as const;

const address = scalar('an IPv4 or IPv6 address', (text) => (isIpAddress(text) ? text : undefined));

/** The fields of a flow, named as the commands' flags are. */
export const flowKeys = {
  src: anyMac.optional(),
  dst: anyMac.optional(),
  vlan: vlan.optional(),
  label: labelAsShown.optional(),
  priority: integer(0, 7).optional(),
  ethertype: integer(0x0600, 0xffff).optional(),
  'src-ip': address.optional(),
  'dst-ip': address.optional(),
  protocol: integer(0, 255).optional(),
  'src-port': integer(0, 0xffff).optional(),
  'dst-port': integer(0, 0xffff).optional(),
  dscp: integer(0, 63).optional(),
  flow: integer(0, 16_383).optional(),
};
export type Flow = z.output<z.ZodObject<typeof flowKeys>>;

/** Fills in the fields that a flow leaves unset, so that it matches a topology's rule. */
export function matchRule(flow: Flow, rule: Rule = {}): Flow {
  const first = (field: FrameField): number | undefined => rule[field]?.[0]?.[0];
  const label = flow.label ?? flow.vlan ?? first('label');
  return {
    priority: first('priority'),
    ethertype: flow['src-ip'] || flow['dst-ip'] ? undefined : first('ethertype'),
    protocol: first('protocol'),
    dscp: first('dscp'),
    ...Object.fromEntries(Object.entries(flow).filter(([, value]) => value !== undefined)),
    [isFineGrained(label ?? 0) ? 'label' : 'vlan']: label,
  };
}

/** UDP over IPv4 in VLAN 1, unless the flow says otherwise. The size is that of the packet behind the Ethertype. */
export function frameOf(flow: Flow, defaults: { src: Mac; dst: Mac }, wantedSize = 46): InnerFrame {
  const given = [flow['src-ip'], flow['dst-ip']];
  const versions = given.flatMap((each) => (each ? ([ipaddr.IPv6.isValid(each) ? 6 : 4] as const) : []));
  const [version = flow.ethertype === IPV6 ? 6 : 4] = versions;
  if (versions.some((each) => each !== version)) throw new Error('--src-ip and --dst-ip must be of one IP version');
  if (flow.vlan && flow.label) throw new Error('expected --vlan or --label, not both');
  const source = ipaddr.parse(given[0] ?? ADDRESSES[version][0]);
  const destination = ipaddr.parse(given[1] ?? ADDRESSES[version][1]);
  const [src, dst] = [u8(...source.toByteArray()), u8(...destination.toByteArray())];
  const { ethertype = version === 4 ? IPV4 : IPV6, protocol = UDP, dscp = 0 } = flow;
  const ipHeaderSize = version === 4 ? 20 : 40;
  const size = Math.max(wantedSize, ipHeaderSize + UDP_HEADER_SIZE);
  const header =
    version === 4
      ? [u8(0x45, dscp << 2), u16(size, 0, 0x4000), u8(64, protocol), u16(0)]
      : [u32(0x60000000 + (dscp << 22)), u16(size - ipHeaderSize), u8(protocol, 64)];
  const ports = u16(flow['src-port'] ?? FIRST_PORT + (flow.flow ?? 0), flow['dst-port'] ?? FIRST_PORT);
  const length = protocol === UDP ? [u16(size - ipHeaderSize)] : [];
  const packet = Buffer.concat(ethertype === IPV4 || ethertype === IPV6 ? [...header, src, dst, ports, ...length] : []);
  const isGroup = destination.range() === 'multicast';
  return {
    src: flow.src ?? defaults.src,
    dst: flow.dst ?? (isGroup ? readMac(Buffer.from(macOfGroup(dst.toString('hex')), 'hex')) : defaults.dst),
    label: flow.label ?? flow.vlan ?? 1,
    priority: flow.priority ?? 0,
    payload: Buffer.concat([u16(ethertype), packet], 2 + size),
  };
}

/** The IP group that a frame is for, in hexadecimal. */
export function groupOf({ dst, payload }: InnerFrame): string | undefined {
  if (dst.startsWith('01:00:5e') && payload.readUInt16BE(0) === IPV4) return payload.toString('hex', 18, 22);
  return dst.startsWith('33:33') && payload.readUInt16BE(0) === IPV6 ? payload.toString('hex', 26, 42) : undefined;
}
