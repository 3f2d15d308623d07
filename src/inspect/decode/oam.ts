/** The OAM Message Channel: RFC 7455 sections 8 to 11. */
import { FINE_GRAINED, formatLabel } from '../../wire/labels.ts';
import { Cursor, type Fields, flagsOf, nameOf } from './cursor.ts';
import { authentication } from './isis-tlvs.ts';
import { dissect, type Protocol } from './layer.ts';
import { describeTlv, type Formats, type Read } from './tlvs.ts';

const CONTINUITY_CHECK = 1;
/** All of these start with a transaction identifier. */
const TRANSACTIONS = {
  2: 'Loopback Reply',
  3: 'Loopback Message',
  64: 'Path Trace Reply',
  65: 'Path Trace Message',
  66: 'Tree Verification Reply',
  67: 'Tree Verification Message',
};
const SUB_CODES = [['valid-request'], ['valid-response', 'fragment-limit-exceeded', 'intermediate-rbridge']];
const NICKNAME_FAMILY = 16396;
const END = 0;

function application(value: Cursor): Fields {
  const [version, fragment, code] = [value.uint(1), value.skip(3).uint(1), value.uint(1)];
  return {
    version,
    fragment,
    returnCode: nameOf(code, ['request', 'reply']),
    subCode: nameOf(value.uint(1), SUB_CODES[code] ?? []),
    ...flagsOf(value.uint(2), { final: 8, crossConnect: 4, outOfBand: 2, inBand: 1 }),
  };
}

/** Section 3.4 puts a two-byte address family where 802.1Q has a one-byte subtype, so we take it in or after that place. */
function sender(value: Cursor): Fields {
  const size = value.uint(1);
  const at = [0, 1].find(
    (skipped) => value.left >= skipped + 4 && value.peek().readUInt16BE(skipped) === NICKNAME_FAMILY,
  );
  if (at !== undefined) return { nickname: value.skip(at + 2).uint(2) };
  return size === 0 ? {} : { chassisSubtype: value.uint(1), chassisId: value.hex(size) };
}

function replyAddress(value: Cursor): Fields {
  const [addressType, size] = [value.uint(1), value.uint(1)];
  if (addressType === 2 && size === 2) return { addressType, nickname: value.uint(2) };
  return { addressType, address: size === 4 || size === 16 ? value.address(size) : value.hex(size) };
}

function diagnosticLabel(value: Cursor): Fields {
  const [type, label] = [value.uint(1), value.skip(1).uint(3)];
  return { labelType: type, label: formatLabel(type === 0 ? label & 0xfff : FINE_GRAINED + label) };
}

const nicknames: Read = (value) => ({ nicknames: value.times(value.uint(1), () => value.uint(2)) });
const status: Read = (value) => ({ status: value.uint(1) });
const replyPort: Read = (value) => ({ action: value.uint(1), mac: value.mac() });

const OAM_TLVS: Formats = {
  1: ['Sender ID', sender],
  2: ['Port Status', status],
  3: ['Data'],
  4: ['Interface Status', status],
  5: ['Reply Ingress', replyPort],
  6: ['Reply Egress', replyPort],
  7: ['LTM Egress Identifier'],
  8: ['LTR Egress Identifier'],
  31: ['Organization Specific'],
  64: ['Application Identifier', application],
  65: ['Out-of-Band Reply Address', replyAddress],
  66: ['Diagnostic Label', diagnosticLabel],
  68: ['RBridge Scope', nicknames],
  69: ['Previous RBridge Nickname', (value) => ({ nickname: value.skip(3).uint(2) })],
  70: ['Next-Hop RBridge List', nicknames],
  71: ['Multicast Receiver Port Count', (value) => ({ receivers: value.skip(1).uint(4) })],
  72: ['Flow Identifier', (value) => ({ mepId: value.skip(1).uint(2), flow: value.uint(2) })],
  74: ['Authentication', authentication],
};

/** Two of its TLVs quote a packet: one from the TRILL header on, and one from the inner addresses. */
export function oam(trill: Protocol, entropy: Protocol): Protocol {
  return {
    name: 'OAM',
    read(bytes, fields, depth) {
      const [first, opCode, flags, offset] = [bytes.uint(1), bytes.uint(1), bytes.uint(1), bytes.uint(1)];
      const message = nameOf(opCode, { [CONTINUITY_CHECK]: 'Continuity Check', ...TRANSACTIONS });
      Object.assign(fields, { message, opCode, level: first >> 5, version: first & 0x1f, flags });
      const fixed = new Cursor(bytes.take(offset));
      if (opCode in TRANSACTIONS) fields.transaction = fixed.uint(4);
      if (opCode === CONTINUITY_CHECK) Object.assign(fields, { sequence: fixed.uint(4), mepId: fixed.uint(2) });

      const formats: Formats = {
        ...OAM_TLVS,
        67: ['Original Data Payload', (value) => ({ layers: dissect(value.take(), trill, depth) })],
        73: ['Reflector Entropy', (value) => ({ layers: dissect(value.skip(1).take(), entropy, depth) })],
      };
      const tlvs: Fields[] = [];
      fields.tlvs = tlvs;
      for (let type = bytes.uint(1); type !== END; type = bytes.uint(1))
        tlvs.push(describeTlv({ type, value: bytes.take(bytes.uint(2)) }, formats));
      return undefined;
    },
  };
}
