/** RBridge Channel messages: RFC 7178 2.1.1 and 3.2, and RFC 7175 section 8. */
import { BFD } from './bfd.ts';
import { flagsOf, Malformed, nameOf } from './cursor.ts';
import { dissect, opaque, type Protocol } from './layer.ts';

const ERROR = 1;
const PROTOCOLS = { [ERROR]: 'error', 2: 'bfd-control', 3: 'bfd-echo' };
const PAYLOADS: Record<number, Protocol> = { 2: BFD, 3: opaque('BFD Echo') };
const ERRORS = ['none', 'too-short', 'unknown-ethertype', 'unknown-version', 'wrong-native-flag', 'unknown-protocol'];

/** An error quotes the message that caused it, from its TRILL header on or, if native, from its Ethertype. */
export function channel(quoted: (native: boolean) => Protocol): Protocol {
  return {
    name: 'RBridge Channel',
    read(bytes, fields, depth) {
      const [first, second] = [bytes.uint(2), bytes.uint(2)];
      const protocol = first & 0xfff;
      fields.version = first >> 12;
      if (fields.version !== 0) throw new Malformed('unknown version');
      Object.assign(fields, {
        protocol: nameOf(protocol, PROTOCOLS),
        ...flagsOf(second, { silent: 0x8000, multiHop: 0x4000, native: 0x2000 }),
        error: nameOf(second & 0xf, ERRORS),
      });
      if (protocol !== ERROR) return PAYLOADS[protocol] ?? opaque('Data');
      fields.layers = dissect(bytes.take(), quoted(fields.native === true), depth);
      return undefined;
    },
  };
}
