/** The OAM Message Channel: RFC 7455 sections 8 to 11. */

import { formatAddress } from '../../wire/addresses.ts';
import type { Cursor } from '../../wire/cursor.ts';
import { formatLabel } from '../../wire/labels.ts';
import {
  decodeApplicationIdentifier,
  decodeDiagnosticLabel,
  decodeFlowIdentifier,
  decodeNicknameList,
  decodeOamHeader,
  decodeOamTlvs,
  decodePreviousNickname,
  decodeReceiverCount,
  decodeReflectorEntropy,
  decodeReplyAddress,
  decodeReplyPort,
  decodeSenderId,
  OAM_TLV,
} from '../../wire/oam-tlvs.ts';
import { dissect, type Protocol } from './dissect.ts';
import { type Fields, nameOf } from './fields.ts';
import { authentication } from './isis-tlvs.ts';
import { describeTlv, type Formats, type Read } from './tlvs.ts';

const CONTINUITY_CHECK = 1;
/** The OpCodes whose messages start with a transaction identifier. */
const TRANSACTIONS = {
  2: 'Loopback Reply',
  3: 'Loopback Message',
  64: 'Path Trace Reply',
  65: 'Path Trace Message',
  66: 'Tree Verification Reply',
  [OAM_TLV.original]: 'Tree Verification Message',
};
const SUB_CODES = [['valid-request'], ['valid-response', 'fragment-limit-exceeded', 'intermediate-rbridge']];
const NICKNAME_ADDRESS = 2;

function application(value: Cursor): Fields {
  const { version, fragment, returnCode, subCode, flags } = decodeApplicationIdentifier(value);
  return {
    version,
    fragment,
    returnCode: nameOf(returnCode, ['request', 'reply']),
    subCode: nameOf(subCode, SUB_CODES[returnCode] ?? []),
    ...flags,
  };
}

function sender(value: Cursor): Fields {
  const { nickname, chassis } = decodeSenderId(value);
  return chassis ? { chassisSubtype: chassis.subtype, chassisId: chassis.id.toString('hex') } : { nickname };
}

function replyAddress(value: Cursor): Fields {
  const { addressType, address } = decodeReplyAddress(value);
  if (addressType === NICKNAME_ADDRESS && address.length === 2)
    return { addressType, nickname: address.readUInt16BE() };
  return { addressType, address: [4, 16].includes(address.length) ? formatAddress(address) : address.toString('hex') };
}

function diagnosticLabel(value: Cursor): Fields {
  const { labelType, label } = decodeDiagnosticLabel(value);
  return { labelType, label: formatLabel(label) };
}

const nicknames: Read = (value) => ({ nicknames: decodeNicknameList(value) });
const status: Read = (value) => ({ status: value.uint(1) });

const OAM_TLVS: Formats = {
  [OAM_TLV.sender]: ['Sender ID', sender],
  [OAM_TLV.portStatus]: ['Port Status', status],
  [OAM_TLV.data]: ['Data'],
  [OAM_TLV.status]: ['Interface Status', status],
  [OAM_TLV.ingress]: ['Reply Ingress', decodeReplyPort],
  [OAM_TLV.egress]: ['Reply Egress', decodeReplyPort],
  7: ['LTM Egress Identifier'],
  8: ['LTR Egress Identifier'],
  31: ['Organization Specific'],
  [OAM_TLV.application]: ['Application Identifier', application],
  [OAM_TLV.replyAddress]: ['Out-of-Band Reply Address', replyAddress],
  [OAM_TLV.label]: ['Diagnostic Label', diagnosticLabel],
  [OAM_TLV.scope]: ['RBridge Scope', nicknames],
  [OAM_TLV.previous]: ['Previous RBridge Nickname', (value) => ({ nickname: decodePreviousNickname(value) })],
  [OAM_TLV.nextHops]: ['Next-Hop RBridge List', nicknames],
  [OAM_TLV.receivers]: ['Multicast Receiver Port Count', (value) => ({ receivers: decodeReceiverCount(value) })],
  [OAM_TLV.flow]: ['Flow Identifier', decodeFlowIdentifier],
  [OAM_TLV.authentication]: ['Authentication', authentication],
};

/** Two TLVs quote a packet: `trill` dissects the Original Data Payload, and `entropy` the Reflector Entropy. */
export function oam(trill: Protocol, entropy: Protocol): Protocol {
  return {
    name: 'OAM',
    read(bytes, fields, depth) {
      const { level, version, opCode, flags, firstTlvOffset } = decodeOamHeader(bytes);
      const message = nameOf(opCode, { [CONTINUITY_CHECK]: 'Continuity Check', ...TRANSACTIONS });
      Object.assign(fields, { message, opCode, level, version, flags });
      const fixed = bytes.nested(firstTlvOffset);
      if (opCode in TRANSACTIONS) fields.transaction = fixed.uint(4);
      if (opCode === CONTINUITY_CHECK) Object.assign(fields, { sequence: fixed.uint(4), mepId: fixed.uint(2) });

      const formats: Formats = {
        ...OAM_TLVS,
        67: ['Original Data Payload', (value) => ({ layers: dissect(value.take(), trill, depth) })],
        [OAM_TLV.reflector]: [
          'Reflector Entropy',
          (value) => ({ layers: dissect(decodeReflectorEntropy(value), entropy, depth) }),
        ],
      };
      const tlvs: Fields[] = [];
      fields.tlvs = tlvs;
      for (const tlv of decodeOamTlvs(bytes)) tlvs.push(describeTlv(tlv, formats));
      return undefined;
    },
  };
}
