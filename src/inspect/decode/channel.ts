/** RBridge Channel messages: RFC 7178 2.1.1 and 3.2, RFC 7175 section 8, and RFC 8383. */
import { readAddressFlush } from '../../wire/address-flush.ts';
import { CHANNEL, CHANNEL_ERRORS, decodeChannelHeader } from '../../wire/channel.ts';
import { formatNickname } from '../../wire/ids.ts';
import { formatRanges } from '../../wire/labels.ts';
import { BFD } from './bfd.ts';
import { dissect, opaque, type Protocol } from './dissect.ts';
import { Malformed, nameOf } from './fields.ts';

const PROTOCOLS = {
  [CHANNEL.error]: 'error',
  [CHANNEL.bfdControl]: 'bfd-control',
  [CHANNEL.bfdEcho]: 'bfd-echo',
  [CHANNEL.addressFlush]: 'address-flush',
};
const ADDRESS_FLUSH: Protocol = {
  name: 'Address Flush',
  read(bytes, fields) {
    const flush = readAddressFlush(bytes.take());
    if (!flush) throw new Malformed('a list or a TLV has a wrong length');
    const formatMac = (mac: number): string => mac.toString(16).padStart(12, '0').replace(/..\B/g, '$&:');
    fields.nicknames = flush.nicknames.map(formatNickname);
    fields.labels = formatRanges(flush.labels);
    fields.macs = flush.macs?.map((block) => [...new Set(block)].map(formatMac).join('-')) ?? 'all';
    return undefined;
  },
};
const PAYLOADS: Record<number, Protocol> = {
  [CHANNEL.bfdControl]: BFD,
  [CHANNEL.bfdEcho]: opaque('BFD Echo'),
  [CHANNEL.addressFlush]: ADDRESS_FLUSH,
};
const ERRORS = { 0: 'none', ...Object.fromEntries(Object.entries(CHANNEL_ERRORS).map(([name, code]) => [code, name])) };

/** An error quotes the message that caused it, from its TRILL header on or, if native, from its Ethertype. */
export function channel(quoted: (native: boolean) => Protocol): Protocol {
  return {
    name: 'RBridge Channel',
    read(bytes, fields, depth) {
      const { version, protocol, error, ...flags } = decodeChannelHeader(bytes);
      fields.version = version;
      if (version !== 0) throw new Malformed('unknown version');
      Object.assign(fields, { protocol: nameOf(protocol, PROTOCOLS), ...flags, error: nameOf(error, ERRORS) });
      if (protocol !== CHANNEL.error) return PAYLOADS[protocol] ?? opaque('Data');
      fields.layers = dissect(bytes.take(), quoted(flags.native), depth);
      return undefined;
    },
  };
}
